"""What was learned at each speed, and the run-up schedule that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slowspin.core.arrays import Complexes

SAME_SPEED = 0.02
MAX_SPEEDS = 200
_NEAR_SPEED = 0.1
_CRITICAL_BAND = 0.07


@dataclass(frozen=True, kw_only=True)
class Learned:
    """`coefficients[probe][head]` and their `sigmas`, in SI per kg m, and the best corrections."""

    speed: float
    coefficients: tuple[tuple[complex, ...], ...]
    sigmas: tuple[tuple[float, ...], ...]
    corrections: tuple[complex, ...]


@dataclass(frozen=True, kw_only=True)
class Memory:
    """`runout` is each probe's 1X at slow roll, if it has been measured."""

    speeds: tuple[Learned, ...] = ()
    runout: tuple[complex, ...] = ()

    def nearest(self, speed: float, *, within: float = _NEAR_SPEED) -> Learned | None:
        near = [entry for entry in self.speeds if abs(speed / entry.speed - 1) <= within]
        return min(near, key=lambda entry: abs(entry.speed - speed), default=None)

    def with_learned(self, new: Learned, *, shift_beyond: Sequence[float]) -> "Memory":
        """Replace this speed's entry. A change of unbalance shifts the other speeds' too.

        A change smaller than `shift_beyond` is only the dead band, and leaves them alone.
        """
        old = self.nearest(new.speed, within=SAME_SPEED)
        others = [entry for entry in self.speeds if entry is not old]
        shift = np.subtract(new.corrections, (old or new).corrections)
        if (np.abs(shift) > shift_beyond).any():
            others = [
                replace(e, corrections=tuple((shift + e.corrections).tolist())) for e in others
            ]
        if len(others) >= MAX_SPEEDS:
            others.remove(min(others, key=lambda entry: abs(entry.speed - new.speed)))
        return replace(self, speeds=tuple(sorted([*others, new], key=lambda entry: entry.speed)))

    def scheduled(self, speed: float, *, criticals: Sequence[float] = ()) -> Complexes | None:
        """The corrections for any speed: between stored speeds, a straight line.

        Through a critical speed the heads stand still, as they were at the stored speed nearest
        to it, because that is where its mode was seen best.
        """
        if not self.speeds:
            return None
        knots = {entry.speed: entry.corrections for entry in self.speeds}
        for critical in criticals:
            nearest = min(self.speeds, key=lambda entry: abs(np.log(entry.speed / critical)))
            for edge in (1 - _CRITICAL_BAND, 1 + _CRITICAL_BAND):
                knots.setdefault(critical * edge, nearest.corrections)
        speeds = sorted(knots)
        columns = np.array([knots[knot] for knot in speeds]).T
        return np.array([np.interp(speed, speeds, column) for column in columns], complex)
