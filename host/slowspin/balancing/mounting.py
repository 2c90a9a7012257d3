"""The one mounting step: turn an ideal weight into pieces that the plane can take."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from slowspin.balancing.stock import choose_stock
from slowspin.core.arrays import Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Correction
from slowspin.core.vocabulary import Plane, Weight

_FREE_POSITIONS = 24


def split_weight(mass: complex, holes: ArrayLike, *, max_each: float | None = None) -> Floats:
    """The masses, one a hole, of least total whose sum is `mass`. Holes are phasor angles.

    Those are the two holes on either side, unless `max_each` spreads the weight farther.
    """
    angles = np.asarray(holes, float)
    masses = np.zeros(len(angles))
    if not mass:
        return masses
    if not len(angles):
        raise InputError("every hole is blocked")
    ahead = (angles - cmath.phase(mass)) % math.tau
    after, before = int(ahead.argmin()), int(ahead.argmax())
    gap_after, gap_before = ahead[after], math.tau - ahead[before]
    if min(gap_after, gap_before) < 1e-7:
        masses[after if gap_after < gap_before else before] = abs(mass)
    elif gap_after + gap_before < math.pi - 1e-7:
        scale = abs(mass) / math.sin(gap_after + gap_before)
        masses[after], masses[before] = scale * math.sin(gap_before), scale * math.sin(gap_after)
    else:
        raise InputError(
            "the free holes on either side of the weight are 180 degrees or more apart; "
            "free a hole between them, or remove material opposite"
        )
    if max_each is None or masses.max() <= max_each * (1 + 1e-9):
        return masses

    from scipy.optimize import linprog

    directions = np.vstack([np.cos(ahead), np.sin(ahead)])
    spread = linprog(
        np.ones(len(angles)), A_eq=directions, b_eq=[abs(mass) / max_each, 0], bounds=(0, 1)
    ).x
    if spread is None:
        raise InputError("the free holes cannot hold the weight within max_hole_mass; raise it")
    return np.where(spread > 1e-9, spread * max_each, 0.0)


def combine(weights: list[Weight] | tuple[Weight, ...], radius: float | None) -> complex:
    """The one mass at `radius` that equals several in a plane, each at its own radius."""
    total = 0j
    for weight in weights:
        if weight.radius is None:
            total += weight.mass
        elif radius:
            total += weight.mass * weight.radius / radius
        else:
            raise InputError(
                f"a weight in plane '{weight.plane}' has its own radius; give the plane a radius_mm"
            )
    return total


def mount(
    plane: Plane, mass: complex, *, last: complex | None = None, uncertainty: float | None = None
) -> Correction:
    """The correction as it can be mounted. Its `mass` is what the pieces really add up to.

    `last` is what the last run carried in this plane, if that run carried any weight at all.
    """
    try:
        total, pieces = _pieces(plane, mass, 0j)
    except InputError as error:
        raise InputError(f"plane '{plane.name}': {error}") from None
    increment = None
    extra: tuple[Weight, ...] = ()
    if last is not None:
        try:
            increment, extra = _pieces(plane, mass - last, last) if last else (total, pieces)
        except InputError:
            increment = mass - last  # the total can be mounted, so this is no reason to stop
    return Correction(plane.name, total, uncertainty, increment, pieces, plane.remove, extra)


def _pieces(plane: Plane, mass: complex, present: complex) -> tuple[complex, tuple[Weight, ...]]:
    sign = -1 if plane.remove else 1
    wanted = sign * mass
    free = [index for index in range(len(plane.holes)) if index not in plane.blocked]
    angles = np.array([plane.holes[index] for index in free])
    if plane.stock:
        if not plane.holes:
            angles = cmath.phase(wanted) + np.arange(_FREE_POSITIONS) * math.tau / _FREE_POSITIONS
        sizes = [size for size in plane.stock if size <= (plane.max_hole_mass or math.inf)]
        masses = choose_stock(
            wanted,
            angles,
            sizes,
            max_pieces=plane.max_pieces,
            max_mass=None if present else plane.max_mass,
        )
    elif plane.holes:
        masses = split_weight(wanted, angles, max_each=plane.max_hole_mass)
    else:
        return mass, (Weight(plane.name, wanted),) if plane.remove and mass else ()
    pieces = tuple(
        Weight(plane.name, cmath.rect(masses[i], angles[i]), hole=free[i] if free else None)
        for i in np.flatnonzero(masses)
    )
    return (sign * combine(pieces, None) if plane.stock else mass), pieces
