"""A stand-in for a session, whose rig is the averaged equation of motion. It is very fast."""

import cmath
import contextlib
import math
from dataclasses import replace

import numpy as np

from slowspin.core.measurements import Envelope, Phasors
from slowspin.procedures.slow_speed.mode_measurements import Spin

_BLOCK_S = 0.02


class EnvelopeRig:
    """One mode, with its own true `frequency`, `damping` and loop `gain`, and ideal coils."""

    weights = ()

    def __init__(self, channel, unbalance, *, frequency=1.0, damping=1.0, gain=1.0, noise=1e-7):
        self.rig, self.channel, self.unbalance = channel.rig, channel, unbalance
        self.frequency = frequency * channel.mode.frequency
        self.damping = damping * channel.mode.damping
        self.gain, self.noise, self.amplitude = gain, noise, 0j
        self.random = np.random.default_rng(0)

    def announce(self, message):
        pass

    def mount(self, key, weights):
        self.weights = tuple(
            replace(weight, radius=self.rig.planes[0].radius) for weight in weights
        )
        return self.weights

    def step(self, key, record_type, measure):
        return measure()

    def has(self, key):
        return False

    def prepare(self, speed):
        pass

    def set_zero(self, zeros, runouts):
        pass

    @contextlib.contextmanager
    def exciting(self):
        self.amplitude = 0j
        yield

    def _stiffness(self, at):
        return complex(self.frequency**2 - at**2, 2 * self.damping * self.frequency * at)

    def _one_x(self, law):
        speed = self.rig.spin_speed
        shapes = dict(zip((p.name for p in self.rig.planes), self.channel.mode.planes, strict=True))
        added = sum(shapes[weight.plane] * weight.mass * weight.radius for weight in self.weights)
        added *= cmath.exp(1j * self.rig.keyphasor.mark_angle)
        force = 0 if law and law.synthetic_speed else (self.unbalance + added) * speed**2
        return (force + (self.channel.trial_force(law, speed) if law else 0)) / self._stiffness(
            speed
        )

    def phasors(self, key, speed, *, seconds, law=None):
        one_x = tuple(self.channel.probe_shape * self._one_x(law))
        nothing = (0.0,) * len(one_x)
        return Phasors(
            speed=speed, turns=8, gaps=nothing, one_x=one_x, two_x=nothing, sigma=nothing, law=law
        )

    def spin(self):
        passive = self.phasors("", self.rig.spin_speed, seconds=0)
        return Spin("as-found", passive.speed, passive, np.zeros(len(passive.one_x), complex))

    def envelope(self, key, speed, law, *, seconds):
        pump, blend, cubic = (
            self.gain
            * self.channel.coil_shape
            @ [(coil.pump, coil.blend, coil.cubic) for coil in law.coils]
        )
        one_x, response, spin = self._one_x(law), law.response_frequency, self.rig.spin_speed
        side_bands = sum((1 / self._stiffness(at)).real for at in (spin, 2 * response - spin))
        linear = self._stiffness(response) + 1.5 * cubic * abs(one_x) ** 2
        linear = complex(linear - blend**2 / 4 * side_bands)
        force = complex(blend / 2 * one_x * cmath.exp(-1j * law.blend_phase))
        pump, cubic = float(pump), float(cubic)

        def rate(a):
            total = (linear + 0.75 * cubic * abs(a) ** 2) * a + pump / 2 * a.conjugate() + force
            return total * 0.5j / response

        path = []
        for _ in range(math.ceil(seconds / _BLOCK_S)):
            self.amplitude += _BLOCK_S * rate(self.amplitude + _BLOCK_S / 2 * rate(self.amplitude))
            path.append(self.amplitude)
        seen = np.array(path) + self.random.normal(0, self.noise, 2 * len(path)).view(complex)
        values = np.outer(seen, self.channel.probe_shape)
        return Envelope(
            law=law,
            block_s=_BLOCK_S,
            times=tuple(_BLOCK_S * np.arange(len(path))),
            speeds=(spin,) * len(path),
            values=values.tolist(),
            pumped_amplitude_mm=1000 * float(np.abs(values).max()),
            armed_s=seconds,
        )
