"""Fitting bearings, and the warnings about a model that does not fit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from slowspin.core import InputError
from slowspin.rotor import (
    Bearing,
    Load,
    MeasuredCritical,
    critical_speeds,
    fit_bearings,
    model_cautions,
    response,
)
from slowspin.rotor.trust import fit_cautions
from tests.rotor.samples import JEFFCOTT_MASS, JEFFCOTT_STIFFNESS, RPM, example, jeffcott, noisy

FACTORS = [[1.5, 1.5, 2.0], [1.2, 1.2, 1.5]]
RUN_UP = np.linspace(600, 5000, 24) * RPM


def drawn():
    return replace(example(), load=Load())


def machine():
    bearings = zip(example().bearings, FACTORS, strict=True)
    scaled = tuple(one.scaled(stiffness=k, damping=c) for one, (k, _, c) in bearings)
    return replace(example(), bearings=scaled)


def codes(*arguments, **options):
    return [caution.code for caution in model_cautions(*arguments, **options)]


def test_a_jeffcott_rotors_bearings_from_its_critical_and_damping():
    stiffness, damping = 4e5, 150
    # The disc's equation, with the shaft in series with two spring-and-damper bearings.
    support = np.polynomial.Polynomial([2 * stiffness, 2 * damping])
    inertia = np.polynomial.Polynomial([0, 0, JEFFCOTT_MASS])
    roots = (inertia * (support + JEFFCOTT_STIFFNESS) + JEFFCOTT_STIFFNESS * support).roots()
    root = roots[roots.imag.argmax()]
    guess = replace(jeffcott(0), bearings=tuple(Bearing.isotropic(at, 1.5e6) for at in (0, 0.6)))
    measured = MeasuredCritical(speed=root.imag, damping=-root.real / abs(root))
    fit = fit_bearings(guess, criticals=[measured])
    for bearing in fit.rotor.bearings:
        assert_allclose(bearing.stiffness[0], stiffness * np.eye(2), rtol=0.01)
        assert_allclose(bearing.damping[0], damping * np.eye(2), rtol=0.02)
    assert [caution.code for caution in fit_cautions(fit)] == ["large-bearing-change"]


def test_each_bearing_from_four_criticals():
    modes = critical_speeds(machine(), 5000 * RPM)
    measured = [MeasuredCritical(speed=mode.speed, damping=mode.damping) for mode in modes]
    assert_allclose(fit_bearings(drawn(), criticals=measured).factors, FACTORS, rtol=0.02)


def test_one_critical_is_met_but_leaves_the_factors_open():
    speed = critical_speeds(machine(), 3000 * RPM)[1].speed
    fit = fit_bearings(drawn(), criticals=[MeasuredCritical(speed=speed)])
    assert critical_speeds(fit.rotor, 3000 * RPM)[1].speed == pytest.approx(speed, rel=1e-4)
    assert fit.uncertainties[1].min() > 1.5
    assert list(fit.factors[:, 2]) == [1, 1]


def test_a_run_up_with_unknown_unbalance():
    readings = noisy(response(machine(), RUN_UP), 0.01, np.random.default_rng(3))
    fit = fit_bearings(drawn(), speeds=RUN_UP, readings=readings)
    assert_allclose(fit.factors, FACTORS, rtol=0.05)
    assert_allclose(fit.factors[:, :2], np.array(FACTORS)[:, :2], rtol=0.015)
    assert "model-mismatch" in codes(drawn(), RUN_UP, readings)
    assert "model-mismatch" not in codes(fit.rotor, RUN_UP, readings)


def test_a_probe_at_the_wrong_angle_is_noticed():
    speeds = np.linspace(600, 3300, 6) * RPM
    first, second = example().probes
    wrong = replace(drawn(), probes=(first, replace(second, angle=math.radians(-45))))
    assert "model-mismatch" in codes(wrong, speeds, response(example(), speeds))


def test_a_measured_critical_checks_a_single_run():
    run = (drawn(), [1500 * RPM], response(example(), 1500 * RPM))
    assert codes(*run) == ["model-unchecked"]
    assert codes(*run, criticals=[MeasuredCritical(speed=2600 * RPM)]) == []
    assert codes(*run, criticals=[MeasuredCritical(speed=2900 * RPM)]) == ["model-mismatch"]


def test_a_run_beside_a_critical_is_too_sensitive():
    assert "model-sensitive" in codes(drawn(), [2530 * RPM], response(example(), 2530 * RPM))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to fit"),
        ({"speeds": [100], "readings": [[1, 1]]}, "four speeds"),
        ({"criticals": [MeasuredCritical(speed=10)]}, "no match"),
        ({"criticals": [MeasuredCritical(speed=260, number=30)]}, "no match"),
    ],
)
def test_too_little_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_bearings(drawn(), **options)
