"""The one mounting step: turn an ideal weight into pieces that the plane can take."""

import cmath
import contextlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from slowspin.balancing.solution import each
from slowspin.balancing.stock import choose_stock
from slowspin.core.arrays import Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Correction, Result
from slowspin.core.vocabulary import Plane, Weight

_FREE_POSITIONS = 24
_IN_HOLE = math.radians(0.5)


def split_weight(mass: complex, holes: ArrayLike, *, max_each: ArrayLike | None = None) -> Floats:
    """Split a weight between holes, with the least total mass.

    It goes in the two holes on either side of it, unless `max_each` spreads it farther.

    Parameters
    ----------
    mass
        The complex weight, in any unit.
    holes
        The free holes' phasor angles, in radians.
    max_each
        The most for a hole, in the unit of `mass`: one number, or one for each hole.

    Returns
    -------
    Floats
        The mass for each hole, which is 0 for an empty one.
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
    caps = each("max_each", max_each, len(angles), np.inf)
    if (masses <= caps * (1 + 1e-9)).all():
        return masses

    from scipy.optimize import linprog

    directions = np.vstack([np.cos(ahead), np.sin(ahead)])
    bounds = [(0.0, cap / abs(mass)) for cap in caps.tolist()]
    spread = linprog(np.ones(len(angles)), A_eq=directions, b_eq=[1, 0], bounds=bounds).x
    if spread is None:
        raise InputError("the free holes cannot hold the weight within max_hole_mass; raise it")
    return np.where(spread > 1e-9, spread * abs(mass), 0.0)


def sliding_pair(mass: complex, each: float) -> tuple[complex, complex]:
    """Two weights of `each` on either side of `mass` that add up to it, or come nearest."""
    middle, spread = cmath.phase(mass), math.acos(min(1.0, abs(mass) / (2 * each)))
    return cmath.rect(each, middle + spread), cmath.rect(each, middle - spread)


def combine(weights: Sequence[Weight], radius: float | None) -> complex:
    """Add up several weights in one plane, each at its own radius.

    Parameters
    ----------
    weights
        The weights. One with no radius of its own is at `radius`.
    radius
        The plane's radius in m. It may be None if no weight has its own.

    Returns
    -------
    complex
        The one mass in kg at `radius` that has the same unbalance.
    """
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
    plane: Plane,
    mass: complex,
    *,
    last: complex | None = None,
    last_pieces: Sequence[Weight] = (),
    uncertainty: float | None = None,
) -> Correction:
    """Turn a weight into what can be mounted on a plane, given its holes, stock and limits.

    Parameters
    ----------
    plane
        The plane.
    mass
        The complex total that is wanted, in kg at the plane's radius.
    last
        What the last run carried in this plane, in kg, if that run carried any weight at all.
    last_pieces
        The pieces of that weight. The increment leaves room for them, and has no pieces of its own
        if it cannot be mounted.
    uncertainty
        The radius of the total's 95 % circle, in kg.

    Returns
    -------
    Correction
        The pieces. Its `mass` is what they really add up to.
    """
    try:
        total, pieces = _pieces(plane, mass, np.zeros(len(plane.holes)), plane.max_mass)
    except InputError as error:
        raise InputError(f"plane '{plane.name}': {error}") from None
    # Sliding weights are moved to their new places, so there is nothing to add to them.
    increment, extra = (None, ()) if last is None or plane.sliding else (total, pieces)
    if last and not plane.sliding:
        increment, extra = _increment(plane, mass, last, last_pieces)
    return Correction(plane.name, total, uncertainty, increment, pieces, plane.remove, extra)


def mountable_weights(corrections: Sequence[Correction]) -> list[Weight]:
    """The pieces to put on the as-found rotor."""
    return [
        piece
        for correction in corrections
        for piece in correction.split or [Weight(correction.plane, correction.mass)]
    ]


def trial_weight(plane: Plane, wanted: float) -> Weight:
    """About the plane's stated trial mass, or else `wanted` kg, at its first free place.

    It keeps to the limits and the stock, in one piece: pieces that partly cancel magnify errors.
    """
    most = min(plane.max_mass or math.inf, plane.max_hole_mass or math.inf)
    sizes = [size for size in plane.stock if size <= most and not plane.sliding]
    wanted = min(plane.trial_mass or wanted, most)
    mass = min(sizes, key=lambda size: abs(math.log(size / wanted)), default=wanted)
    for hole, angle in enumerate(plane.holes):
        if hole not in plane.blocked:
            return Weight(plane.name, cmath.rect(mass, angle), plane.radius, hole=hole)
    return Weight(plane.name, complex(mass), plane.radius)


def pieces_now(result: Result, correction: Correction) -> tuple[Weight, ...]:
    """What is still to be mounted or taken away, each piece at its own angle."""
    sign = -1 if correction.remove else 1
    if result.is_trim and correction.increment is not None:
        mass, split = correction.increment, correction.increment_split
    else:
        mass, split = correction.mass, correction.split
    return split or ((Weight(correction.plane, sign * mass),) if mass else ())


def _increment(
    plane: Plane, total: complex, last: complex, last_pieces: Sequence[Weight]
) -> tuple[complex, tuple[Weight, ...]]:
    """The total can be mounted, so an increment that cannot is no reason to stop."""
    if abs(total - last) < 1e-6 * abs(last):
        return 0j, ()
    with contextlib.suppress(InputError):
        added, pieces = _pieces(plane, total - last, _loads(plane, last_pieces), None)
        # Rounding to the stock must not take the sum past the plane's limit.
        if abs(last + added) <= max(plane.max_mass or math.inf, abs(total)) * (1 + 1e-6):
            return added, pieces
    return total - last, ()


def _loads(plane: Plane, weights: Sequence[Weight]) -> Floats:
    """The mass that each hole holds, or has lost if the plane's material is removed."""
    loads = np.zeros(len(plane.holes))
    for weight in weights if plane.holes else ():
        direction = -weight.mass if plane.remove else weight.mass
        offsets = np.abs(np.angle(direction * np.exp(-1j * np.array(plane.holes))))
        if offsets.min() < _IN_HOLE and weight.radius in (None, plane.radius):
            loads[offsets.argmin()] += abs(weight.mass)
    return loads


