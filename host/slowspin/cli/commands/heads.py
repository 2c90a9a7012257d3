"""`slowspin heads`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from slowspin.cli.live import PortOption, RigArgument
from slowspin.cli.output import JsonFlag
from slowspin.core.errors import InputError
from slowspin.core.units import rad_s_from_hz, rad_s_from_rpm


def register(app: typer.Typer) -> None:
    app.command()(heads)


def heads(
    rig_file: RigArgument,
    port: PortOption,
    hz: Annotated[
        list[float] | None,
        typer.Option(
            help="Go to this speed and balance; repeat it for more. Default: the present speed, "
            "or from rest the rig's balancing_speeds_hz."
        ),
    ] = None,
    rpm: Annotated[list[float] | None, typer.Option(help="The same, in rpm.")] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep it balanced until Ctrl-C.")] = False,
    seconds: Annotated[float | None, typer.Option(help="Watch for this long.")] = None,
    coils: Annotated[
        bool, typer.Option("--coils", help="Use the coils, and report the equivalent weights.")
    ] = False,
    start_from: Annotated[
        Path | None,
        typer.Option(metavar="JOURNAL", help="Begin with the weights of a `slowspin balance` job."),
    ] = None,
    memory: Annotated[
        Path | None,
        typer.Option(
            help="Where what is learned is kept. Default: RIG.heads.toml, in this folder."
        ),
    ] = None,
    forget: Annotated[bool, typer.Option("--forget", help="Learn everything afresh.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="HEAD=G_MM@DEGREES", help="Only move a head, by hand."),
    ] = None,
    neutral: Annotated[
        bool, typer.Option("--neutral", help="Only return the heads to neutral.")
    ] = False,
    home: Annotated[bool, typer.Option("--home", help="Only home and prove the heads.")] = False,
    journal: Annotated[
        Path | None,
        typer.Option(help="Where to write the journal. By default a new file named by the time."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Balance a running rotor with balancing heads or the coils, once or for as long as it runs."""
    from slowspin.cli import heads_job

    if hz and rpm:
        raise InputError("give the speeds with --hz or with --rpm, not both")
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds must be above 0, not {seconds:g}")
    if settings or neutral or home:
        if any((hz, rpm, watch, seconds, coils, start_from, memory, forget, journal)):
            raise InputError("--set, --neutral and --home only move the heads; give them alone")
        heads_job.move_by_hand(rig_file, port, settings or [], neutral, home, as_json)
        return
    heads_job.balance(
        rig_file,
        port,
        speeds=[*map(rad_s_from_hz, hz or ()), *map(rad_s_from_rpm, rpm or ())],
        watch_s=seconds or (math.inf if watch else 0.0),
        coils=coils,
        start_from=start_from,
        memory_path=memory,
        forget=forget,
        journal_path=journal,
        as_json=as_json,
    )
