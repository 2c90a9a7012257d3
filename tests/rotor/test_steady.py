"""Both solvers against closed forms, each other, and ROSS."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from slowspin.core import InputError, from_lag
from slowspin.rotor import (
    Bearing,
    BowPoint,
    Disc,
    Eccentricity,
    Load,
    Place,
    Rotor,
    Segment,
    Unbalance,
    influence_coefficients,
    response,
)
from tests.rotor.samples import (
    IDEAL,
    JEFFCOTT_CRITICAL,
    JEFFCOTT_MASS,
    JEFFCOTT_STIFFNESS,
    RPM,
    STEEL,
    example,
    jeffcott,
    pinned,
)

both = pytest.mark.parametrize("method", ["fe", "nat"])
RATIOS = np.array([0.1, 0.7, 1.0, 1.3, 4.0])
AT_THE_DISC = Load(unbalances=(Unbalance(at=0.3, amount=from_lag(1e-4, 30)),))

# ROSS 2.3.0 on the example rotor, with elements of 25 mm: µm and lag at its two probes.
ROSS = {
    1000: [(4.398, 35.95), (3.5459, 279.18)],
    2500: [(593.4021, 37.33), (280.4448, 173.06)],
    5000: [(31.6245, 198.59), (55.2577, 118.97)],
    9000: [(25.7558, 209.14), (30.7363, 112.85)],
}


@both
def test_example_matches_ross(method):
    expected = np.array([[from_lag(*polar) for polar in row] for row in ROSS.values()]) * 1e-6
    ratio = response(example(), np.array(list(ROSS)) * RPM, method=method) / expected
    assert np.abs(np.abs(ratio) - 1).max() < 2e-5
    assert np.abs(np.degrees(np.angle(ratio))).max() < 0.01


@both
def test_jeffcott_rotor(method):
    x, y = response(
        replace(jeffcott(), load=AT_THE_DISC), RATIOS * JEFFCOTT_CRITICAL, method=method
    ).T
    expected = from_lag(1e-4, 30) / JEFFCOTT_MASS * RATIOS**2 / (1 - RATIOS**2 + 0.1j * RATIOS)
    assert_allclose(x, expected, rtol=1e-6)
    assert_allclose(y, -1j * expected, rtol=1e-6)  # the high spot reaches y a quarter turn later


@both
def test_mark_angle_advances_the_response(method):
    rotor = replace(jeffcott(), load=AT_THE_DISC)
    turned = response(replace(rotor, mark_angle=0.4), 100, method=method)
    assert_allclose(turned, response(rotor, 100, method=method) * np.exp(0.4j))


@both
def test_bowed_jeffcott_rotor(method):
    bow = from_lag(50e-6, 110)
    rotor = replace(jeffcott(), load=Load(bow=(BowPoint(at=0.3, amount=bow),)))
    ratios = np.r_[0, RATIOS]
    x = response(rotor, ratios * JEFFCOTT_CRITICAL, method=method)[:, 0]
    assert_allclose(x, bow / (1 - ratios**2 + 0.1j * ratios), rtol=1e-6)


@both
def test_jeffcott_rotor_on_eight_coefficients_that_vary_with_speed(method):
    slow, fast = np.array([[4e5, 1e5], [-2e5, 7e5]]), np.array([[9e5, -1e5], [3e5, 5e5]])
    damping = np.array([[300, 50], [-80, 500]])
    tables = {"stiffness": (slow.tolist(), fast.tolist()), "damping": (damping.tolist(),)}
    bearings = tuple(Bearing(at=at, speeds=(100, 300), **tables) for at in (0, 0.6))
    rotor = replace(jeffcott(0), bearings=bearings, load=AT_THE_DISC)
    for speed, stiffness in ((50, slow), (150, 0.75 * slow + 0.25 * fast), (400, fast)):
        supports = np.linalg.inv(2 * (stiffness + 1j * speed * damping))
        spring = np.linalg.inv(np.eye(2) / JEFFCOTT_STIFFNESS + supports)
        force = from_lag(1e-4, 30) * speed**2 * np.array([1, -1j])
        expected = np.linalg.solve(spring - JEFFCOTT_MASS * speed**2 * np.eye(2), force)
        assert_allclose(response(rotor, speed, method=method)[0], expected, rtol=1e-6)


@both
def test_material_damping_resists_only_the_backward_whirl(method):
    material = replace(IDEAL, damping_modulus=7e9, damping_order=0.3, damping_relaxation=1e-3)
    support, speed = np.diag([3e5, 9e5]), 160.0
    bearings = tuple(Bearing(at=at, stiffness=(support.tolist(),)) for at in (0, 0.6))
    rotor = replace(jeffcott(0, material), bearings=bearings, load=AT_THE_DISC)
    power = (2j * speed) ** 0.3  # a backward orbit strains the shaft twice a turn
    backward = JEFFCOTT_STIFFNESS * (1 + 7e9 / 210e9 * power) / (1 + 1e-3 * power)
    circles = np.array([[1, 1], [-1j, 1j]])
    shaft = circles @ np.diag([1 / JEFFCOTT_STIFFNESS, 1 / backward]) @ np.linalg.inv(circles)
    spring = np.linalg.inv(shaft + np.linalg.inv(2 * support))
    force = from_lag(1e-4, 30) * speed**2 * np.array([1, -1j])
    expected = np.linalg.solve(spring - JEFFCOTT_MASS * speed**2 * np.eye(2), force)
    assert_allclose(response(rotor, speed, method=method)[0], expected, rtol=1e-6)


def sine_series(rotor, speed, z):
    """A pinned, spinning Timoshenko shaft whose eccentricity is (z/L)², summed mode by mode."""
    shaft = rotor.segments[0]
    n = np.arange(1, 400_001)
    k, sign = n * math.pi / shaft.length, (-1.0) ** n
    shear = 0.89 * STEEL.shear_modulus * shaft.area
    # Gyroscopic moments turn the rotary inertia -ρIΩ² into a stiffness +ρIΩ².
    rotation = shaft.second_moment * (STEEL.youngs_modulus * k**2 + STEEL.density * speed**2)
    inertia = STEEL.density * shaft.area * speed**2
    dynamic = k**2 / (1 / shear + 1 / rotation) - inertia + 1j * speed * shaft.external_damping
    shares = -2 * sign / (n * math.pi) + 4 * (sign - 1) / (n * math.pi) ** 3
    return np.sum(inertia * shares * np.sin(k * z) / dynamic)


def with_parabola(rotor):
    span = Eccentricity(start=0, end=rotor.length, coefficients=(0, 0, rotor.length**-2))
    return replace(rotor, load=Load(eccentricities=(span,)))


@pytest.mark.parametrize(("method", "tolerance"), [("fe", 2e-5), ("nat", 1e-7)])
def test_pinned_timoshenko_beam_with_distributed_unbalance(method, tolerance):
    rotor = with_parabola(pinned(1.0, 0.12, damping=2000))
    speeds = [1.0, 500.0, 1500.0, 4000.0, 9000.0]
    expected = [sine_series(rotor, speed, 0.37) for speed in speeds]
    assert_allclose(response(rotor, speeds, method=method)[:, 0], expected, rtol=tolerance)


@pytest.mark.parametrize(
    ("length", "diameter", "speed"), [(30, 0.01, 5000), (1, 0.3, 1e5), (0.01, 0.004, 0.01)]
)
def test_nat_stays_exact_for_long_fast_and_slow_segments(length, diameter, speed):
    """In the first, a wave grows by e^590 along the shaft, and the second is past cut-off."""
    rotor = with_parabola(pinned(length, diameter, damping=1))
    expected = sine_series(rotor, speed, 0.37 * length)
    assert_allclose(response(rotor, speed, method="nat")[0, 0], expected, rtol=1e-7)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_solvers_agree_on_any_rotor(seed):
    draw = np.random.default_rng(seed).uniform
    soft = replace(STEEL, youngs_modulus=7e10, damping_modulus=3e9, damping_order=0.4)
    segments = tuple(
        Segment(
            length=draw(0.05, 0.5),
            outer_diameter=draw(0.02, 0.08),
            inner_diameter=draw(0, 0.015),
            material=material,
            external_damping=draw(0, 100),
        )
        for material in (STEEL, soft, STEEL)
    )
    length = sum(segment.length for segment in segments)
    rotor = Rotor(
        segments=segments,
        discs=(Disc(at=draw(0, length), mass=5, polar_inertia=0.04, transverse_inertia=0.02),),
        bearings=tuple(
            Bearing(
                at=share * length,
                stiffness=((np.diag(draw(1e6, 1e7, 2)) + draw(-3e5, 3e5, (2, 2))).tolist(),),
                damping=(np.diag(draw(300, 2000, 2)).tolist(),),
            )
            for share in (draw(0, 0.2), draw(0.4, 0.6), draw(0.8, 1))
        ),
        probes=tuple(Place(name="", at=draw(0, length), angle=draw(0, 6)) for _ in range(3)),
        load=Load(
            unbalances=(Unbalance(at=draw(0, length), amount=1e-4j),),
            eccentricities=(
                Eccentricity(start=0.2 * length, end=length, coefficients=(1e-5, -4e-5j, 6e-5)),
            ),
            bow=(BowPoint(at=0.3 * length, amount=2e-5),),
        ),
    )
    speeds = draw(10, 2000, 8)
    assert_allclose(response(rotor, speeds), response(rotor, speeds, method="nat"), rtol=1e-3)


@pytest.mark.parametrize("name", ["rotor", "quinz-rotor", "shu-rotor", "little-pilkey-rotor"])
def test_solvers_agree_through_the_examples_criticals(name):
    speeds = np.arange(100, 9001, 100) * RPM
    exact = response(example(name), speeds, method="nat")
    assert_allclose(response(example(name), speeds), exact, rtol=1e-3)


@both
@pytest.mark.parametrize("gap", [1e-12, 1e-7, 2e-6, 1e-5])
def test_a_probe_a_hair_from_a_disc_reads_the_same(method, gap):
    rotor = replace(example(), probes=(Place(name="", at=0.3 + gap),))
    expected = response(example(), 200, method=method)[0, 0]
    assert_allclose(response(rotor, 200, method=method)[0, 0], expected, rtol=1e-4)


def test_influence_times_the_unbalance_is_the_response():
    unbalances = [point.amount for point in example().load.unbalances]
    coefficients = influence_coefficients(example(), [100, 300])
    assert_allclose(coefficients @ unbalances, response(example(), [100, 300]))


@pytest.mark.parametrize("speeds", [[], [-1], [math.nan], [1e9]])
def test_impossible_speeds_are_refused(speeds):
    with pytest.raises(InputError, match="speed"):
        response(example(), speeds)


def test_too_much_work_is_refused():
    with pytest.raises(InputError, match="limit of 20000 elements"):
        response(example(), 9e5)
    with pytest.raises(InputError, match="ask for fewer speeds"):
        response(example(), np.full(10**6, 1000.0))
