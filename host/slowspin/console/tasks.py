"""What the worker's process does. Each takes and returns plain data."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from slowspin.balancing.what_if import vibration_left
from slowspin.console.folder import unused
from slowspin.console.shown import result_shown, table_shown, verdict_shown
from slowspin.core.errors import InputError, naming
from slowspin.core.phasor import Polar, parse_number, parse_polar
from slowspin.core.result import Result
from slowspin.files.job.load import load_job
from slowspin.files.job.table import TABLE_SUFFIXES, names_weights
from slowspin.files.text_file import read_text, write_text
from slowspin.report.dial import Rotation
from slowspin.report.json_result import Json, reading_json
from slowspin.service.solving import finished_outcome, stored_outcome
from slowspin.solve import solve_file

_MAX_EDITED_BYTES = 1 << 16
_MOST_TYPED_LINES = 200


def summary(path: Path) -> Json:
    outcome = finished_outcome(path)
    if outcome is None:
        return {"state": "interrupted"}
    verdict = outcome.verdict if isinstance(outcome, Result) else None
    return {
        "state": "finished",
        "verdict": verdict_shown(verdict),
        "warnings": len(outcome.warnings),
    }


def report(path: Path, rotation: Rotation) -> str:
    from slowspin.report.identification_view import identification_view
    from slowspin.report.page import report_html, view_html

    outcome = stored_outcome(path)
    if isinstance(outcome, Result):
        return report_html(outcome, source=path.name, rotation=rotation)
    return view_html(identification_view(outcome), "Identification", path.name)


def _write_job(path: Path, job: Mapping[str, Any], table: str | None) -> list[Path]:
    written = []
    if table is not None:
        written.append(unused(path.with_suffix(".csv")))
        job = {**job, "readings": written[0].name}
    try:
        text = tomlkit.dumps({"kind": "job", "format": 1, **job})
        f"{text}{table}".encode()
    except (TypeError, ValueError):
        raise InputError("job: holds what no job file can, such as a null") from None
    for file in written:
        write_text(file, table or "")
    write_text(path, text)
    return [path, *written]


@contextlib.contextmanager
def _drafted(folder: Path, job: Mapping[str, Any], table: str | None) -> Iterator[Path]:
    """Typed readings go through the same readers as a file, so they are written as one."""
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".typed-", suffix=".lock") as lock:
        path = folder / Path(lock.name).with_suffix(".toml").name
        drafts = (path, path.with_suffix(".csv"))
        try:
            _write_job(path, job, table)
            yield path
        except InputError as error:
            message = str(error).replace(f"{drafts[0]}: ", "").replace(f"{drafts[1]}: ", "")
            raise InputError(message) from None
        finally:
            for draft in drafts:
                draft.unlink(missing_ok=True)


def _solve_typed(folder: Path, job: Mapping[str, Any], table: str | None) -> Result:
    with _drafted(folder, job, table) as path:
        result = solve_file(path)
    table_name = path.with_suffix(".csv").name
    read_as = result.read_as.replace(f"{path.name} and ", "").replace(table_name, "the table")
    return replace(result, read_as=read_as.replace(path.name, "what was typed"))


def solve(
    folder: Path,
    job: Mapping[str, Any],
    table: str | None,
    what_if: Mapping[str, str],
    rotation: Rotation,
) -> Json:
    result = _solve_typed(folder, job, table)
    shown = result_shown(result, rotation)
    try:
        masses = {plane: _mass(result, plane, typed) for plane, typed in what_if.items()}
        masses = {c.plane: c.mass for c in result.corrections} | masses
        left = vibration_left(result, masses)
    except InputError as error:
        return shown | {"what_if": {"error": str(error)}}
    return shown | {"what_if": {"left": [reading_json(result, reading) for reading in left]}}


def _mass(result: Result, plane: str, typed: str) -> complex:
    if plane not in [each.name for each in result.planes]:
        raise InputError(f"there is no plane '{plane}'")
    with naming(f"plane '{plane}'"):
        is_nothing = not typed.strip("0., ") and not parse_number(typed)
        polar = Polar(0.0, 0.0) if is_nothing else parse_polar(typed)
    return result.conventions.weight(polar) * result.mass_unit.si


def save(path: Path, job: Mapping[str, Any], table: str | None) -> Path:
    """Only a job that can be solved is saved."""
    _solve_typed(path.parent, job, table)
    return _write_job(unused(path), job, table)[0]


def examine(path: Path) -> Json:
    """Whether an uploaded file is a table of readings or a recording, and what can be shown."""
    from slowspin.files.recordings.load import analyse_recording
    from slowspin.report.phasors import analysis_tables

    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
    text = None
    if is_text and path.stat().st_size <= _MAX_EDITED_BYTES:
        text = read_text(path, _MAX_EDITED_BYTES)
    table = {"kind": "table", "text": text}
    may_be_table = path.suffix.lower() in TABLE_SUFFIXES
    with contextlib.suppress(InputError):
        if may_be_table and load_job(path):
            return table
    try:
        analysis = analyse_recording(path)
    except InputError as error:
        is_short = not is_text or (text is not None and text.count("\n") < _MOST_TYPED_LINES)
        return table if may_be_table and is_short else {"kind": "recording", "note": str(error)}
    # Runs with a slip in them can pass for a Bode table, whose rows would then be averaged.
    if may_be_table and not analysis.signals and names_weights(path):
        return table
    units = {channel.unit.name for channel in analysis.channels if channel.unit.quantity}
    return {
        "kind": "recording",
        "unit": units.pop() if len(units) == 1 else None,
        "tables": [table_shown(t) for t in analysis_tables(analysis)],
    }
