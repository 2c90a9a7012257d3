"""An estimate of one mode's unbalance, and the errors that averaging does not remove."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slowspin.core.measurements import Phasors
from slowspin.parametric.modal_rig import ModeChannel

# 95 % of errors lie within this many rms errors if they fall on a line, and more if they don't.
_COVERAGE = 1.96
_UNIFORM_RMS = 1 / math.sqrt(3)


@dataclass(frozen=True)
class Estimate:
    """A modal unbalance along the rig's axis, with the rms of its random error."""

    unbalance: complex
    sigma: float


def noise_as_unbalance(channel: ModeChannel, run: Phasors, speed: float) -> float:
    """The rms unbalance that the scatter of `run` would mimic at `speed`."""
    noise = float(np.linalg.norm(channel.filter * run.sigma))
    return noise / abs(speed**2 * channel.mode.receptance(speed))


def uncertainty(
    channel: ModeChannel,
    estimate: Estimate,
    channels: Sequence[ModeChannel],
    slow: Phasors,
    spinning: Phasors,
) -> float:
    """The radius of the 95 % circle: noise, runout, coil gains, probe gains and mode shapes.

    Tolerances count as uniform. A coil's gain scales the trial force and so the answer. A probe's
    gain, or an error in a shape, leaks the other modes' 1X through the modal filter, which is
    what limits a high mode: it barely shows at slow speed.
    """
    rig, speed = channel.rig, spinning.speed
    size = abs(estimate.unbalance)
    shares = channel.coil_shape * channel.distribution
    errors = [
        size * float(np.linalg.norm(shares * [coil.gain_tolerance for coil in rig.coils])),
        size * channel.mode.shape_tolerance * float(np.linalg.norm(shares)),
    ]
    response = abs(speed**2 * channel.mode.receptance(speed))
    for other in channels:
        if other is not channel:
            motion = abs(other.coordinate(spinning.one_x) - other.coordinate(slow.one_x))
            tolerances = np.hypot(
                [p.gain_tolerance for p in rig.probes], other.mode.shape_tolerance
            )
            leak = float(np.linalg.norm(channel.filter * other.probe_shape * tolerances))
            errors.append(leak * motion / response)
    random = math.hypot(estimate.sigma, noise_as_unbalance(channel, slow, speed))
    return _COVERAGE * math.hypot(random, _UNIFORM_RMS * math.hypot(*errors))
