"""Count the samples that an amplifier or a converter has flattened."""

import numpy as np

from slowspin.core.arrays import Floats


def clipped_samples(values: Floats, full_scale: float | None) -> int:
    """Samples at a known full scale, or piled up on a flat top or bottom below it."""
    top, bottom = values.max(), values.min()
    if top == bottom:
        return 0
    count = 0
    for extreme in (top, bottom):
        at_extreme = values == extreme
        piled = int(np.count_nonzero(at_extreme))
        if full_scale is not None and abs(extreme) >= full_scale:
            count += piled
        elif piled >= 6 and np.any(at_extreme[2:] & at_extreme[1:-1] & at_extreme[:-2]):
            depths = np.abs(values[~at_extreme] - extreme)
            beside = np.count_nonzero(depths <= max(0.01 * (top - bottom), depths.min()))
            # The crest of a coarsely quantised sine holds up to 2.4 times the next level.
            count += piled if piled > 3 * beside else 0
    return count
