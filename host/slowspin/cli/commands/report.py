"""`slowspin report`: one printable page for a job or a journal."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from slowspin.cli.destination import ForceFlag, check_destination
from slowspin.cli.output import JsonFlag, say, show_result


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    file: Annotated[Path, typer.Argument(metavar="JOB_OR_JOURNAL", help="What to report on.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The page. Default: the same name, with .html."),
    ] = None,
    method: Annotated[str | None, typer.Option(help="A method of `slowspin solve`.")] = None,
    rotation: Annotated[
        Literal["clockwise", "counterclockwise"],
        typer.Option(case_sensitive=False, help="How the rotor turns as you will look at it."),
    ] = "clockwise",
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a self-contained HTML report: what to mount where, and the evidence."""
    from slowspin.report.page import is_report, write_report
    from slowspin.solve import solve_file

    result = solve_file(file, method)
    page = output or file.with_suffix(".html")
    check_destination(page, force or is_report(page), file)
    write_report(page, result, source=file.name, rotation=rotation)
    if as_json:
        show_result(result, as_json, report=str(page))
    say(f"Wrote {page}")
