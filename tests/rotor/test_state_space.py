"""The state-space model against the exact solver, and against Newton's law integrated in time."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from slowspin.rotor import (
    BowPoint,
    Load,
    Place,
    RotorDynamics,
    Unbalance,
    influence_coefficients,
    response,
)
from tests.rotor.samples import (
    IDEAL,
    JEFFCOTT_CRITICAL,
    JEFFCOTT_MASS,
    JEFFCOTT_STIFFNESS,
    example,
    jeffcott,
)


def steady(model, speed, columns):
    return model.c @ np.linalg.solve(1j * speed * np.eye(len(model.a)) - model.a, columns)


@pytest.mark.parametrize("speed", [5.0, 150.0, 265.0, 900.0])
def test_it_whirls_as_the_exact_solution_does(speed):
    load = replace(example().load, bow=(BowPoint(at=0.45, amount=2e-5j),))
    rotor = replace(example(), load=load, mark_angle=0.7)
    model = RotorDynamics(rotor, 1000).at(speed)
    assert len(model.a) <= 60
    own = steady(model, speed, speed**2 * model.unbalance + model.bow)
    assert_allclose(own, response(rotor, speed, method="nat")[0], rtol=1e-3)
    planes = steady(model, speed, speed**2 * model.planes)
    assert_allclose(planes, influence_coefficients(rotor, speed, method="nat")[0], rtol=1e-4)


def test_a_coil_pushes_along_its_own_angle():
    rotor = replace(jeffcott(), coils=(Place(name="coil", at=0.3, angle=math.radians(60)),))
    model = RotorDynamics(rotor, 500).at(0)
    expected = np.array([0.5, math.sqrt(0.75)]) / JEFFCOTT_STIFFNESS
    assert_allclose(steady(model, 0, model.b)[:, 0], expected, rtol=1e-6)


def test_damping_that_turns_with_the_shaft_is_unstable_only_above_the_critical():
    dynamics = RotorDynamics(jeffcott(0, replace(IDEAL, damping_modulus=1e7)), 500)
    for ratio in (0.95, 1.05):
        growth = np.linalg.eigvals(dynamics.at(ratio * JEFFCOTT_CRITICAL).a).real.max()
        assert (growth > 1e-3) == (ratio > 1)


def test_the_signs_are_those_of_a_weight_turning_from_x_toward_y():
    speed, behind, mark = 150.0, math.radians(70), math.radians(25)
    damping = 2 * 0.3 * JEFFCOTT_MASS * JEFFCOTT_CRITICAL

    def rates(time, state):
        heavy = speed * time + mark - behind
        force = 1e-3 * speed**2 * np.array([math.cos(heavy), math.sin(heavy)])
        pull = force - damping * state[2:] - JEFFCOTT_STIFFNESS * state[:2]
        return np.r_[state[2:], pull / JEFFCOTT_MASS]

    times = np.linspace(0.3, 0.35, 9)
    moved = solve_ivp(rates, (0, 0.35), np.zeros(4), t_eval=times, rtol=1e-8, atol=1e-12).y[:2]
    load = Load(unbalances=(Unbalance(at=0.3, amount=1e-3 * np.exp(-1j * behind)),))
    phasors = response(replace(jeffcott(0.3), load=load, mark_angle=mark), speed)[0]
    assert_allclose(np.outer(phasors, np.exp(1j * speed * times)).real, moved, atol=1e-9)
