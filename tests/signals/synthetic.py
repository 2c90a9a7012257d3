"""Recordings made from a closed-form shaft angle, so that the right phasors are known."""

from dataclasses import dataclass

import numpy as np

from slowspin.core import to_lag
from slowspin.signals import Channel


@dataclass
class Spin:
    """A shaft whose speed wanders by `drift` either way, and starts part-way through a turn."""

    hz: float = 24.7
    rate_hz: float = 5120.0
    seconds: float = 8.0
    drift: float = 0.0

    def __post_init__(self):
        self.times = np.arange(round(self.seconds * self.rate_hz)) / self.rate_hz
        wander = self.drift * (1 - np.cos(1.3 * self.times)) / 1.3
        self.turns = 0.37 + self.hz * (self.times + wander)

    def wave(self, amplitude, lag_degrees, order=1):
        return amplitude * np.cos(2 * np.pi * order * self.turns - np.radians(lag_degrees))

    def pulses(self, width=0.1, *, extra=0.0, missing=0.0, seed=0):
        """Sets `n_extra` and `n_missing` to the faults put in, away from the ends."""
        random = np.random.default_rng(seed)
        turn, fraction = np.divmod(self.turns, 1)
        high = fraction < width
        inner = random.permutation(np.arange(8, int(turn[-1]) - 8))
        self.n_missing, self.n_extra = round(missing * turn[-1]), round(extra * turn[-1])
        high &= ~np.isin(turn, inner[: self.n_missing])
        for n in random.permutation(inner)[: self.n_extra]:
            at = n + width + (1 - width) * random.uniform(0.15, 0.7)
            high |= (self.turns >= at) & (self.turns < at + 0.015)
        return high.astype(float)

    def channel(self, samples, name="probe", unit=""):
        return Channel(name, samples, self.rate_hz, unit)


def errors(phasor, amplitude, lag_degrees):
    """The error in percent and in degrees."""
    found = to_lag(phasor)
    turned = (found.degrees - lag_degrees + 180) % 360 - 180
    return abs(100 * (found.amplitude / amplitude - 1)), abs(turned)


def assert_close(phasor, amplitude, lag_degrees, percent=0.5, degrees=0.5):
    off = errors(phasor, amplitude, lag_degrees)
    assert off[0] < percent and off[1] < degrees, to_lag(phasor)


def codes(analysis):
    return [warning.code for warning in analysis.warnings]


def run_up(modes, *, first_hz=8.0, last_hz=70.0, seconds=60.0, rate_hz=2000.0):
    """Pulses and the displacement, by integrating q'' + 2ζωq' + ω²q = -u (cos(θ - φ))''."""
    from scipy.signal import lsim

    times = np.arange(int(seconds * rate_hz)) / rate_hz
    slope = (last_hz - first_hz) / seconds
    turns = first_hz * times + slope * times**2 / 2
    motion = np.zeros_like(times)
    for hz, damping, size, lag_degrees in modes:
        omega, heavy = 2 * np.pi * hz, size * np.cos(2 * np.pi * turns - np.radians(lag_degrees))
        motion += lsim(([-1, 0, 0], [1, 2 * damping * omega, omega**2]), heavy, times)[1]
    return (turns % 1 < 0.2).astype(float), motion
