"""The report's own tables: before and after, the runs, and the influence coefficients."""

from dataclasses import dataclass

from slowspin.core.result import Result, Table
from slowspin.core.units import MM, rpm_from_rad_s
from slowspin.core.vocabulary import Reading, Run, Weight
from slowspin.report.result_plots import point_name
from slowspin.report.tables import format_cell


@dataclass(frozen=True)
class Change:
    """One point before and after. The two bars are percentages of the largest like reading."""

    point: str
    unit: str
    before: str
    after: str
    change: str
    bars: tuple[float, float]


def after_readings(result: Result) -> tuple[str, tuple[Reading, ...]]:
    """The prediction or, from a method that makes none, the last run if it carried weights."""
    if result.residuals or not (result.modes and result.runs and result.runs[-1].weights):
        return result.residual_label, result.residuals
    return f"measured in {result.runs[-1].name}", result.runs[-1].readings


def changes(result: Result) -> list[Change]:
    later = after_readings(result)[1]
    before, after = (
        {(r.probe, r.speed, r.condition): r for r in side} for side in (result.initial, later)
    )
    largest: dict[str, float] = {}
    for reading in (*result.initial, *later):
        unit = result.probe(reading.probe).unit.name
        largest[unit] = max(largest.get(unit, 0.0), abs(reading.value))
    rows = []
    for point in before | after:
        unit, old, new = result.probe(point[0]).unit.name, before.get(point), after.get(point)
        sizes = [100 * abs(r.value) / (largest[unit] or 1) if r else 0.0 for r in (old, new)]
        percent = 100 * (sizes[1] / sizes[0] - 1) if new and sizes[0] else None
        rows.append(
            Change(
                point_name(*point),
                "" if unit == "none" else unit,
                _reading(result, old),
                _reading(result, new),
                "" if percent is None else f"{percent:+.1f} %".replace("-", "−"),
                (sizes[0], sizes[1]),
            )
        )
    return rows


def _reading(result: Result, reading: Reading | None) -> str:
    if reading is None:
        return ""
    polar = result.conventions.reading_polar(reading.value / result.probe(reading.probe).unit.si)
    return str(polar) if reading.has_phase and polar.amplitude else format_cell(polar.amplitude)


def _weight(result: Result, weight: Weight) -> str:
    radius = f" at {weight.radius / MM:g} mm" if weight.radius else ""
    polar = result.conventions.weight_polar(weight.mass / result.mass_unit.si)
    return f"{weight.plane}:\xa0{polar}{radius}"


def runs_table(result: Result) -> Table:
    def rows(run: Run) -> list[tuple[str | float | None, ...]]:
        points: dict[tuple[float | None, str], list[str]] = {}
        for reading in run.readings:
            words = f"{reading.probe}:\xa0{_reading(result, reading)}"
            points.setdefault((reading.speed, reading.condition), []).append(words)
        weights = ", ".join(_weight(result, weight) for weight in run.weights) or "none"
        return [
            (run.name, weights, speed and rpm_from_rad_s(speed), condition or None, ", ".join(read))
            for (speed, condition), read in points.items()
        ]

    return Table(
        "runs",
        "Runs, as measured",
        ("run", f"weights ({result.mass_unit.name})", "rpm", "condition", "readings"),
        tuple(row for run in result.runs for row in rows(run)),
    )


def influence_table(result: Result) -> Table:
    rows = []
    for entry in result.influence:
        unit, mass = result.probe(entry.probe).unit, result.mass_unit
        scale = mass.si / unit.si
        polar = result.conventions.reading_polar(entry.per_mass * scale)
        error = float(f"{entry.sigma * scale:.2g}") if entry.sigma else None
        point = point_name(entry.probe, entry.speed, entry.condition)
        rows.append((point, entry.plane, str(polar), error, f"{unit.name} per {mass.name}"))
    return Table(
        "influence",
        "Influence coefficients, for a weight at 0°",
        ("probe", "plane", "coefficient", "standard error", "unit"),
        tuple(rows),
    )
