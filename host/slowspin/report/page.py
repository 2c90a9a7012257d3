"""One self-contained, printable HTML page for a Result, and what other pages share with it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from slowspin import __version__
from slowspin.core.errors import InputError
from slowspin.core.result import SIMULATED, Result, failed_checks
from slowspin.core.text import printable
from slowspin.files.text_file import write_text
from slowspin.report import result_plots
from slowspin.report.dial import Rotation
from slowspin.report.evidence import (
    after_readings,
    changes,
    influence_table,
    runs_table,
    summary_changes,
)
from slowspin.report.headings import for_people
from slowspin.report.plane_card import plane_cards
from slowspin.report.polar_plots import Plot
from slowspin.report.record import as_shown, installed_table, particulars
from slowspin.report.tables import format_cell, read_sentence, result_tables, without_empty_columns
from slowspin.report.view import View

MAX_DIALS = 24
MAX_CHARTS = 12
MAX_ROWS = 500
_SHOWN_APART = ("corrections", "increments", "vibration", "installed")
_PEAKS = ("criticals", "run_up")
_GENERATOR = b'<meta name="generator" content="slowspin'
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class _Gallery:
    plots: list[Plot]
    has_more: bool


def gallery(plots: Iterable[Plot], most: int) -> _Gallery:
    drawn = list(islice(plots, most + 1))
    return _Gallery(drawn[:most], len(drawn) > most)


def report_html(
    result: Result,
    *,
    source: str = "",
    rotation: Rotation = "clockwise",
) -> str:
    """Render a result as one HTML page that loads nothing and runs no script.

    Parameters
    ----------
    result
        The result of any method.
    source
        The name of the file that it came from, to show on the page.
    rotation
        The way that the rotor turns as the reader will see it: "clockwise" or "counterclockwise".

    Returns
    -------
    str
        The page.
    """
    if rotation not in ("clockwise", "counterclockwise"):
        raise InputError(f"rotation must be clockwise or counterclockwise, not {rotation!r}")
    summary = summary_changes(result)
    result = as_shown(result)
    if result.series:  # the plots of one rotor would pass for those of all
        result = replace(result, initial=(), residuals=(), runs=(), modes=())
    kind = "Balancing record" if result.is_finished else "Balancing report"
    fuller = replace(result, details=(*result.details, runs_table(result), influence_table(result)))
    tables = [t for t in result_tables(fuller) if t.key not in _SHOWN_APART]
    return render(
        "result.html",
        title=result.title or result.record.machine or kind,
        kind=kind,
        read_as=read_sentence(result),
        particulars=particulars(result),
        notes=result.record.notes,
        summary=summary,
        has_slow_roll=any(r.value for run in result.typed_runs for r in run.slow_roll),
        installed=without_empty_columns(installed_table(result)),
        series=next((table for table in tables if table.key == "series"), None),
        source=source,
        result=result,
        simulated=result.simulated,
        rotation=rotation,
        cards=plane_cards(result, rotation),
        has_failed=bool(failed_checks(result.warnings)),
        changes=changes(result),
        after=after_readings(result),
        tolerances=[table for table in tables if table.key == "tolerance"],
        mode_tables=[table for table in tables if table.key == "modes"],
        peak_tables=[table for table in tables if table.key in _PEAKS],
        tables=[t for t in tables if t.key not in ("tolerance", "modes", "series", *_PEAKS)],
        polars=gallery(result_plots.polar_plots(result, rotation), MAX_DIALS),
        bodes=gallery(result_plots.bode_plots(result), MAX_CHARTS),
        orbits=gallery(result_plots.orbit_plots(result, rotation), MAX_DIALS),
        modal=gallery(result_plots.modal_plots(result, rotation), MAX_DIALS),
        comparisons=gallery(result_plots.trace_plots(result, compared=True), MAX_CHARTS),
        traces=gallery(result_plots.trace_plots(result, compared=False), MAX_CHARTS),
        vibration_units=list(dict.fromkeys(probe.unit.name for probe in result.probes)),
    )


def write_report(
    path: Path | str, result: Result, *, source: str = "", rotation: Rotation = "clockwise"
) -> None:
    """Write the page of `report_html` to a file.

    Parameters
    ----------
    path
        The file. One that exists is replaced.
    result, source, rotation
        As for `report_html`.
    """
    write_text(Path(path), report_html(result, source=source, rotation=rotation))


def view_html(view: View, kind: str, source: str) -> str:
    title = view.title or source
    return render("view.html", view.simulated, title=title, kind=kind, source=source, view=view)


def is_report(path: Path) -> bool:
    """Whether slowspin wrote this page, so that writing it again loses nothing of the user's."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return _GENERATOR in file.read(400)
    except OSError:
        return False


def render(template: str, simulated: bool | None = None, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("slowspin.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = format_cell
    environment.filters["for_people"] = for_people
    environment.globals["max_rows"] = MAX_ROWS
    page = environment.get_template(template).render(
        simulated=simulated and SIMULATED,
        version=__version__,
        written=f"{datetime.now():%Y-%m-%d %H:%M}",
        **values,
    )
    return _LONE_SURROGATE.sub("\ufffd", printable(page))
