"""Splitting, combining, removing, and choosing from a stock."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slowspin.balancing import choose_stock, combine, mount, split_weight
from slowspin.core import InputError, Plane, Weight, from_lag
from tests.balancing.jobs import codes, detail, planes, run, solve

TWELVE = tuple(np.arange(12) * np.pi / 6)
masses = st.builds(from_lag, st.floats(0.01, 12), st.floats(-360, 360))


@pytest.mark.parametrize(
    ("target", "angles", "expected"),
    [((15, 40), [0, 60], [5.92396, 11.13341]), ((50, 35), [30, 60], [42.26183, 8.71557])],
)
def test_vibromeras_two_blade_examples(target, angles, expected):
    assert split_weight(from_lag(*target), -np.radians(angles)) == pytest.approx(expected, abs=1e-5)


@given(masses, st.sets(st.integers(0, 11), max_size=4), st.booleans())
def test_the_pieces_add_up_and_avoid_blocked_holes(mass, blocked, remove):
    correction = mount(Plane("A", holes=TWELVE, blocked=tuple(blocked), remove=remove), mass)
    assert len(correction.split) <= 2
    assert not {piece.hole for piece in correction.split} & blocked
    total = sum(abs(piece.mass) * np.exp(1j * TWELVE[piece.hole]) for piece in correction.split)
    assert total == pytest.approx(-mass if remove else mass, rel=1e-6)


def test_a_limit_for_each_hole_spreads_the_weight():
    pieces = split_weight(5, TWELVE, max_each=2)
    assert pieces.max() <= 2 + 1e-9
    assert pieces @ np.exp(1j * np.array(TWELVE)) == pytest.approx(5)
    assert pieces.sum() == pytest.approx(2 + 3 / np.cos(np.pi / 6))
    with pytest.raises(InputError, match="cannot hold"):
        split_weight(8, TWELVE, max_each=2)


def test_a_gap_of_half_a_turn_names_the_plane():
    with pytest.raises(InputError, match=r"plane 'A'.*180 degrees"):
        mount(Plane("A", holes=(0, np.pi)), 1j)


def test_weights_combine_across_radii():
    assert combine([Weight("A", 3), Weight("A", 2j, radius=0.2)], 0.1) == pytest.approx(3 + 4j)


def test_removal_is_opposite():
    assert mount(Plane("A", remove=True), 2j).split == (Weight("A", -2j),)


HOLES = np.radians([0, 50, 120, 180, 230, 300])
EVERY_FILLING = np.array(list(itertools.product([0, 1, 2, 5], repeat=6)))
EVERY_SUM = EVERY_FILLING @ np.exp(1j * HOLES)


@given(masses, st.integers(1, 6), st.sampled_from([None, 1.0, 1.05]))
def test_the_stock_choice_is_the_optimum_of_all_4096(mass, most, cap):
    limit = cap and cap * abs(mass)
    counts = np.count_nonzero(EVERY_FILLING, axis=1)
    allowed = (counts <= most) & (np.abs(EVERY_SUM) <= (limit or np.inf) * (1 + 1e-9))
    best = (np.abs(EVERY_SUM - mass) + 0.005 * abs(mass) * counts)[allowed].min()
    chosen = choose_stock(mass, HOLES, [1, 2, 5], max_pieces=most, max_mass=limit)
    cost = abs(chosen @ np.exp(1j * HOLES) - mass) + 0.005 * abs(mass) * np.count_nonzero(chosen)
    assert cost == pytest.approx(best)


def test_a_stock_without_holes_uses_free_angles():
    correction = mount(Plane("A", stock=(2.0,)), from_lag(2 * np.sqrt(3), 17))
    assert [abs(piece.mass) for piece in correction.split] == pytest.approx([2, 2])
    assert correction.mass == pytest.approx(from_lag(2 * np.sqrt(3), 17))


def test_too_large_a_search_is_refused():
    with pytest.raises(InputError, match="lower max_pieces"):
        choose_stock(1, np.arange(360), range(1, 20), max_pieces=8)


def test_many_blades_are_searched_near_the_weight():
    blades = np.radians(np.arange(0, 360, 2))
    chosen = choose_stock(from_lag(3.33, 51), blades, np.arange(1, 31) / 10)
    assert chosen @ np.exp(1j * blades) == pytest.approx(from_lag(3.33, 51), abs=0.02)


def with_weight_on(tmp_path, plane, present, needed):
    """A job whose answer is `needed`, and whose last run has `present` on."""
    runs = [run("as found", [-needed]), run("trial", [present - needed], [present])]
    return solve(tmp_path, {"planes": planes(1, **plane), "runs": runs})


def test_an_increment_from_stock_avoids_the_holes_that_are_full(tmp_path):
    result = with_weight_on(tmp_path, {"holes": 6, "stock": [1, 2]}, 2, 3)
    pieces = result.corrections[0].increment_split
    assert {piece.hole for piece in pieces} == {1, 5}  # 1 g at ±60 degrees make 1 g at 0
    assert [abs(piece.mass) for piece in pieces] == pytest.approx([1e-3, 1e-3])


@pytest.mark.parametrize("sign", [1, -1])
def test_an_increment_keeps_each_hole_within_its_limit(tmp_path, sign):
    plane = {"holes": 6, "max_hole_mass": 2, "remove": sign < 0}
    result = with_weight_on(tmp_path, plane, 1.5 * sign, 3 * sign)
    added = {piece.hole: abs(piece.mass) for piece in result.corrections[0].increment_split}
    assert added == pytest.approx({0: 0.5e-3, 1: 1e-3, 5: 1e-3})


def test_an_increment_with_no_room_is_warned_of(tmp_path):
    result = with_weight_on(tmp_path, {"holes": [-45, 0, 45]}, 5, 3)
    assert codes(result) == ["no-room-for-increment"]


def test_weights_that_are_right_already_need_no_increment(tmp_path):
    result = with_weight_on(tmp_path, {"holes": 6, "stock": [1, 2]}, 2, 2.1)
    assert (result.corrections[0].increment, codes(result)) == (0, [])


def test_a_removal_in_units_of_unbalance_says_where_to_drill(tmp_path):
    job = {"mass_unit": "g mm", "planes": planes(1, radius_mm=50, remove=True)}
    job["runs"] = [run("as found", [-100]), run("trial", [-50], [50])]
    (row,) = detail(solve(tmp_path, job), "grams_at_radius")
    assert (row["grams"], row["angle"], row["remove"]) == pytest.approx((2, 180, True))


def test_an_increment_from_stock_does_not_pass_the_planes_limit():
    plane = Plane("A", stock=(1.0,), max_pieces=1, max_mass=2.8)
    assert mount(plane, 2.8, last=2).increment_split == ()
    assert mount(plane, 2.8, last=1.7).increment == pytest.approx(1)


def test_a_stock_too_light_for_the_weight_fills_the_holes_on_its_side():
    # Nearly every pair of halves wants the same holes here.
    chosen = choose_stock(3, TWELVE, [0.1, 0.2, 0.3], max_pieces=12)
    assert chosen == pytest.approx([0.3, 0.3, 0.3, 0, 0, 0, 0, 0, 0, 0, 0.3, 0.3])
