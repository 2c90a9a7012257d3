"""What `record` and `monitor` share: a rotor that turns as asked while they watch."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from slowspin.cli.live import choose_operator
from slowspin.core.errors import SlowspinError
from slowspin.core.units import rad_s_from_rpm

if TYPE_CHECKING:
    from slowspin.core.rig import Rig
    from slowspin.link import Board
    from slowspin.procedures import Operator

RpmOption = Annotated[
    float | None,
    typer.Option(help="Ask for this speed first. Default: leave a real rotor as it is."),
]


def wanted_speed(rig: Rig, port: str, rpm: float | None) -> float | None:
    """The speed asked for. Under sim:// nobody else can start the rotor, so there is a default."""
    from slowspin.procedures.capture import check_speed

    speed = None if rpm is None else rad_s_from_rpm(rpm)
    if speed is None and port.lower().startswith("sim://"):
        speed = rig.spin_speed or min(rig.balancing_speeds, default=None)
    if speed is not None:
        check_speed(rig, speed)
    return speed


@contextlib.contextmanager
def operating(board: Board, *, stops: bool) -> Iterator[Operator]:
    """The rig's operator. A command that starts the rotor `stops` it, however it ends."""
    operator = choose_operator(board, board.rig)
    try:
        yield operator
    finally:
        if stops:
            with contextlib.suppress(SlowspinError):
                operator.set_speed(0.0)
