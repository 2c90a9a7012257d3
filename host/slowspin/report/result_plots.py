"""Choose the plots that a Result has data for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from slowspin.balancing.whirl import whirl
from slowspin.core.errors import InputError
from slowspin.core.result import Result
from slowspin.core.trace import Trace
from slowspin.core.units import G_MM, rpm_from_rad_s
from slowspin.core.vocabulary import Probe, Reading
from slowspin.report.charts import Curve, amplitude_and_phase, series_style, trace_chart
from slowspin.report.dial import Rotation
from slowspin.report.polar_plots import Plot, Series, orbit_plot, polar_plot

_MOST_SINGLE_POINTS = 9
_MOST_RUNS = 6
_FEWEST_BODE_SPEEDS = 3
_SAME_SPEED = 0.02

Side = tuple[str, str, tuple[Reading, ...]]


def point_name(name: str, speed: float | None, condition: str) -> str:
    rpm = "" if speed is None else f" at {rpm_from_rad_s(speed):.0f} rpm"
    return name + rpm + (f", {condition}" if condition else "")


def _sides(result: Result) -> list[Side]:
    return [
        ("as found", "found", result.initial),
        (result.residual_label, "after", result.residuals),
    ]


def _captioned(name: str, probe: Probe) -> str:
    return name if probe.unit.name == "none" else f"{name} ({probe.unit.name})"


def _at(readings: Iterable[Reading], probe: str, point: Reading) -> Reading | None:
    """The reading of `probe` nearest to the point's speed, in its condition."""

    def off(reading: Reading) -> float:
        return abs(reading.speed / point.speed - 1) if reading.speed and point.speed else 0.0

    alike = [r for r in readings if (r.probe, r.condition) == (probe, point.condition)]
    return min((r for r in alike if r.has_phase and off(r) <= _SAME_SPEED), key=off, default=None)


def _sweeps(result: Result) -> Iterator[tuple[str, Probe, list[Curve]]]:
    """For each probe and condition, the readings against speed, before and after."""
    groups: dict[tuple[str, str], dict[tuple[str, str], list[Reading]]] = defaultdict(dict)
    for name, style, readings in _sides(result):
        for reading in sorted(readings, key=lambda reading: reading.speed or 0):
            if reading.has_phase:
                group = groups[reading.probe, reading.condition]
                group.setdefault((name, style), []).append(reading)
    for (name, condition), sides in groups.items():
        probe, curves = result.probe(name), []
        for side, found in sides.items():
            rpm = np.array([rpm_from_rad_s(reading.speed or 0) for reading in found])
            values = [reading.value / probe.unit.si for reading in found]
            named = range(0, len(found), 1 + len(found) // 7) if side[1] == "found" else ()
            labels = {i: f"{rpm[i]:.0f}" for i in named if rpm[i]}
            curves.append(Curve(rpm, Series(*side, values, labels=labels)))
        yield _captioned(point_name(name, None, condition), probe), probe, curves


def polar_plots(result: Result, rotation: Rotation) -> Iterator[Plot]:
    """One for each probe and speed with its trial runs or, if those are many, one a probe."""
    polar = result.conventions.reading_polar
    points = [reading for reading in result.initial if reading.has_phase]
    if len(points) > _MOST_SINGLE_POINTS:
        for caption, _, curves in _sweeps(result):
            yield polar_plot(caption, [curve.series for curve in curves], polar, rotation)
        return
    found, predicted = _sides(result)
    weighted = [run for run in result.runs if run.weights]
    names = list(dict.fromkeys(run.name for run in weighted))
    for point in points:
        probe = result.probe(point.probe)
        trials = [
            (run.name, series_style(names.index(run.name)), run.readings)
            for run in weighted
            if _at(run.readings, probe.name, point)
        ]
        series = [
            Series(name, style, [reading.value / probe.unit.si])
            for name, style, readings in (found, *trials[-_MOST_RUNS:], predicted)
            if (reading := _at(readings, probe.name, point))
        ]
        caption = _captioned(point_name(probe.name, point.speed, point.condition), probe)
        yield polar_plot(caption, series, polar, rotation)


def bode_plots(result: Result) -> Iterator[Plot]:
    for caption, probe, curves in _sweeps(result):
        if any(len(curve.x) >= _FEWEST_BODE_SPEEDS for curve in curves):
            unit = "" if probe.unit.name == "none" else f" ({probe.unit.name})"
            labels = "speed (rpm)", f"1X{unit}", f"{result.conventions.phase} (°)"
            yield amplitude_and_phase(caption, curves, result.conventions.reading_polar, labels)


def orbit_plots(result: Result, rotation: Rotation) -> Iterator[Plot]:
    """For two probes that are a pair, or that share a place along the shaft."""
    for a, b in combinations(result.probes, 2):
        together = (a.pair and a.pair == b.pair) or (
            a.position is not None and a.position == b.position
        )
        if not together or a.unit.quantity != b.unit.quantity:
            continue
        sides = _sides(result)
        if not any(reading.probe == a.name for reading in result.initial):
            # A pair was balanced as its forward whirl, so only the runs hold its two readings.
            bare = [r for run in result.runs if not run.weights for r in run.readings]
            sides = [("as found, with runout", "found", tuple(bare))]
        points = {(r.speed, r.condition): r for r in sides[0][2] if r.probe == a.name}
        for point in points.values():
            try:
                orbits = [
                    Series(name, style, [complex(circle) / a.unit.si for circle in circles])
                    for name, style, readings in sides
                    if (first := _at(readings, a.name, point))
                    and (second := _at(readings, b.name, point))
                    and (circles := whirl(first.value, second.value, a.angle, b.angle))
                ]
            except InputError:  # the two lie on one line
                break
            if orbits:
                name = point_name(f"{a.name} and {b.name}", point.speed, point.condition)
                yield orbit_plot(_captioned(name, a), orbits, rotation)


def trace_plots(result: Result, *, compared: bool) -> Iterator[Plot]:
    """The charts on which several traces are `compared`, or else those of a single one."""
    charts: dict[str, list[Trace]] = defaultdict(list)
    for trace in result.traces:
        if trace.x:
            charts[trace.title].append(trace)
    for traces in charts.values():
        if (len(traces) > 1) == compared:
            senses = result.conventions
            yield trace_chart(traces, senses.reading_polar, f"{senses.phase} (°)")


def modal_plots(result: Result, rotation: Rotation) -> Iterator[Plot]:
    for mode in result.modes:
        radius = mode.uncertainty and mode.uncertainty / G_MM
        series = [Series("as found", "found", [mode.unbalance / G_MM], radius)]
        if mode.lockin is not None:
            series.append(Series("plain lock-in", "s0", [mode.lockin / G_MM]))
        if mode.remaining is not None:
            series.append(Series("at the last trim", "after", [mode.remaining / G_MM]))
        yield polar_plot(
            f"Mode {mode.mode} (g·mm)", series, result.conventions.weight_polar, rotation
        )
