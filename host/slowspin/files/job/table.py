"""A job's runs from a CSV or xlsx table, and an account of what in the file was not used."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from slowspin.core.errors import InputError, naming
from slowspin.core.phasor import Polar
from slowspin.core.result import Caution
from slowspin.files.job import refusals
from slowspin.files.job.columns import columns_of
from slowspin.files.job.doubts import doubtful_probes, doubtful_rows
from slowspin.files.job.header import Header, choose_sheet, find_header, headings_of, sheet_under
from slowspin.files.job.rows import Readings, Rows, TableRun
from slowspin.files.job.schema import JobFile, RunSection, shown_length_unit
from slowspin.files.job.stated import Note, Stated, with_noted_units
from slowspin.files.tables.grid import Grid, read_grids
from slowspin.files.tables.headings import paired_names
from slowspin.files.tables.layout import fold
from slowspin.files.tables.load import MAX_TABLE_BYTES, is_comment
from slowspin.files.tables.vocabulary import WEIGHT_KINDS, is_slow_roll, meanings_of
from slowspin.files.toml_file import validate

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_MOST_COVER_ROWS = 200


@dataclass(frozen=True)
class TableJob:
    """The job with the table's runs ahead of its own. `sheet` is the worksheet that was read."""

    file: JobFile
    sheet: str = ""
    left_out: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()


def with_table(file: JobFile, path: Path) -> TableJob:
    with naming(path):
        grids = list(read_grids(path, MAX_TABLE_BYTES))
        if len(grids) == 1:
            return _read_only_sheet(file, grids[0])
        grid, header, rivals = choose_sheet(grids, file.sheet)
        name = grid.worksheet.name if grid.worksheet else ""
        others = [other for other in grids if other is not grid]
        covers = [other for other in others if not any(other is rival for rival in rivals)]
        with naming(f"sheet '{name}'"):
            table = _read(file, grid, header, list(_cover_notes(covers)), name)
    sheets = [f"sheet '{g.worksheet.name}'" for g in others if g.worksheet and any(g.top)]
    warnings = table.warnings
    if rivals and file.sheet is None:
        unread = ", ".join(f"'{rival.worksheet.name}'" for rival in rivals if rival.worksheet)
        message = (
            f"Sheet '{name}' was read, because the workbook was saved with it in front. There are "
            f"readings in {unread} too."
        )
        warnings = (*warnings, Caution("several-sheets", message))
    return TableJob(table.file, name, (*sheets, *table.left_out), warnings)


def names_weights(path: Path) -> bool:
    """Whether a table has a column of weights, however sound the rest of it is."""
    return any(
        heading.role in ("mass", "plane")
        for grid in read_grids(path, MAX_TABLE_BYTES)
        if (header := find_header(grid.top))
        for _, heading in headings_of(grid.top[header.first : header.end], ())
    )


def _read_only_sheet(file: JobFile, grid: Grid) -> TableJob:
    try:
        header = choose_sheet([grid], file.sheet)[1]
        return _read(file, grid, header, [], grid.worksheet.name if grid.worksheet else "")
    except InputError:
        refusals.require_runs_in_rows(grid.top)
        raise


def _read(file: JobFile, grid: Grid, header: Header, covers: list[Note], name: str) -> TableJob:
    planes = {fold(plane.name) for plane in file.planes}
    probes = {fold(n) for n in (*(p.name for p in file.probes), *file.slow_roll)}
    probes |= {fold(entry.probe) for entry in file.influence}
    sheet = sheet_under(grid, header)
    names = planes | probes | paired_names(grid.top[header.main], planes | probes)
    headings = headings_of(grid.top[header.first : header.end], names)
    around = list(_notes_around(grid, header))
    columns = columns_of(headings, sheet.rows, planes, probes)
    refusals.require_plain_columns(columns, sheet.rows, planes)
    columns = with_noted_units(columns, [*covers, *around])
    merged = grid.worksheet.merged if grid.worksheet else {}
    rows = Rows(sheet, columns, merged, file.planes[0].name if len(planes) == 1 else None)

    runs = [run for run in rows.runs if run.readings or run.weights or run.slow_roll]
    runs = _measured(runs)
    loose = [
        *around,
        *(Note(f"line {run.line}", (run.name,)) for run in rows.runs if run not in runs),
        *(Note(f"line {line}", row) for line, row in rows.footer),
    ]
    on_rows = [Note(place, (text,), run) for run in runs for place, text in run.notes]
    notes = [*covers, *loose, *on_rows]
    stated = Stated(file, columns, notes)
    refusals.require_weights_as_noted(file, columns, runs, notes)
    refusals.require_runs_meant(columns, notes, runs)
    runs, slow_roll = _without_slow_roll(runs, file.slow_roll)
    if not slow_roll and not any(run.slow_roll for run in runs):
        refusals.require_no_slow_roll(notes)
    if not (file.runs or file.influence or file.coefficients or file.rotor):
        refusals.require_trials(columns, runs, is_alone=not file.planes)
    update = {
        "runs": [*_sections(runs), *file.runs],
        "slow_roll": slow_roll,
        "readings": None,
        "length_unit": file.length_unit or shown_length_unit(rows.length_unit),
    }
    left_out = [
        *(f"column '{c.title}'" if c.title else f"column {c.index + 1}" for c in columns.left_out),
        *(str(note) for note in loose if note in stated.unused),
        *(f"line {line} (not 1X)" for line in rows.other_orders),
    ]
    warnings = (*stated.warnings, *doubtful_probes(runs, probes), *doubtful_rows(grid, runs))
    return TableJob(stated.file.model_copy(update=update), name, tuple(left_out), warnings)


