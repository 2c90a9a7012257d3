"""The arithmetic of Tresser, Dolev and Bucher: from sweep angles to an unbalance.

Angles are the paper's, in degrees: lags, and weights against rotation. A sweep repeats every
180 degrees, so each angle may be given as its one or two measured values.
"""

import cmath
import math
from collections.abc import Sequence

from slowspin.core.errors import InputError
from slowspin.core.phasor import Polar

_SMALLEST_TURN_DEGREES = 0.5


def _axis(angles: float | Sequence[float]) -> float:
    """The mean of angles that are known only modulo 180."""
    listed = angles if isinstance(angles, Sequence) else [angles]
    return math.degrees(cmath.phase(sum(cmath.rect(1, 2 * math.radians(a)) for a in listed))) / 2


def unbalance_axis(
    minimum_at: float | Sequence[float],
    phase_at_maximum: float | Sequence[float],
    correction: float = 0.0,
) -> float:
    """The unbalance's angle modulo 180, by equation 29.

    `minimum_at` is the blend phase of the smallest response. The response's phase there is taken
    as 90 degrees on from its phase at the largest. `correction` is added to the blend phase.
    """
    return -(_axis(phase_at_maximum) + 90 + _axis(minimum_at) + correction) % 180


def calibration_correction(
    minimum_at: float | Sequence[float],
    phase_at_maximum: float | Sequence[float],
    known_angle: float = 0.0,
) -> float:
    """The correction that makes a sweep with a known unbalance give `known_angle`."""
    return math.remainder(unbalance_axis(minimum_at, phase_at_maximum) - known_angle, 180)


def unbalance_by_sine_rule(axis: float, trial_axis: float, trial: Polar) -> Polar:
    """The unbalance from its axis as found and its axis with `trial` added, by equation 33.

    The sign of the ratio of sines settles which end of the axis is the heavy one.
    """
    turn = math.sin(math.radians(trial_axis - axis))
    if abs(turn) < math.sin(math.radians(_SMALLEST_TURN_DEGREES)):
        raise InputError("the trial did not turn the unbalance; put a larger one square to it")
    size = trial.amplitude * math.sin(math.radians(trial.degrees - trial_axis)) / turn
    return Polar(abs(size), (axis + 180 * (size < 0)) % 360)
