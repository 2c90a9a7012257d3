"""What the commands that drive a rig share: the port, the operator and the journal's name."""

from __future__ import annotations

import datetime
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slowspin.cli.output import say

if TYPE_CHECKING:
    from slowspin.core.rig import Rig
    from slowspin.link import Board
    from slowspin.procedures import Operator

RigArgument = Annotated[Path, typer.Argument(metavar="RIG.toml", help="The rig file.")]
PortOption = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device name, a pyserial URL, or sim://PLANT.toml[?board=PORT].",
    ),
]


def describe(board: Board) -> str:
    info = board.info
    return f"{info.board} board, firmware {info.firmware_version} on {info.interpreter}"


def announce(board: Board) -> None:
    say(f"Connected: {describe(board)}")
    if board.info.interpreter.startswith("CPython"):
        say("`slowspin setup` installs MicroPython, which runs it about five times faster.")


def open_board(port: str) -> Board:
    from slowspin.link import Board

    board = Board(port)
    announce(board)
    return board


def choose_operator(board: Board, rig: Rig) -> Operator:
    """The simulator's operator if the rig is virtual, and otherwise the person at the terminal.

    If the rig has a motor, the board sets the speed, and they only mount the weights.
    """
    from slowspin.cli.console_operator import ConsoleOperator
    from slowspin.link import Capability
    from slowspin.procedures import MotorOperator

    if Capability.VIRTUAL in board.info.capabilities:
        from slowspin.sim import virtual_operator

        if hands := virtual_operator(board.port):
            hands.wire(rig)
            return MotorOperator(board, hands, confirm_start=lambda: None) if rig.motor else hands
    person = ConsoleOperator(rig)
    return MotorOperator(board, person, confirm_start=person.confirm_start) if rig.motor else person


def fresh_path(stem: str, suffix: str) -> Path:
    """A name in the current folder, stamped with the time, that no file has yet."""
    stamp = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    tags = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(path for tag in tags if not (path := Path(f"{stem}-{stamp}{tag}{suffix}")).exists())
