"""Your own rotor in the loop: a disc on a stiffening shaft. Copy this folder to start from it."""

import cmath
import math
from pathlib import Path

import numpy as np
import pytest

from slowspin.core import CoilLaw, ControlLaw, RigTripped, Weight
from slowspin.sim import PlantInput, PlantOutput

HERE = Path(__file__).parent
MASS, STIFFNESS, CUBIC, DAMPING = 1.0, 10_000.0, 4e9, 20.0
UNBALANCE = cmath.rect(400e-6, 1.0)
SPEED = math.tau * 5


class StiffeningRotor:
    """m x'' + c x' + k x + k3 x³ = coil + unbalance, along x alone."""

    planes = ("disc",)

    def __init__(self):
        self.x = self.velocity = self.angle = 0.0

    def step(self, inputs: PlantInput) -> PlantOutput:
        dt = inputs.duration
        midway = cmath.exp(1j * (self.angle + inputs.speed * dt / 2))
        whirl = inputs.speed**2 * ((UNBALANCE + inputs.unbalances[0]) * midway).real
        self.x += self.velocity * dt / 2
        spring = STIFFNESS * self.x + CUBIC * self.x**3
        self.velocity += (inputs.forces[0] + whirl - spring - DAMPING * self.velocity) / MASS * dt
        self.x += self.velocity * dt / 2
        self.angle += inputs.speed * dt
        return PlantOutput(motion=np.array([self.x]), angle=self.angle)


@pytest.fixture
def loop(slowspin_loop):
    return slowspin_loop(HERE / "rig.toml", HERE / "plant.toml", plant=StiffeningRotor())


def test_the_right_weight_stills_the_rotor(loop):
    session = loop.session()
    before = session.phasors("as-found", SPEED, seconds=1)
    session.mount("weights", [Weight("disc", -UNBALANCE / 0.05)])
    after = session.phasors("balanced", SPEED, seconds=1)
    dynamic_stiffness = STIFFNESS - MASS * SPEED**2 + 1j * DAMPING * SPEED
    assert before.one_x[0] == pytest.approx(SPEED**2 * UNBALANCE / dynamic_stiffness, rel=0.01)
    assert abs(after.one_x[0]) < 0.01 * abs(before.one_x[0])


def test_a_large_force_meets_the_cubic_spring(loop):
    law = ControlLaw(coils=(CoilLaw(trial=6),), synthetic_speed=SPEED / 2, ramp_s=0.2)
    size = abs(loop.session().phasors("push", 0, seconds=0.4, min_turns=1, law=law).one_x[0])
    # Harmonic balance: the cubic term acts as a stiffness of 3/4 k3 X².
    stiffness = STIFFNESS - MASS * (SPEED / 2) ** 2 + 0.75 * CUBIC * size**2
    assert size * stiffness == pytest.approx(6, rel=0.015)
    assert size < 0.95 * 6 / STIFFNESS


def test_a_lost_keyphasor_switches_the_coil_off(loop):
    loop.spin(5)
    loop.board.excite(ControlLaw(coils=(CoilLaw(trial=1),)))
    truth = loop.watch()
    loop.inject("keyphasor-lost")
    with pytest.raises(RigTripped, match="keyphasor-lost"):
        loop.board.wait(2)
    assert 0 < truth.off_since < 2.5 / 5
