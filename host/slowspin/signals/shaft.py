"""The shaft's angle against time, from pulses that are quantised, noisy and sometimes absent."""

import math
from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Floats
from slowspin.signals.pulses import PulseTrain, timing_noise

_STIFFNESS_DECADES = (-4.0, 8.0)


@dataclass(frozen=True, eq=False)
class Shaft:
    """When each turn of an unbroken stretch starts, and the seconds per turn at that moment."""

    pulses_s: Floats
    periods_s: Floats

    def times_at(self, first: int, stop: int, fractions: Floats) -> Floats:
        """When turns `first` to `stop` reach each fraction of a turn, by cubic interpolation."""
        f = fractions
        basis = np.array(
            [np.ones_like(f), f * f * (3 - 2 * f), f * (1 - f) ** 2, f * f * (f - 1)],
        )
        pulses, periods = self.pulses_s[first : stop + 1], self.periods_s[first : stop + 1]
        terms = np.column_stack((pulses[:-1], np.diff(pulses), periods[:-1], periods[1:]))
        return terms @ basis


def fit_shaft(train: PulseTrain, resolution_s: float, *, stepped: bool) -> Shaft:
    """Smooth the pulse times just as far as their timing noise explains.

    The smoother is Whittaker's, with a penalty on the third derivative of angle by time. It
    leaves a steady acceleration untouched, and fills in missing pulses on the way.
    """
    from scipy.linalg import solveh_banded

    times = train.times_s
    turns = np.arange(len(times))
    noise = max(timing_noise(times), resolution_s / math.sqrt(12) if stepped else 0.0)
    known = np.isfinite(times)
    filled = np.interp(turns, turns[known], times[known])
    periods = np.gradient(filled)
    bands, pull = _jerk_penalty(filled)

    def shifts(decades: float) -> Floats:
        # Solving for the small shifts, not for the large times, keeps the precision.
        system = bands.copy()
        system[0] += known / 10**decades
        return periods * solveh_banded(system, pull, lower=True, check_finite=False)

    lowest, highest = _STIFFNESS_DECADES
    while highest - lowest > 0.2:
        middle = (lowest + highest) / 2
        explained = np.std(shifts(middle)[known]) < noise
        lowest, highest = (middle, highest) if explained else (lowest, middle)
    pulses = filled + shifts(lowest)
    if np.any(np.diff(pulses) <= 0):
        pulses = filled
    gaps = np.diff(pulses)
    around = np.minimum(np.append(gaps, np.inf), np.insert(gaps, 0, np.inf))
    # These bounds keep the angle rising within every turn.
    return Shaft(pulses, np.clip(np.gradient(pulses, edge_order=2), 0.3 * around, 3 * around))


def _jerk_penalty(times: Floats) -> tuple[Floats, Floats]:
    """DᵀD as lower bands, and DᵀD n, where D takes third divided differences of the turns n."""
    rows = len(times) - 3
    nodes = np.array([times[i : i + rows] for i in range(4)])
    nodes = 3 * (nodes - nodes[0]) / (nodes[3] - nodes[0])
    stencil = [6 / math.prod(nodes[i] - nodes[j] for j in range(4) if j != i) for i in range(4)]
    jerk = sum(i * stencil[i] for i in range(4))
    bands, pull = np.zeros((4, len(times))), np.zeros(len(times))
    for i in range(4):
        pull[i : i + rows] += stencil[i] * jerk
        for j in range(i, 4):
            bands[j - i, i : i + rows] += stencil[i] * stencil[j]
    return bands, pull
