"""Find the blend phase of the smallest response, on one branch or between two.

Half a turn of the blend only reverses the response, so two minima lie a quarter turn either side
of a maximum. Each is approached from that maximum, one forward and one back, and the minimum is
where the two signed responses are equal. On a single branch both are then zero, and the sweep's
lag cancels. Where two branches coexist, it is their crossing (Tresser, Dolev and Bucher, 3.2.1).
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.measurements import Envelope
from slowspin.parametric.envelope_fit import modal_envelope
from slowspin.parametric.modal_rig import ModeChannel

_SETTLED_SHARE = 0.5
_BEATS_PER_WINDOW = 4
_SECOND_BRANCH = 0.5  # of the response at the maximum, still left at the minimum


@dataclass(frozen=True)
class Point:
    """The modal response at the end of a dwell."""

    blend_phase: float
    response: complex


@dataclass(frozen=True)
class Minimum:
    """Radians. `axis` is the response's direction at its largest, as seen from the minimum.

    `sigma` is the rms error of `blend_phase`. `shift` is how far it lies from the first guess.
    """

    blend_phase: float
    axis: float
    sigma: float
    shift: float
    two_branches: bool


def settled_point(channel: ModeChannel, dwell: Envelope) -> Point:
    values = modal_envelope(channel, dwell)
    if len(values) < 4:
        raise InputError(
            f"mode {channel.number}: too little of the envelope arrived; check the link"
        )
    tail = values[-math.ceil(_SETTLED_SHARE * len(values)) :]
    # The 1X beats in the envelope, and a smooth window leaves it out.
    window = np.sin(math.pi * (np.arange(len(tail)) + 0.5) / len(tail)) ** 2
    return Point(dwell.law.blend_phase, complex(window @ tail / window.sum()))


def _responses(points: Sequence[Point]) -> Complexes:
    return np.array([point.response for point in points])


def _principal_axis(responses: Complexes) -> float:
    return cmath.phase(complex((responses**2).sum())) / 2


def coarse_maximum(points: Sequence[Point]) -> float:
    """From a whole turn swept each way: the blend phase of a largest response.

    A rotor that never left one branch has only one maximum on it, and that is the one returned.
    """
    responses = _responses(points)
    signed = (responses * cmath.exp(-1j * _principal_axis(responses))).real
    phases = np.array([point.blend_phase for point in points])
    return cmath.phase(complex(signed @ np.exp(1j * phases)) * math.copysign(1, signed.sum()))


def locate_minimum(
    guess: float,
    offsets: Floats,
    peak: Point,
    ahead: Sequence[Point],
    back: Sequence[Point],
) -> Minimum:
    """`ahead` were at `guess` + `offsets`, and `back` half a turn before those.

    `peak` is the dwell at the maximum from which they started.
    """
    forward, backward = _responses(ahead), _responses(back)
    least = np.abs(np.concatenate([forward, backward])).min()
    two_branches = bool(least > _SECOND_BRANCH * abs(peak.response))
    # The direction in which the response flips is free of the cubic term's turn at the maximum.
    flips = np.concatenate(
        [forward + backward, forward - forward.mean(), backward - backward.mean()]
    )
    axis = _principal_axis(flips)
    gaps = ((forward - backward) * cmath.exp(-1j * axis)).real
    slope, middle = np.polyfit(offsets, gaps, 1)
    shift = float(np.clip(-middle / slope, -math.pi / 4, math.pi / 4)) if slope else 0.0
    scatter = float(np.linalg.norm(gaps - middle - slope * offsets)) / math.sqrt(len(offsets) - 2)
    lever = math.sqrt(1 / len(offsets) + shift**2 / float(offsets @ offsets))
    sigma = min(scatter / abs(slope) * lever, math.pi / 2) if slope else math.pi / 2
    return Minimum(guess + shift, axis, float(sigma), shift, two_branches)


def resonance_from_ringing(
    channel: ModeChannel, dwells: Sequence[Envelope], speed: float
) -> tuple[float, float]:
    """The natural frequency and damping ratio, from dwells with the blend alone.

    The envelope nears each new steady state as e^{λt}, with λ = -ζω + i(ω - ω_r), the blend's own
    shift included. Smoothing keeps that form, so each value is e^{λ step} times an earlier one,
    plus a constant.
    """
    response, block_s = dwells[0].law.response_frequency, dwells[0].block_s
    beat = abs(math.remainder(response - speed, math.tau / block_s))
    length = max(round(_BEATS_PER_WINDOW * math.tau / max(beat, 1e-9) / block_s), 8)
    step = length // 2
    window = np.sin(math.pi * (np.arange(length) + 0.5) / length) ** 4
    top, bottom = 0j, 0.0
    for dwell in dwells:
        if len(dwell.times) < length + 2 * step:
            raise InputError(f"mode {channel.number}: too little of the envelope arrived to fit")
        times = np.array(dwell.times)
        even = np.arange(times[0], times[-1], block_s)  # a lost block is bridged
        values = np.interp(even, times, modal_envelope(channel, dwell))
        smooth = np.convolve(values, window, "valid")
        earlier, later = (part - part.mean() for part in (smooth[:-step], smooth[step:]))
        top += complex(earlier.conj() @ later)
        bottom += float(np.linalg.norm(earlier)) ** 2
    rate = cmath.log(top / bottom) / (step * block_s) if top else 0j
    frequency = response + rate.imag
    return frequency, -rate.real / frequency
