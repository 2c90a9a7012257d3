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

from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError
from slowspin.core.measurements import Envelope
from slowspin.parametric.envelope_fit import modal_envelope
from slowspin.parametric.modal_rig import ModeChannel

BRACKET = math.radians(10)
_SETTLED_SHARE = 0.3
_BEATS_PER_WINDOW = 4
_SECOND_BRANCH = 0.4  # of the response at the maximum, still left at the minimum


@dataclass(frozen=True)
class Point:
    """The modal response at the end of a dwell."""

    blend_phase: float
    response: complex


@dataclass(frozen=True)
class Approach:
    """The responses at the maximum, then forward at `blend_phase`, and back half a turn before."""

    blend_phase: float
    peak: complex
    forward: complex
    back: complex

    @property
    def gap(self) -> complex:
        return self.forward - self.back

    @property
    def on_two_branches(self) -> bool:
        """Whether the response was still large, and of the same sign, on both sides."""
        kept = min((end * self.peak.conjugate()).real for end in (self.forward, self.back))
        return kept > _SECOND_BRANCH * abs(self.peak) ** 2


@dataclass(frozen=True)
class Minimum:
    """Radians. `axis` is the response's direction at its largest, as seen from the minimum.

    `step` is how far `blend_phase` lies from the nearest that was tried.
    """

    blend_phase: float
    axis: float
    step: float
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


def locate_minimum(approaches: Sequence[Approach]) -> Minimum:
    """The minimum is the zero of the gap between the two ways. Needs two approaches or more."""
    # Outside the hysteresis one way has jumped, which tells the side but not the distance.
    inside = [one for one in approaches if one.on_two_branches]
    usable = inside or approaches
    # Each after the first two was made at the best guess so far.
    nearest = usable[-1] if len(usable) > 2 else min(usable, key=lambda one: abs(one.gap))
    turned = np.array([one.blend_phase - nearest.blend_phase for one in usable])
    if len(usable) == 1:
        side = (nearest.gap * nearest.peak.conjugate()).real
        axis, step = cmath.phase(nearest.peak), math.copysign(BRACKET / 2, side)
    else:
        # The gap is a sine of the blend phase near the minimum, so the near approaches count most.
        weights = 1 / np.maximum(np.abs(np.sin(turned)), BRACKET) ** 2
        design = np.column_stack([np.cos(turned), np.sin(turned)]) * weights[:, None]
        slope = complex(np.linalg.lstsq(design, weights * [one.gap for one in usable])[0][1])
        # The cubic term turns the response at the maximum, so its axis is read near the minimum:
        # the branches' own direction, or that in which a single branch passes by zero.
        axis = cmath.phase(nearest.forward + nearest.back if inside else slope)
        gap, rate = ((value * cmath.exp(-1j * axis)).real for value in (nearest.gap, slope))
        step = math.remainder(math.atan2(-gap, rate), math.pi)
    return Minimum(nearest.blend_phase + step, axis, abs(step), bool(inside))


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
