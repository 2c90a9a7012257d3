"""Refuse a rotor that cannot exist, and question one that looks mistyped.

Entries are named as in a rotor file, counting from 1.
"""

import cmath
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.units import rpm_from_rad_s
from slowspin.rotor.description import Bearing, Load, Material, Rotor, Segment

MAX_DEGREE = 9
# Positions closer than this share of the length are one station.
SAME_PLACE = 1e-6


def check_rotor(rotor: Rotor) -> None:
    """Raise an InputError that names the first impossible entry."""
    if not rotor.segments:
        raise InputError("segments: a rotor needs at least one")
    for number, segment in enumerate(rotor.segments, 1):
        _check_segment(f"segments[{number}]", segment)
    for material in {segment.material for segment in rotor.segments}:
        check_material(material)
    for number, disc in enumerate(rotor.discs, 1):
        for size in ("mass", "polar_inertia", "transverse_inertia", "external_damping"):
            _require_size(f"discs[{number}]", size, getattr(disc, size), zero_allowed=True)
    for number, bearing in enumerate(rotor.bearings, 1):
        _check_bearing(f"bearings[{number}]", bearing)
    length = rotor.length
    for kind in ("discs", "bearings", "probes", "planes", "coils"):
        for number, entry in enumerate(getattr(rotor, kind), 1):
            name = f" ({entry.name!r})" if hasattr(entry, "name") else ""
            require_on_shaft(f"{kind}[{number}]{name}", entry.at, length)
    check_load(rotor, rotor.load)


def check_load(rotor: Rotor, load: Load) -> None:
    length = rotor.length
    for number, unbalance in enumerate(load.unbalances, 1):
        require_on_shaft(f"unbalances[{number}]", unbalance.at, length)
        if not cmath.isfinite(unbalance.amount):
            raise InputError(f"unbalances[{number}]: the amount must be finite")
    for number, span in enumerate(load.eccentricities, 1):
        check_span(f"eccentricities[{number}]", span.start, span.end, length)
        if not 1 <= len(span.coefficients) <= MAX_DEGREE + 1:
            raise InputError(f"eccentricities[{number}]: give 1 to {MAX_DEGREE + 1} coefficients")
    taken = [bearing.at for bearing in rotor.bearings]
    if load.bow and len(set(taken)) < 2:
        raise InputError("bow: it counts from the line through the bearings, so two are needed")
    for number, point in enumerate(load.bow, 1):
        require_on_shaft(f"bow[{number}]", point.at, length)
        if any(abs(point.at - other) <= SAME_PLACE * length for other in taken):
            raise InputError(
                f"bow[{number}]: the bow at {point.at:g} m is already set, by another entry or "
                "by a bearing, where it is zero; remove this entry"
            )
        taken.append(point.at)


def check_span(entry: str, start: float, end: float, length: float) -> None:
    require_on_shaft(entry, start, length)
    require_on_shaft(entry, end, length)
    if end <= start:
        raise InputError(f"{entry}: it ends at {end:g} m, which is not past its start, {start:g} m")


def require_on_shaft(entry: str, at: float, length: float) -> None:
    if not -SAME_PLACE * length <= at <= (1 + SAME_PLACE) * length:
        millimetres = length * 10 < at <= length * 1000
        cure = f"if that is in mm, write {at / 1000:g}" if millimetres else "move it onto the shaft"
        raise InputError(
            f"{entry}: {at:g} m is off the shaft, which runs from 0 to {length:g} m; {cure}"
        )


def check_material(material: Material) -> None:
    for size in ("density", "youngs_modulus", "shear_modulus", "damping_order"):
        _require_size("material", size, getattr(material, size))
    if material.shear_factor is not None:
        _require_size("material", "shear_factor", material.shear_factor)
    if material.damping_order > 1:
        raise InputError("material: damping_order must be at most 1, which is viscous damping")
    if not 0 <= material.damping_relaxation * material.youngs_modulus <= material.damping_modulus:
        raise InputError(
            "material: damping_relaxation must lie between 0 and damping_modulus / "
            "youngs_modulus, or the material would give out energy"
        )


def _require_size(entry: str, size: str, value: float, zero_allowed: bool = False) -> None:
    if not cmath.isfinite(value) or value < 0 or (value == 0 and not zero_allowed):
        least = "zero or more" if zero_allowed else "more than zero"
        raise InputError(f"{entry}: {size} must be {least}, not {value:g}")


def _check_segment(entry: str, segment: Segment) -> None:
    _require_size(entry, "length", segment.length)
    _require_size(entry, "outer_diameter", segment.outer_diameter)
    _require_size(entry, "inner_diameter", segment.inner_diameter, zero_allowed=True)
    _require_size(entry, "external_damping", segment.external_damping, zero_allowed=True)
    if segment.inner_diameter >= segment.outer_diameter:
        raise InputError(
            f"{entry}: a bore of {segment.inner_diameter:g} m does not fit in a shaft of "
            f"{segment.outer_diameter:g} m; the inner diameter must be the smaller"
        )


