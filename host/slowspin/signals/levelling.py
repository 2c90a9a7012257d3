"""Rescale a tachometer whose levels wander, as a magnetic pickup's grow with speed."""

from dataclasses import dataclass, replace

import numpy as np

from slowspin.core.arrays import Floats
from slowspin.signals.channel import PIECE_SAMPLES, Channel

_BLOCKS_IN_WINDOW = 5
# Where pulses are absent, this keeps the noise from being blown up to their size.
_LEAST_SWING = 0.1


@dataclass(frozen=True, eq=False)
class _Levelled:
    tach: Channel
    centres: Floats
    lows: Floats
    swings: Floats

    def __len__(self) -> int:
        return len(self.tach.samples)

    def __getitem__(self, index: slice, /) -> Floats:
        start, stop, _ = index.indices(len(self))
        at = np.arange(start, stop)
        lows, swings = (np.interp(at, self.centres, level) for level in (self.lows, self.swings))
        return (self.tach.read(start, stop) - lows) / swings


def levelled(tach: Channel, turn_s: float) -> Channel:
    """The same signal, running from 0 to 1 within every few turns of `turn_s`."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    block = max(8, round(turn_s * tach.rate_hz))
    piece = block * max(1, PIECE_SAMPLES // block)
    lows, highs = [], []
    for start in range(0, len(tach.samples), piece):
        values = tach.read(start, start + piece)
        starts = np.arange(0, len(values), block)
        lows.append(np.minimum.reduceat(values, starts))
        highs.append(np.maximum.reduceat(values, starts))
    low = minimum_filter1d(np.concatenate(lows), _BLOCKS_IN_WINDOW, mode="nearest")
    swing = maximum_filter1d(np.concatenate(highs), _BLOCKS_IN_WINDOW, mode="nearest") - low
    swing = np.maximum(swing, _LEAST_SWING * swing.max() or 1.0)
    centres = (np.arange(len(low)) + 0.5) * block
    return replace(tach, samples=_Levelled(tach, centres, low, swing))
