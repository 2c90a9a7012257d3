"""Find a mode's unbalance from its pumped envelope, with no settling and no plant values.

With S = (Ω² U + trial) e^{-ib} the 1X force as the blend carries it up to the response frequency,
the envelope obeys

    S = c₀ A' + c₁ A + c₂ A* + c₃ |A|² A + c₄ S* + c₅ |A|² S + c₆ A² S*

The trial force is known, so this is linear in U and the c's, apart from the small last three
terms, which take the previous pass's U. Each row of the fit is the equation under a smooth
window, whose derivative stands in for A' so that no noisy difference is taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.measurements import Envelope
from slowspin.parametric.estimate import Estimate
from slowspin.parametric.modal_rig import ModeChannel

_PASSES = 4
_HOPS_PER_WINDOW = 4
_BEATS_PER_WINDOW = 4.5  # puts the 1X, which beats in the envelope, past the window's main lobe
_SHORTEST_WINDOW_BLOCKS = 12
_LONGEST_WINDOW_S = 1.0
_UNKNOWNS = 8
# Overlapping windows share noise, and the model's own error is smooth: fewer rows are independent.
_ROWS_PER_DEGREE_OF_FREEDOM = 3


@dataclass(frozen=True)
class EnvelopeFit:
    """`trial` is the known force in each row of the fit, and `fitted` the model's value for it."""

    estimate: Estimate
    trial: Complexes
    fitted: Complexes


@dataclass(frozen=True)
class _Segment:
    amplitude: Complexes
    spin: Complexes  # Ω² e^{-ib}
    trial: complex  # trial e^{-ib}
    windows: Floats
    slopes: Floats


def modal_envelope(channel: ModeChannel, segment: Envelope) -> Complexes:
    return np.asarray(np.array(segment.values).reshape(-1, len(channel.filter)) @ channel.filter)


def _window_blocks(segment: Envelope, speed: float) -> int:
    block_rate = math.tau / segment.block_s
    beats = (segment.law.response_frequency + sign * speed for sign in (-1, 1))
    slowest = min(abs(math.remainder(beat, block_rate)) for beat in beats)
    seconds = min(_BEATS_PER_WINDOW * math.tau / max(slowest, 1e-9), _LONGEST_WINDOW_S)
    return max(round(seconds / segment.block_s), _SHORTEST_WINDOW_BLOCKS)


def _prepare(channel: ModeChannel, segment: Envelope) -> _Segment:
    times, speeds = np.array(segment.times), np.array(segment.speeds)
    speed = float(speeds.mean())
    length = _window_blocks(segment, speed)
    phase = math.pi * (np.arange(length) + 0.5) / length
    starts = [
        start
        for start in range(0, len(times) - length + 1, length // _HOPS_PER_WINDOW)
        # A window across a lost block would let the 1X through.
        if times[start + length - 1] - times[start] < (length - 0.5) * segment.block_s
    ]
    windows, slopes = np.zeros((2, len(starts), len(times)))
    for row, start in enumerate(starts):
        windows[row, start : start + length] = np.sin(phase) ** 4 / length
        slopes[row, start : start + length] = (
            4 * np.sin(phase) ** 3 * np.cos(phase) * math.pi / (length**2 * segment.block_s)
        )
    blend = np.exp(-1j * segment.law.blend_phase)
    return _Segment(
        amplitude=modal_envelope(channel, segment),
        spin=speeds**2 * blend,
        trial=channel.trial_force(segment.law, speed) * blend,
        windows=windows,
        slopes=slopes,
    )


def _rows(segment: _Segment, unbalance: complex) -> Complexes:
    a = segment.amplitude
    s = segment.spin * unbalance + segment.trial
    power = np.abs(a) ** 2
    terms = [-segment.spin, a, a.conj(), power * a, s.conj(), power * s, a**2 * s.conj()]
    return np.column_stack([segment.windows @ np.array(terms).T, -segment.slopes @ a])


def fit_envelope(
    channel: ModeChannel, segments: Sequence[Envelope], first_guess: complex = 0j
) -> EnvelopeFit:
    """Segments must differ in blend phase and in trial force, and share their other gains."""
    prepared = [_prepare(channel, segment) for segment in segments if segment.times]
    if sum(len(segment.windows) for segment in prepared) < 2 * _UNKNOWNS:
        raise InputError(
            f"mode {channel.number}: too little of the envelope arrived to fit; check the link"
        )
    trial = np.concatenate([s.windows.sum(axis=1) * s.trial for s in prepared])
    unbalance = first_guess
    for _ in range(_PASSES):
        design = np.vstack([_rows(segment, unbalance) for segment in prepared])
        scales = np.linalg.norm(design, axis=0)
        solver = np.linalg.pinv(design / scales) / scales[:, None]
        coefficients = solver @ trial
        unbalance = complex(coefficients[0])
    fitted = design @ coefficients
    freedom = (len(trial) - _UNKNOWNS) / _ROWS_PER_DEGREE_OF_FREEDOM
    sigma = np.linalg.norm(trial - fitted) / math.sqrt(freedom) * np.linalg.norm(solver[0])
    return EnvelopeFit(Estimate(unbalance, float(sigma)), trial, fitted)