def _check_bearing(entry: str, bearing: Bearing) -> None:
    if any(later <= earlier for earlier, later in pairwise(bearing.speeds)):
        raise InputError(f"{entry}: its speeds must rise; sort them and their coefficients")
    for name, table in (("stiffness", bearing.stiffness), ("damping", bearing.damping)):
        if not table or len(table) not in (1, len(bearing.speeds)):
            raise InputError(f"{entry}: give one {name}, or one for each of its speeds")
        if not np.isfinite(table).all():
            raise InputError(f"{entry}: the {name} must be finite")


def rotor_cautions(rotor: Rotor, speeds: Sequence[float] = ()) -> tuple[Caution, ...]:
    """What is possible but probably a slip, and bearing tables that `speeds` run past."""
    return (
        *(Caution("millimetres", message) for message in _millimetres(rotor)),
        *(Caution("unlikely-rotor", message) for message in _unlikely(rotor)),
        *(Caution("bearing-table", message) for message in _past_tables(rotor, speeds)),
    )


@contextmanager
def hinting(rotor: Rotor) -> Iterator[None]:
    """Add to any failure inside what looks mistyped in the rotor, as that is often its cause."""
    try:
        yield
    except (InputError, np.linalg.LinAlgError) as error:
        cause = str(error) if isinstance(error, InputError) else "the model cannot be solved"
        hints = [caution.message for caution in rotor_cautions(rotor)]
        raise InputError("\n".join([cause, *hints])) from None


def _listed(kind: str, numbers: list[int]) -> str:
    shown = ", ".join(f"{kind}[{number}]" for number in numbers[:3])
    return shown + (f" and {len(numbers) - 3} more" if len(numbers) > 3 else "")


def _millimetres(rotor: Rotor) -> Iterator[str]:
    cure = "Sizes are in metres: were millimetres meant?"
    numbered = list(enumerate(rotor.segments, 1))
    widest = min(2, max(0.5, 3 * rotor.length))
    if wide := [number for number, part in numbered if part.outer_diameter >= widest]:
        diameter = rotor.segments[wide[0] - 1].outer_diameter
        yield f"{_listed('segments', wide)}: a shaft {diameter:g} m thick. {cure}"
    if long := [n for n, part in numbered if part.length >= max(10, 100 * part.outer_diameter)]:
        length = rotor.segments[long[0] - 1].length
        yield f"{_listed('segments', long)}: a segment {length:g} m long. {cure}"
    elif rotor.length > 80:
        yield f"segments: the shaft is {rotor.length:g} m long. {cure}"
    discs = enumerate(rotor.discs, 1)
    if large := [number for number, disc in discs if disc.polar_inertia > 25 * disc.mass > 0]:
        yield (
            f"{_listed('discs', large)}: so much inertia for the mass needs a disc over 10 m "
            "across. Sizes are in metres and inertias in kg m²: were millimetres meant?"
        )


def _unlikely(rotor: Rotor) -> Iterator[str]:
    for material in dict.fromkeys(segment.material for segment in rotor.segments):
        # Sound travels at over 300 m/s in any shaft but a rubber one. This catches psi, too.
        if material.youngs_modulus < max(1e7, 300**2 * material.density):
            yield f"material: youngs_modulus is {material.youngs_modulus:g} Pa; steel's is 210e9."
        elif not 0 <= material.poisson_ratio <= 0.5:
            yield (
                f"material: the two moduli imply a Poisson's ratio of {material.poisson_ratio:.2f}"
                "; a metal's shear_modulus is about its youngs_modulus / 2.6."
            )
        if material.density < 100:
            yield f"material: density is {material.density:g} kg/m³; steel's is 7850."
    discs = enumerate(rotor.discs, 1)
    if flat := [n for n, disc in discs if disc.polar_inertia > 2.1 * disc.transverse_inertia]:
        yield (
            f"{_listed('discs', flat)}: no body's polar_inertia is more than twice its "
            "transverse_inertia; check both."
        )
    if len({bearing.at for bearing in rotor.bearings}) < 2:
        yield "bearings: with fewer than two, the rotor floats freely."
    for number, bearing in enumerate(rotor.bearings, 1):
        tables = np.array([*bearing.stiffness, *bearing.damping])
        if (np.diagonal(tables, axis1=1, axis2=2) < 0).any():
            yield f"bearings[{number}]: a direct coefficient is negative, as only a seal's may be."


def _past_tables(rotor: Rotor, speeds: Sequence[float]) -> Iterator[str]:
    for number, bearing in enumerate(rotor.bearings, 1):
        if len(bearing.speeds) > 1 and len(speeds):
            first, last = bearing.speeds[0], bearing.speeds[-1]
            if min(speeds) < first * 0.999 or max(speeds) > last * 1.001:
                yield (
                    f"bearings[{number}]: its coefficients are given from "
                    f"{rpm_from_rad_s(first):g} to {rpm_from_rad_s(last):g} rpm, and are held "
                    "at their end values outside that range."
                )