def _measured(runs: Sequence[TableRun]) -> list[TableRun]:
    """A row such as `Predicted` or `Target` lists no weights, and is no second as-found run."""
    kept: list[TableRun] = []
    for run in runs:
        meanings = meanings_of(run.name) - {"", "filler", "mass", "amplitude", *WEIGHT_KINDS}
        is_worked_out = meanings and meanings <= {"computed", "derived"} and not run.weights
        bare = (other for other in kept if not other.weights and other.keys == run.keys)
        if not (is_worked_out and any(run.readings.keys() <= b.readings.keys() for b in bare)):
            kept.append(run)
    return kept


def _notes_around(grid: Grid, header: Header) -> Iterator[Note]:
    """Titles, comment lines, and the notes pinned to a workbook's cells."""
    titles = enumerate(grid.top[: header.first], 1)
    comments = (entry for entry in grid.rows_from(header.end) if entry[1] and is_comment(entry[1]))
    for line, row in (*titles, *comments):
        if row and not row[0].casefold().startswith("sep="):
            yield Note(f"line {line}", row)
    for cell, text in grid.worksheet.comments if grid.worksheet else ():
        yield Note(f"the note on cell {cell}", (text,))


def _cover_notes(covers: Sequence[Grid]) -> Iterator[Note]:
    for grid in covers:
        if grid.worksheet and grid.worksheet.is_visible:
            for line, row in enumerate(grid.top[:_MOST_COVER_ROWS], 1):
                if row:
                    yield Note(f"line {line} of sheet '{grid.worksheet.name}'", row)


def _without_slow_roll(runs: list[TableRun], common: Readings) -> tuple[list[TableRun], Readings]:
    """One slow roll of a probe serves every run. Of several, each serves the run beside it."""
    kept: list[TableRun] = []
    rolls: list[tuple[int, Readings]] = []
    for run in runs:
        if is_slow_roll(run.name) and not run.keys.get("ignore"):
            rolls += [(len(kept), readings) for readings in run.readings.values()]
        elif run.slow_roll and not run.readings:
            rolls.append((len(kept), run.slow_roll))
        else:
            kept.append(run)
    common = dict(common)
    every = [readings for _, readings in rolls] + [run.slow_roll for run in kept]
    if not all(isinstance(value, Polar) for found in every for value, _ in found.values()):
        raise InputError("the slow roll must be given with its phase")
    for probe in dict.fromkeys(probe for _, readings in rolls for probe in readings):
        own = {at: readings[probe] for at, readings in rolls if probe in readings}
        if probe in common or len(own) < sum(probe in readings for _, readings in rolls):
            raise InputError(f"the slow roll of '{probe}' is given twice; keep one")
        if len(own) == 1:
            common[probe] = next(iter(own.values()))
            continue
        follows = min(own) > 0  # taken on each coast-down, and not before each start
        for at, run in enumerate(kept):
            place = max((p for p in own if p <= at + follows), default=min(own))
            run.slow_roll.setdefault(probe, own[place])
    for before, run in pairwise(kept):
        if before.keys.get("serial") == run.keys.get("serial"):
            run.slow_roll = before.slow_roll | run.slow_roll
    return kept, common


def _sections(runs: Sequence[TableRun]) -> Iterator[RunSection]:
    for run in runs:
        if not run.readings:
            raise InputError(f"run '{run.name}' has no readings; fill them in, or remove it")
        for (rpm, condition), readings in run.readings.items():
            entry = {"name": run.name, "rpm": rpm, "condition": condition or None, **run.keys}
            with naming(f"run '{run.name}'"):
                section = validate(entry, RunSection)
            update = {"weights": run.weights, "readings": readings, "slow_roll": run.slow_roll}
            yield section.model_copy(update=update)
