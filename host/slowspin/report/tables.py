"""A Result as tables for people, the same in a terminal and on a page."""

from dataclasses import replace

from slowspin.balancing.jobs.system import short_list
from slowspin.core.phasor import Polar
from slowspin.core.result import Cell, Result, Table, failed_checks
from slowspin.report.json_result import Json, result_json
from slowspin.report.record import as_shown, installed_table
from slowspin.report.rounding import number_text, polar_text, two_digits

_READING_SHARE = 0.01
_MOST_LEFT_OUT = 20
_DISTRUSTED = "DO NOT MOUNT (see the warning)."


def format_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1000 <= abs(cell) < 1e7 else f"{cell:.4g}"
    return str(cell)


def conventions_sentence(result: Result) -> str:
    sense = result.conventions.weight_angles.replace("-", " ")
    return (
        f"Weight angles are degrees from the zero mark, {sense}. "
        f"Phases are {result.conventions.phase}."
    )


def read_sentence(result: Result) -> str:
    """How the file was read, and what in it was not used."""
    left_out = (
        f" Left out: {short_list(result.left_out, _MOST_LEFT_OUT)}." if result.left_out else ""
    )
    return result.read_as + left_out


def result_tables(result: Result) -> list[Table]:
    """What to mount first, then the evidence. Empty tables and columns are left out."""
    if result.series:
        own = [table for table in result.details if table.key in ("tooling", "runs", "influence")]
        return [without_empty_columns(t) for t in (_series(result), *own) if t.rows]
    result = as_shown(result)
    data = result_json(result)
    weights = [_weights(data), _increments(data, result)]
    if result.is_trim and weights[1].rows:
        unit = data["units"]["mass"]
        afresh = f"The total for the as-found rotor, if it is mounted afresh ({unit}@degrees)"
        is_drilled = bool(result.runs and result.runs[-1].removed)
        if is_drilled:
            afresh = f"In all, counting what is already taken away ({unit}@degrees)"
        if is_drilled or result.is_finished:  # its pieces would read as work still to do
            weights[0] = _weights(data, has_pieces=False)
        weights = [weights[1], replace(weights[0], title=afresh)]
    if failed_checks(result.warnings):
        weights = [replace(table, title=f"{_DISTRUSTED} {table.title}") for table in weights]
    if result.is_finished:
        weights.insert(0, installed_table(result))
    tables = [
        *weights,
        _criticals(data),
        _modes(data),
        _vibration(data, result.residual_label),
        *result.details,
    ]
    return [without_empty_columns(table) for table in tables if table.rows]


def _polar(
    entry: Json | None, size: str, angle: str = "angle", uncertainty: float | None = None
) -> str | None:
    if entry is None:
        return None
    if entry[angle] is None:
        return number_text(entry[size], uncertainty)
    return polar_text(Polar(entry[size], entry[angle]), uncertainty)


def _pieces(weight: Json, remove: bool, length: str) -> str | None:
    pieces = [
        f"{_polar(piece, 'mass')}"
        + (f" (hole {piece['hole']})" if "hole" in piece else "")
        + (f" at {piece[f'radius_{length}']:g} {length}" if "radius_mm" in piece else "")
        for piece in weight.get("split", ())
    ]
    return ("remove " if remove else "") + "\n+ ".join(pieces) if pieces else None


def _series(result: Result) -> Table:
    def row(rotor: Result) -> tuple[Cell, ...]:
        cells = []
        for entry in result_json(rotor)["corrections"]:
            weight = (rotor.is_trim and entry["if_last_weights_stay"]) or entry
            error = weight["uncertainty"]
            whole = f"{_polar(weight, 'mass', uncertainty=error)} ± {two_digits(error):g}"
            pieces = _pieces(weight, entry["remove"], rotor.length_unit)
            cells.append("nothing" if rotor.is_finished else pieces or whole)
        more = "leave its weights on" if rotor.is_trim else None
        return rotor.title, *cells, more, rotor.verdict.passed if rotor.verdict else None

    return Table(
        "series",
        f"Add to each rotor, trial weights off ({result.mass_unit.name}@degrees, ± at 95 %)",
        ("rotor", *(f"plane {c.plane}" for c in result.corrections), "note", "passed as measured"),
        tuple(map(row, result.series)),
    )


