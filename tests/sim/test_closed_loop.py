"""The firmware around the simulated rotor, against independent integrations and closed forms."""

import cmath
import math

import numpy as np
import pytest

from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.link import EnvelopeBlock, RevolutionBlock
from slowspin.sim import PlantOutput
from tests.rigs import error, example, ideal_plant, lag, spinning

FREQUENCIES_HZ = (18.9, 29.07)
SHAPES = np.array([[0.6411, 0.6312], [0.6231, -0.6614]])
THRESHOLDS = (712.0, 725.3)
DIAGONAL_RATIO = 0.98191
# mm at the first probe for blend phases of 0, 45, 90 and 135 degrees, from the continuous
# equations of motion integrated for 200 s by a separate program.
PUMPED_MM = ((0.5874, 0.4295, 0.4323, 0.5851), (0.2662, 0.4196, 0.4341, 0.3265))
# Small amplitudes on the tongue's edge settle slowly: 7 s for each factor of e in mode 2.
SETTLE_S = ((25, 25, 25, 25), (55, 25, 25, 55))
LINEAR_UM = (90.03, 42.21)


def collocated(mode, pump, cubic, detuning, blend_degrees):
    return ControlLaw(
        coils=tuple(
            CoilLaw(
                weights=weights,
                pump=pump * THRESHOLDS[mode] * ratio,
                blend=2.8 * THRESHOLDS[mode] * ratio,
                cubic=cubic,
            )
            for weights, ratio in (((1, 0), 1), ((0, 1), DIAGONAL_RATIO))
        ),
        response_frequency=math.tau * FREQUENCIES_HZ[mode] * (1 + detuning),
        blend_phase=math.radians(blend_degrees),
    )


def steady_amplitude(mode, law, seconds, **plant_keys):
    plant = ideal_plant() | plant_keys
    for coil in plant["coils"]:
        del coil["bandwidth_hz"]
    with spinning(example("rig"), plant, 8) as board:
        board.excite(law)
        board.wait(seconds)
        values = np.array([r.values for r in board.collect(2) if isinstance(r, EnvelopeBlock)])
    envelope = np.average(values, axis=0, weights=np.hanning(len(values)))
    return abs(SHAPES[0, mode] * np.linalg.solve(SHAPES, envelope)[mode])


def linear_error(mode):
    return steady_amplitude(mode, collocated(mode, 0, 0, 0, 0), 8) * 1e6 / LINEAR_UM[mode] - 1


def pumped_error(mode, step):
    law = collocated(mode, 1.35, 2.5e8, (-0.01, -0.0044)[mode], 45 * step)
    return steady_amplitude(mode, law, SETTLE_S[mode][step]) * 1e3 / PUMPED_MM[mode][step] - 1


@pytest.mark.parametrize("mode", [0, 1])
def test_the_linear_case(mode):
    assert abs(linear_error(mode)) < 0.01


@pytest.mark.parametrize("step", range(4))
@pytest.mark.parametrize("mode", [0, 1])
def test_the_pumped_table(mode, step):
    assert abs(pumped_error(mode, step)) < 0.05


def test_long_batches_agree_with_exact_steps():
    law = collocated(1, 1.35, 2.5e8, -0.0044, 45)
    exact = steady_amplitude(1, law, 1, exact_steps=True)
    assert steady_amplitude(1, law, 1) == pytest.approx(exact, rel=2e-4)


def one_x(board, seconds):
    blocks = [r for r in board.collect(seconds) if isinstance(r, RevolutionBlock)]
    return np.mean([block.one_x for block in blocks], axis=0)


def single_mode(**probe):
    shapes = {"probes": {"left": 1, "right": 1}, "coils": {"left": 1, "right": 0}}
    plant = ideal_plant()
    plant["modes"] = [{"frequency_hz": 30, "damping": 0.1, "unbalance_g_mm": "900@50", **shapes}]
    plant["probes"][1].update(probe)
    return plant


def receptance(hz):
    return 1 / (math.tau**2 * complex(30**2 - hz**2, 2 * 0.1 * 30 * hz))


def test_an_unbalance_pushes_as_the_conventions_say():
    # U at φ against rotation pushes along x with U Ω² cos(θ + μ - φ); a probe at α sees it later.
    plant = single_mode(angle=70, gain=1.1, runout_um="20@100")
    plant["keyphasor"]["mark_angle"] = 25
    with spinning(example("rig"), plant, 20) as board:
        board.wait(0.5)
        seen = one_x(board, 1)
    along_x = 900e-6 * (math.tau * 20) ** 2 * cmath.exp(1j * math.radians(25 - 50)) * receptance(20)
    assert error(seen[0], along_x) < 1e-3
    assert error(seen[1], 1.1 * along_x * lag(1, 70) + lag(20e-6, 100)) < 1e-3


class SpringMass:
    """The single mode again, as a user would write it: a Plant integrated by Runge and Kutta."""

    planes = ()

    def __init__(self):
        self.state, self.angle = np.zeros(2), 0.0

    def step(self, inputs):
        w, h = math.tau * 30, inputs.duration

        def rate(s):
            return np.array([s[1], inputs.forces[0] - 0.2 * w * s[1] - w**2 * s[0]])

        self.state = self.state + h * rate(self.state + h / 2 * rate(self.state))
        self.angle += inputs.speed * h
        return PlantOutput(motion=np.full(2, self.state[0]), angle=self.angle)


@pytest.mark.parametrize("own_plant", [False, True])
def test_a_coil_lags_by_its_amplifier_and_a_tick_and_a_half(own_plant):
    plant = single_mode()
    plant["modes"][0]["unbalance_g_mm"] = 0
    plant["coils"][0].update(bandwidth_hz=200, gain=0.9)
    with spinning(example("rig"), plant, 25, plant=SpringMass() if own_plant else None) as board:
        board.excite(ControlLaw(coils=(CoilLaw(trial=3), CoilLaw())))
        board.wait(0.5)
        seen = one_x(board, 0.3)[0]
    force = 0.9 * 3 * cmath.exp(-1.5j * math.tau * 25e-4) / (1 + 25j / 200)
    assert error(seen, force * receptance(25)) < 1e-3


def test_the_speed_wanders_by_its_stated_rms():
    with spinning(example("rig"), example("plant"), 8) as board:
        drive = board.port.rig.drive
        speeds = [drive.advance(0.5, True) for _ in range(4000)]
    assert np.std(speeds) / (math.tau * 8) == pytest.approx(0.002, rel=0.1)
