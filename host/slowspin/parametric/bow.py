"""What a slow-speed measurement means for a rotor that may be bowed.

A modal bow b and an unbalance U move the mode by b + (U + b) Ω² / (ω² - Ω² + 2iζωΩ). The slow roll
takes the first b away as runout, so U + b is what is measured, and it is what resonates.
"""

from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Complexes
from slowspin.parametric.modal_rig import ModeChannel

_NOTABLE_TRAVEL = 0.02
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class BowReading:
    """`bow` is the mode's share of the slow roll, as an unbalance. It may be probe runout.

    The amplitudes are at the critical speed, at the probe that moves most. `unbalance_only` is
    what would be left by cancelling U alone, if the slow roll is all bow.
    """

    mode: int
    measured: complex
    bow: complex
    as_found: float
    balanced: float
    unbalance_only: float
    is_notable: bool


def read_bow(channel: ModeChannel, measured: complex, runout: Complexes) -> BowReading:
    """`measured` and the results count from the zero mark."""
    bow = channel.coordinate(runout) * channel.to_rotor
    shape = np.abs(channel.probe_shape)
    reach, peak = float(shape.max()), 1 / (2j * channel.mode.damping)
    travel = abs(bow) * float(np.max(shape / [probe.trip for probe in channel.rig.probes]))
    return BowReading(
        mode=channel.number,
        measured=measured,
        bow=bow,
        as_found=reach * abs(bow + measured * peak),
        balanced=reach * abs(bow),
        unbalance_only=reach * abs(bow * peak),
        is_notable=travel > _NOTABLE_TRAVEL and abs(bow) > _NOTABLE_SHARE * abs(measured),
    )
