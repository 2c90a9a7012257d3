import cmath
import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slowspin.core.phasor import from_lag
from slowspin.heads import CartesianHead, Controller, Head, Observation, PolarHead
from slowspin.heads.geometry import corrections_of
from slowspin.heads.paths import plan_path

RINGS = PolarHead(name="rings", capacity=2.0, max_rate=100, steps=360)
SLIDERS = CartesianHead(name="sliders", capacity=2.0, max_rate=50, steps=400)
corrections = st.builds(cmath.rect, st.floats(0, 2), st.floats(0, math.tau))
positions = st.tuples(st.integers(0, 359), st.integers(0, 359))


def test_positions_by_hand():
    assert RINGS.correction((0, 0)) == pytest.approx(0)
    # Rings at 30 and 180 - 30 degrees against rotation: each gives half of itself towards 90.
    assert RINGS.correction((30, -30)) == pytest.approx(from_lag(1, 90))
    assert RINGS.correction((0, 180)) == pytest.approx(2)
    assert RINGS.position(from_lag(1, 90), (0, 0)) == (30, -30)
    assert SLIDERS.correction((400, 200)) == pytest.approx(2)
    assert SLIDERS.position(from_lag(1, 90), (0, 0)) == (200, 300)


def test_beyond_capacity_each_kind_does_its_best():
    wanted = from_lag(9, 45)
    assert RINGS.correction(RINGS.position(wanted, (0, 0))) == pytest.approx(from_lag(2, 45))
    assert SLIDERS.position(wanted, (0, 0)) == (400, 400)


@given(st.sampled_from([RINGS, SLIDERS]), corrections, positions)
def test_a_correction_is_met_within_a_step_and_half_a_turn(head, wanted, near):
    position = head.position(wanted, near)
    assert abs(head.correction(position) - wanted) <= head.resolution
    assert head is SLIDERS or np.abs(np.subtract(position, near)).max() <= 181


@given(positions, st.sampled_from([(17, 17), (200, 95)]) | positions, corrections, corrections)
def test_both_heads_keep_to_one_straight_line_within_their_rates(sliders, rings, first, second):
    heads, here = [RINGS, SLIDERS], (rings, sliders)
    origin, wanted = corrections_of(heads, here), np.array([first, second])
    change = wanted - origin
    path = plan_path(heads, here, wanted, seconds=1.5)
    assert len(path) <= 32
    shares = np.linspace(0, 1, 400)[:, None]
    for leg in path:
        travel = np.subtract(leg.positions, here)
        assert (np.abs(travel).max(axis=1) <= np.array([100, 50]) * leg.seconds + 1e-9).all()
        for part in np.linspace(0, 1, 7):
            stray = np.abs(corrections_of(heads, here + part * travel) - origin - shares * change)
            allowed = 0.02 * np.abs(change) + [1.5 * head.resolution for head in heads]
            assert (stray <= allowed).all(axis=1).any()
        here = leg.positions
    assert np.abs(corrections_of(heads, here) - wanted).max() <= RINGS.resolution


def test_reversing_a_correction_passes_through_zero_where_turning_the_rings_would_not():
    start = RINGS.position(1.0, (0, 0))
    (*_, last) = path = plan_path([RINGS], (start,), [-1.0])
    assert RINGS.correction(last.positions[0]) == pytest.approx(-1, abs=0.02)
    assert max(abs(RINGS.correction(leg.positions[0]).imag) for leg in path) < 0.02


def test_a_head_that_is_to_stay_takes_no_step():
    path = plan_path([RINGS, SLIDERS], ((33, 71), (9, 9)), [RINGS.correction((33, 71)), 0j])
    assert {leg.positions[0] for leg in path} == {(33, 71)}


def test_another_kind_of_drive_needs_only_the_interface():
    @dataclass(frozen=True, kw_only=True)
    class Skewed(Head):
        """Two sliders, 60 degrees apart."""

        resolution = 0.002

        def correction(self, position):
            return 0.002 * (position[0] + position[1] * cmath.rect(1, math.pi / 3))

        def position(self, correction, near):
            second = correction.imag / math.sin(math.pi / 3)
            return round((correction.real - second / 2) / 0.002), round(second / 0.002)

    head = Skewed(name="skewed", capacity=1.0, max_rate=100)
    controller, at = Controller([head], [1.0]), (0, 0)
    for _ in range(6):
        reading = 3j * (head.correction(at) + 0.4 - 0.2j)
        seen = Observation(time=0, speed=1, positions=(at,), values=(reading,), sigmas=(1e-4,))
        for leg in controller.decide(seen).path:
            (at,) = leg.positions
    assert head.correction(at) == pytest.approx(-0.4 + 0.2j, abs=0.004)
