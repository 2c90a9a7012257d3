"""Polar plots and orbits, drawn the same way round as the planes."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from slowspin.core.phasor import Polar
from slowspin.report.dial import Dial, Rotation
from slowspin.report.tables import format_cell


@dataclass(frozen=True)
class Series:
    """Phasors in the plot's unit. One is drawn as a vector, and several as a path.

    `style` is a class of the style sheet. `labels` names some of the points, by index.
    """

    name: str
    style: str
    values: Sequence[complex]
    uncertainty: float | None = None
    labels: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """A picture, its caption, and its key as (style, words)."""

    caption: str
    picture: Markup
    key: Sequence[tuple[str, str]] = ()


def polar_plot(
    caption: str, series: Sequence[Series], polar: Callable[[complex], Polar], rotation: Rotation
) -> Plot:
    dial = Dial(rotation, caption)
    rim = _rings(dial, max(abs(value) for entry in series for value in entry.values))
    dial.angle_scale(polar)
    for entry in sorted(series, key=lambda entry: entry.style == "found"):
        places = [value / rim for value in entry.values]
        if entry.uncertainty and abs(places[0]) + entry.uncertainty / rim < 1.4:
            dial.circle("doubt", places[0], entry.uncertainty / rim)
        dial.line(f"trace {entry.style}", *([0j] if len(places) == 1 else []), *places)
        for index, place in enumerate(places):
            if len(places) <= 12 or index in entry.labels:
                dial.circle(f"dot {entry.style}", place, 0.035)
    taken: list[complex] = []
    for entry in series:
        for index, words in entry.labels.items():
            place = entry.values[index] / rim + 0.11
            if all(abs((place - t).real) > 0.11 or abs((place - t).imag) > 0.35 for t in taken):
                dial.text("point", place, words)
                taken.append(place)
    key = [(entry.style, _named(entry, polar)) for entry in series]
    return Plot(caption, dial.markup(), key)


def _named(series: Series, polar: Callable[[complex], Polar]) -> str:
    if len(series.values) > 1:
        return series.name
    return f"{series.name}: {polar(series.values[0]) if series.values[0] else 0}"


def orbit_plot(caption: str, orbits: Sequence[Series], rotation: Rotation) -> Plot:
    """Each series holds a forward and a backward whirl, as a probe on x, at the top, reads them."""
    dial = Dial(rotation, caption)
    rim = _rings(dial, max(sum(map(abs, orbit.values)) for orbit in orbits))
    dial.text("degrees", 1.12, "x")
    dial.text("degrees", 1.12j, "y")
    key = []
    for orbit in orbits:
        forward, backward = (value / rim for value in orbit.values)
        # The path stops short of its start, so that gap then dot shows which way it runs.
        turns = [cmath.rect(1, math.radians(degrees)) for degrees in range(0, 346, 5)]
        path = [forward * turn + (backward * turn).conjugate() for turn in turns]
        dial.line(f"trace {orbit.style}", *path)
        dial.circle(f"dot {orbit.style}", path[0], 0.035)
        sense = "forward" if abs(forward) >= abs(backward) else "backward"
        major = format_cell(rim * (abs(forward) + abs(backward)))
        key.append((orbit.style, f"{orbit.name}: {major} on the long axis, {sense}"))
    return Plot(caption, dial.markup(), key)


def _rings(dial: Dial, largest: float) -> float:
    """Draw the grid, with a round value at the rim, and return that value."""
    largest = largest if largest > 1e-300 else 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 4))
    step = next(n * decade for n in (1, 2, 2.5, 5, 10, 20) if 4 * n * decade >= largest)
    count = math.ceil(largest / step - 1e-9)
    for spoke in range(12):
        dial.line("grid", 0, cmath.rect(1, math.radians(30 * spoke)))
    for ring in range(1, count + 1):
        dial.circle("rim" if ring == count else "grid", 0, ring / count)
        dial.text("ring", cmath.rect(ring / count, math.radians(195)), format_cell(ring * step))
    dial.rotation_arrow()
    return count * step