def _weights(data: Json, has_pieces: bool = True) -> Table:
    length = data["units"]["length"]
    return Table(
        "corrections",
        f"Add to the as-found rotor, trial weights off ({data['units']['mass']}@degrees)",
        ("plane", "weight", "± (95 %)", f"radius ({length})", "as mounted"),
        tuple(
            (
                entry["plane"],
                _polar(entry, "mass", uncertainty=entry["uncertainty"]),
                two_digits(entry["uncertainty"]),
                entry[f"radius_{length}"],
                _pieces(entry, entry["remove"], length) if has_pieces else None,
            )
            for entry in data["corrections"]
        ),
    )


def _increments(data: Json, result: Result) -> Table:
    title = "Or add this, if the last run's weights stay on"
    if result.is_finished:
        left = "less than its uncertainty" if result.is_done else "within the tolerance"
        title = f"Done: leave the last run's weights on. What is left is {left}"
    elif result.is_trim:
        title = "Add now, with the last run's weights left on"
    return Table(
        "increments",
        f"{title} ({data['units']['mass']}@degrees)",
        ("plane", "left" if result.is_finished else "weight", "± (95 %)", "as mounted"),
        tuple(
            (
                entry["plane"],
                _polar(increment, "mass", uncertainty=increment["uncertainty"]),
                two_digits(increment["uncertainty"]),
                None
                if result.is_finished
                else _pieces(increment, entry["remove"], result.length_unit),
            )
            for entry in data["corrections"]
            if (increment := entry["if_last_weights_stay"])
        ),
    )


def _criticals(data: Json) -> Table:
    peaks = ("as_found_um", "expected_um", "bound_um")
    return Table(
        "criticals",
        "The largest orbit along the shaft at each critical speed, as predicted (µm)",
        ("critical", "rpm", "as found", "with the weights", "at most (95 %)"),
        tuple(
            (number, round(entry["rpm"]), *(two_digits(entry[peak]) for peak in peaks))
            for number, entry in enumerate(data["criticals"], 1)
        ),
    )


def _modes(data: Json) -> Table:
    return Table(
        "modes",
        "Modal unbalance (g·mm@degrees)",
        ("mode", "as found", "± (95 %)", "plain lock-in", "at the last trim", "pumped_to_mm"),
        tuple(
            (
                entry["mode"],
                _polar(entry["unbalance"], "amount", uncertainty=entry["uncertainty"]),
                two_digits(entry["uncertainty"]),
                _polar(entry["lockin"], "amount", uncertainty=entry["uncertainty"]),
                _polar(entry["remaining"], "amount", uncertainty=entry["uncertainty"]),
                entry["pumped_amplitude_mm"],
            )
            for entry in data["modes"]
        ),
    )


def _vibration(data: Json, after_label: str) -> Table:
    def by_point(entries: list[Json]) -> dict[tuple[Cell, ...], Json]:
        return {(e["probe"], e["rpm"], e["condition"] or None, e["unit"]): e for e in entries}

    before, after = by_point(data["initial"]), by_point(data["residuals"])

    def row(point: tuple[Cell, ...]) -> tuple[Cell, ...]:
        # What is left is a small difference, known no better than a share of what was there.
        is_rough = point in before and after_label != "as left"
        floor = _READING_SHARE * before[point]["amplitude"] if is_rough else None
        found = _polar(before.get(point), "amplitude", "phase")
        return (*point, found, _polar(after.get(point), "amplitude", "phase", floor))

    return Table(
        "vibration",
        "1X vibration (amplitude@degrees)",
        ("probe", "rpm", "condition", "unit", "as found", after_label),
        tuple(map(row, before | after)),
    )


def without_empty_columns(table: Table) -> Table:
    kept = [i for i in range(len(table.columns)) if any(row[i] is not None for row in table.rows)]
    return replace(
        table,
        columns=tuple(table.columns[i] for i in kept),
        rows=tuple(tuple(row[i] for i in kept) for row in table.rows),
    )
