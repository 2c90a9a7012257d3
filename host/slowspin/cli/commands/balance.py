"""`slowspin balance`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from slowspin.cli.live import (
    PortOption,
    RigArgument,
    choose_operator,
    describe,
    fresh_path,
    open_board,
)
from slowspin.cli.output import JsonFlag, say, show_result
from slowspin.methods import find_method, method_names

_SUFFIX = ".journal.jsonl"


def balance(
    rig_file: RigArgument,
    port: PortOption,
    method: Annotated[
        str, typer.Option(metavar="M", help=", ".join(method_names("balance")) + ".")
    ] = "parametric",
    trims: Annotated[
        int, typer.Option(min=0, max=20, help="Mount the weights and measure again, this often.")
    ] = 0,
    journal_path: Annotated[
        Path | None,
        typer.Option(
            "--journal", help="Where to write it. By default a new file named by the time."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure a rig's unbalance through the board, and give the weights."""
    from slowspin.files.journal import Header, Journal
    from slowspin.files.rig_file import read_rig_text
    from slowspin.procedures import Session
    from slowspin.procedures.rehearsal import rehearse

    chosen = find_method("balance", method)
    header = Header(
        method=chosen.name,
        options={"trims": trims},
        rig_file=str(rig_file),
        rig_text=read_rig_text(rig_file),
    )
    procedure = chosen.load()
    rig = rehearse(header, procedure)
    path = journal_path or fresh_path(rig_file.stem, _SUFFIX)
    with (
        open_board(port) as board,
        Journal.create(path, replace(header, board=describe(board))) as journal,
    ):
        say(f"Journal: {path}")
        session = Session(journal, board, choose_operator(board, rig), say=say)
        result = procedure(session, **header.options)
    show_result(result, as_json, journal=str(path), interpreter=board.info.interpreter)


def register(app: typer.Typer) -> None:
    app.command()(balance)
