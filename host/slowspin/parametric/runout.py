"""Separate a probe's runout from the rotor's own response at slow roll."""

from collections.abc import Sequence

import numpy as np

from slowspin.core.arrays import Complexes
from slowspin.core.measurements import Phasors
from slowspin.parametric.modal_rig import ModeChannel


def true_runout(channels: Sequence[ModeChannel], slow: Phasors, spinning: Phasors) -> Complexes:
    """The slow-roll vector less the unbalance's response there, from runs with the same weights.

    Left in, that response would be subtracted again after the unbalance has gone, and a trim
    would put it back: 1.3 % of it for a slow roll at an eighth of the spin speed.
    """
    runout = np.array(slow.one_x)
    for channel in channels:
        at_slow, at_spin = (
            run.speed**2 * channel.mode.receptance(run.speed) for run in (slow, spinning)
        )
        growth = channel.coordinate(spinning.one_x) - channel.coordinate(slow.one_x)
        runout = runout - channel.probe_shape * growth * at_slow / (at_spin - at_slow)
    return runout
