"""Rigid rotors: static and couple parts, hard bearings, and the size of a trial weight."""

import numpy as np
from numpy.typing import ArrayLike

from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError
from slowspin.core.units import STANDARD_GRAVITY


def static_and_couple(first: complex, second: complex) -> tuple[complex, complex]:
    """Split two planes' unbalances into S and C, with first = S/2 + C and second = S/2 - C."""
    return first + second, (first - second) / 2


def hard_bearing_influence(
    bearings: tuple[float, float], planes: ArrayLike, speed: float
) -> Complexes:
    """The force in N on two stiff bearings for each kg m in each plane, by the lever rule.

    Positions are along the shaft, and a plane may be overhung. `speed` is in rad/s.
    """
    left, right = bearings
    if left == right:
        raise InputError("the two bearings are at the same place")
    share = (np.asarray(planes, complex) - left) / (right - left)
    return np.array([(1 - share) * speed**2, share * speed**2])


def trial_unbalance(rotor_mass: float, speed: float, *, force_share: float = 0.1) -> float:
    """The kg m whose force at `speed` (rad/s) is a tenth of the weight of `rotor_mass` (kg)."""
    if not (rotor_mass > 0 and speed > 0):
        raise InputError("the rotor's mass and speed must be more than zero")
    return force_share * rotor_mass * STANDARD_GRAVITY / speed**2