def _pieces(
    plane: Plane, mass: complex, loads: Floats, max_mass: float | None
) -> tuple[complex, tuple[Weight, ...]]:
    sign = -1 if plane.remove else 1
    wanted = sign * mass
    taken = {*plane.blocked, *(np.flatnonzero(loads).tolist() if plane.stock else ())}
    free = [index for index in range(len(plane.holes)) if index not in taken]
    angles = np.array([plane.holes[index] for index in free])
    is_pair = len(plane.stock) == 1 and plane.max_pieces == 2 and not plane.holes
    if is_pair and (mass or plane.sliding):
        pair = tuple(Weight(plane.name, piece) for piece in sliding_pair(wanted, plane.stock[0]))
        return sign * combine(pair, None) if mass else 0j, pair
    if plane.stock:
        if not plane.holes:
            angles = cmath.phase(wanted) + np.arange(_FREE_POSITIONS) * math.tau / _FREE_POSITIONS
        sizes = [size for size in plane.stock if size <= (plane.max_hole_mass or math.inf)]
        masses = choose_stock(wanted, angles, sizes, max_pieces=plane.max_pieces, max_mass=max_mass)
    elif plane.holes:
        room = np.maximum((plane.max_hole_mass or math.inf) - loads[free], 0)
        masses = split_weight(wanted, angles, max_each=room)
    else:
        return mass, (Weight(plane.name, wanted),) if plane.remove and mass else ()
    pieces = tuple(
        Weight(plane.name, cmath.rect(masses[i], angles[i]), hole=free[i] if free else None)
        for i in np.flatnonzero(masses)
    )
    return (sign * combine(pieces, None) if plane.stock else mass), pieces
