"""What to mount in one plane: the drawing, and the same in words."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup

from slowspin.balancing.drilling import hole_depth
from slowspin.core.result import Correction, Result, failed_checks
from slowspin.core.rig import Rig
from slowspin.core.units import length_text, parse_length_unit
from slowspin.core.vocabulary import Plane, Weight
from slowspin.report.dial import Dial, Rotation
from slowspin.report.record import has_installed, weights_of
from slowspin.report.rounding import angle_text, number_text

_WEIGHT_CIRCLE = 0.8
_MOST_NUMBERED_HOLES = 36


@dataclass(frozen=True)
class PlaneCard:
    name: str
    drawing: Markup
    headline: str
    steps: list[str]
    facts: list[str]
    instead: list[str]


def plane_cards(result: Result, rotation: Rotation) -> list[PlaneCard]:
    """None for a series of rotors, which has a table, or for a result that failed a check."""
    if result.series or failed_checks(result.warnings):
        return []
    return [plane_card(result, correction, rotation) for correction in result.corrections]


def plane_card(result: Result, correction: Correction, rotation: Rotation) -> PlaneCard:
    """What to do now: the total, or with weights installed only what is still missing."""
    plane = result.plane(correction.plane)
    on = (
        [w for w in weights_of(result.runs[-1]) if w[0].plane == plane.name]
        if has_installed(result)
        else []
    )
    installed = [f"{_words(result, w)}{' removed' * is_removed}" for w, is_removed in on]
    facts = [f"Radius: {length_text(plane.radius, result.length_unit)}"] if plane.radius else []
    if result.is_finished:
        drawing = _drawing(result, plane, on, None, rotation, "; ".join(installed))
        headline = "Leave as it is" if on else "Leave as found"
        return PlaneCard(plane.name, drawing, headline, [], [*installed, *facts], [])

    is_afresh = bool(on) and _must_come_off(plane, correction)
    is_more = has_installed(result) and correction.increment is not None and not is_afresh
    sign, verb = (-1, "Remove") if correction.remove else (1, "Add")
    now = correction
    if is_more:
        mass, error = correction.increment or 0j, correction.increment_uncertainty
        now = replace(correction, mass=mass, split=correction.increment_split, uncertainty=error)
    total = Weight(plane.name, sign * now.mass)
    pieces = now.split or ((total,) if total.mass else ())
    # A piece is to be weighed out, so only a whole weight is cut to its uncertainty.
    whole = _words(result, total, now.uncertainty)
    steps = [_words(result, piece) for piece in now.split] or [whole] * len(pieces)
    steps = [step + _depth(result, piece) for step, piece in zip(steps, pieces, strict=True)]
    if len(steps) > 1:
        headline = f"{verb} {len(steps)} weights" if sign > 0 else f"{verb} at {len(steps)} places"
        headline = "Slide the 2 weights to" if plane.sliding else headline
        facts.insert(0, f"Together: {whole}")
    else:
        headline = f"{verb} {steps.pop()}" if steps else f"Leave as {'it is' if on else 'found'}"
    if now.uncertainty and pieces:
        facts.append(f"Uncertainty (95 %): {_uncertainty(result, now)}")
    if is_afresh:
        headline = f"Take this plane's weights off, then {headline[0].lower()}{headline[1:]}"
    elif installed and not plane.sliding:
        facts.append(f"Already done: {'; '.join(installed)}")
    drawn = [(piece, correction.remove) for piece in pieces]
    drawing = _drawing(result, plane, drawn, now, rotation, "; ".join([headline, *steps]))
    instead = [] if has_installed(result) else _instead(result, correction, verb.lower(), sign)
    return PlaneCard(plane.name, drawing, headline, steps, facts, instead)


def mounting_card(
    rig: Rig,
    plane: Plane,
    keep: Sequence[Weight],
    add: Sequence[Weight],
    remove: Sequence[Weight],
    rotation: Rotation,
    *,
    is_check: bool = False,
) -> PlaneCard:
    """A change of weights in the middle of a job. Those of other planes are passed over.

    With `is_check`, some of `add` may be on already, so the card must not say to add them.
    """
    result = Result("", (), planes=rig.planes, conventions=rig.conventions)
    kept, on, off = (
        [w for w in ws if w.plane == plane.name and w.mass] for ws in (keep, add, remove)
    )

    def words(weight: Weight) -> str:
        return _words(
            result, replace(weight, radius=None) if weight.radius == plane.radius else weight
        )

    steps = [f"Take off {words(w)}" for w in off] + [f"Add {words(w)}" for w in on]
    headline = "Change the weights" if off and on else f"Add {len(on)} weights"
    if len(steps) < 2:
        headline = steps.pop() if steps else "Leave as it is" if kept else "No added weights"
    elif not (on and off):
        headline = headline if on else f"Take off {len(off)} weights"
        steps = [words(weight) for weight in on or off]
    if is_check and on:
        headline, steps = "Only these must be on", [words(weight) for weight in on]
    facts = [f"Stays on: {words(weight)}" for weight in kept]
    facts += [f"Radius: {length_text(plane.radius, 'mm')}"] if plane.radius else []
    pieces = [*((w, True) for w in off), *((w, False) for w in on)]
    drawing = _drawing(result, plane, pieces, None, rotation, "; ".join([headline, *steps]), kept)
    return PlaneCard(plane.name, drawing, headline, steps, facts, [])


def _must_come_off(plane: Plane, correction: Correction) -> bool:
    """Whether the installed weights leave no room for the rest. Holes cannot be taken off."""
    is_placed = plane.holes or plane.stock
    has_no_room = is_placed and correction.increment and not correction.increment_split
    return bool(has_no_room and not correction.remove)


def _instead(result: Result, correction: Correction, verb: str, sign: int) -> list[str]:
    if correction.increment is None:
        return []
    if correction.increment == correction.mass:
        return ["do the same"]
    changes = correction.increment_split or (Weight(correction.plane, sign * correction.increment),)
    return [f"{verb} {_words(result, piece)}" for piece in changes if piece.mass] or [
        "change nothing"
    ]


def _depth(result: Result, piece: Weight) -> str:
    drill = result.plane(piece.plane).drill
    if not drill:
        return ""
    depth, bit = hole_depth(result, piece), length_text(drill.diameter, result.length_unit)
    if depth is None:
        return f": too much for one hole with the {bit} bit"
    deep = number_text(float(f"{depth / parse_length_unit(result.length_unit):.3g}"), None)
    return f": {bit} bit, {deep}\xa0{result.length_unit} deep in all"


def _mass(result: Result, kg: float, uncertainty: float | None = None) -> str:
    unit = result.mass_unit
    return number_text(kg / unit.si, uncertainty and uncertainty / unit.si) + (
        "" if unit.name == "none" else f"\xa0{unit.name}"
    )


def _words(result: Result, weight: Weight, uncertainty: float | None = None) -> str:
    polar = result.conventions.weight_polar(weight.mass)
    hole = "" if weight.hole is None else f", hole\xa0{weight.hole + 1}"
    radius = f", radius {length_text(weight.radius, result.length_unit)}" if weight.radius else ""
    degrees = angle_text(polar, uncertainty).removesuffix(".0")
    return f"{_mass(result, polar.amplitude, uncertainty)} at\xa0{degrees}°{hole}{radius}"


def _uncertainty(result: Result, correction: Correction) -> str:
    radius = correction.uncertainty or 0.0
    if not math.isfinite(radius):
        return "unknown"
    size = (
        f"±\xa0{_mass(result, float(f'{radius / result.mass_unit.si:.2g}') * result.mass_unit.si)}"
    )
    if radius >= abs(correction.mass):
        return f"{size}, more than the weight itself"
    return f"{size}, ±\xa0{math.degrees(math.asin(radius / abs(correction.mass))):.1f}°"


def _drawing(
    result: Result,
    plane: Plane,
    pieces: Sequence[tuple[Weight, bool]],
    correction: Correction | None,
    rotation: Rotation,
    description: str,
    kept: Sequence[Weight] = (),
) -> Markup:
    """Each piece comes with whether it is a removal. A `correction` adds its direction."""
    dial = Dial(rotation, description)
    dial.circle("disc", 0, 1)
    dial.circle("pitch", 0, _WEIGHT_CIRCLE)
    dial.angle_scale(result.conventions.weight_polar)
    dial.rotation_arrow(named=True)
    if pieces and correction and correction.mass:
        heading = cmath.phase(-correction.mass if correction.remove else correction.mass)
        share = (correction.uncertainty or 0.0) / abs(correction.mass)
        if 0 < share < 1:
            fan = (cmath.rect(1, heading + math.asin(share) * n / 8) for n in range(-8, 9))
            dial.line("doubt", 0, *fan, 0)
        dial.line("resultant", 0, cmath.rect(1, heading))
    dial.circle("shaft", 0, 0.1)
    dial.arrowhead("mark", 0.89, -1, 0.11)
    dial.text("note", 1.31, "zero mark")
    _draw_holes(dial, plane, {piece.hole for piece, _ in pieces})
    for piece in kept:
        dial.circle("kept", _WEIGHT_CIRCLE * piece.mass / abs(piece.mass), 0.07)
    for piece, is_removed in pieces:
        place = _WEIGHT_CIRCLE * piece.mass / abs(piece.mass)
        crowded = len(plane.holes) > _MOST_NUMBERED_HOLES
        dial.circle("removed" if is_removed else "weight", place, 0.07 if crowded else 0.1)
        if piece.hole is not None:
            dial.text("on-removed" if is_removed else "on-weight", place, str(piece.hole + 1))
    return dial.markup()


def _draw_holes(dial: Dial, plane: Plane, used: set[int | None]) -> None:
    size = min(0.04, 1.8 / max(len(plane.holes), 1))
    numbered = math.ceil(len(plane.holes) / _MOST_NUMBERED_HOLES)
    for index, angle in enumerate(plane.holes):
        way = cmath.rect(1, angle)
        dial.circle("blocked" if index in plane.blocked else "hole", _WEIGHT_CIRCLE * way, size)
        if index % numbered == 0 and index not in used:
            dial.text("hole-number", 0.67 * way, str(index + 1))
