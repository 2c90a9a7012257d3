"""The adaptive law on the example rotor's steady response."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from slowspin.heads import Learned, Memory
from slowspin.heads.diagnosis import AxisTrial, judge
from slowspin.heads.estimator import Estimator
from slowspin.heads.observation import difference, observe
from tests.heads.live_rig import turned
from tests.heads.static_rig import CAPACITY, StaticRig, influence

KINDS = ["polar", "cartesian"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hz", [12, 24, 40])
def test_it_converges_from_nothing_from_a_new_unbalance_and_from_wrong_coefficients(kind, hz):
    for seed in range(3):
        rig = StaticRig(kind, hz, seed)
        moves, left, peak = rig.balance()
        assert (moves <= 6, left < 0.05, peak < 1.25) == (True, True, True)
        learned = rig.controller.memory
        error = np.array(learned.speeds[0].coefficients) - influence(hz)
        assert np.abs(error).max() < 0.15 * np.abs(influence(hz)).max()

        rig.unbalance[seed % 2] += 150e-6j
        moves, left, _ = rig.balance()
        assert (moves <= 3, left < 0.1) == (True, True)

        rig = StaticRig(kind, hz, seed, memory=turned(learned, (120, -120, 180)[seed]))
        _, left, peak = rig.balance()
        assert rig.actions[:4] == ["correct", "take-back", "test", "test"]
        assert (left < 0.05, peak < 1.25) == (True, True)


def test_good_stored_coefficients_need_no_test():
    first = StaticRig()
    first.balance()
    rig = StaticRig(seed=1, memory=first.controller.memory)
    assert rig.balance()[1] < 0.05
    assert set(rig.actions) == {"correct"}


def test_coefficients_that_change_under_it_are_halted_taken_back_and_measured_again():
    rig = StaticRig()
    rig.balance()
    rig.matrix = -rig.matrix
    rig.unbalance[0] += 200e-6
    _, left, peak = rig.balance()
    assert rig.actions[:3] == ["correct", "take-back", "check"]
    assert (left < 0.05, peak < 1.25, rig.controller.faults) == (True, True, {})


def test_the_dead_band_has_hysteresis():
    rig = StaticRig("cartesian", dead_band=4, hysteresis=2.5)
    rig.balance()
    settled = -rig.corrections()
    for microns, wakes in ((9, False), (11, True)):
        rig.unbalance = settled + np.linalg.solve(rig.matrix, [microns * 1e-6] * 2)
        assert bool(rig.balance()[0]) == wakes
    assert rig.level() < 4e-6


def test_a_smooth_rotor_is_not_even_tested():
    rig = StaticRig(dead_band=200)
    assert rig.balance()[0] == 0


def test_with_more_probes_than_heads_it_minimises_the_weighted_residual():
    probes = np.array([[0.64, 0.62, 0.9], [0.63, -0.66, 0.1]])
    weights = np.array([1e6, 3e6, 0.5e6])
    rig = StaticRig("cartesian", 24, 4, count=1, probes=probes, weights=weights, tolerance=5)
    rig.balance()
    weighted = weights[:, None] * rig.matrix
    best = np.linalg.lstsq(weighted[:, :1], -weighted @ rig.unbalance)[0]
    assert abs(best[0]) < CAPACITY
    least = np.linalg.norm(weighted @ rig.unbalance + weighted[:, :1] @ best)
    assert np.linalg.norm(weights * rig.one_x()) < 1.02 * least
    assert rig.standing().state == "above-tolerance"
    assert sum(rig.balance()[0] for _ in range(50)) == 0


def test_at_capacity_it_finds_the_best_within_reach_and_rests_there():
    rig = StaticRig("polar", 12, 5)
    rig.unbalance[0] *= 3
    rig.balance()

    def residual(x):
        return 1e6 * np.linalg.norm(rig.matrix @ (rig.unbalance + CAPACITY * (x[:2] + 1j * x[2:])))

    reach = {"type": "ineq", "fun": lambda x: 1 - x[:2] ** 2 - x[2:] ** 2}
    best = minimize(residual, np.zeros(4), constraints=reach).fun
    assert 1e6 * np.linalg.norm(rig.one_x()) < 1.03 * best
    standing = rig.standing()
    assert standing.state == "at-capacity"
    assert np.abs(standing.ideal + rig.unbalance).max() < 0.05 * CAPACITY
    assert sum(rig.balance()[0] for _ in range(30)) == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("shares", "is_known", "named"),
    [
        ((0, 0), False, "no-effect"),
        ((0, 0), True, "stuck"),
        ((1, 0), False, "stuck"),
        ((0.7, 0.7), True, "loses-steps"),
    ],
)
def test_a_failing_head_is_named_and_never_moved_again(kind, shares, is_known, named):
    rig = StaticRig(kind, 24, 1)
    if is_known:
        rig.balance()
        rig.unbalance[1] += 150e-6
    rig.share[1] = shares
    rig.balance()
    assert [(f.head, f.kind) for f in rig.controller.faults.values()] == [("B", named)]
    left_at = rig.counted
    rig.unbalance += 100e-6j
    rig.balance()
    assert rig.counted[1] == left_at[1]
    assert rig.counted[0] != left_at[0]
    assert rig.standing().is_alarm


def test_a_rotor_that_answers_at_random_is_given_up_on():
    rig = StaticRig()
    for _ in range(300):
        decision = rig.controller.decide(rig.observe())
        if decision.action == "rest":
            break
        rig.follow(decision)
        if decision.action == "correct":
            rig.unbalance = -rig.corrections() + 3e-4 * np.exp(1j * rig.random.uniform(0, 7, 2))
    assert rig.standing().state == "gave-up"
    assert rig.balance()[0] == 0


def test_nothing_is_learned_across_a_hold():
    rig = StaticRig()
    rig.follow(rig.controller.decide(rig.observe()))
    rig.unbalance *= 1.3j
    decision = rig.controller.decide(rig.observe(disturbed=True))
    assert "testing 'A'" in decision.reason
    rig.follow(decision)
    moves, left, _ = rig.balance()
    assert (moves <= 5, left < 0.05) == (True, True)


def test_the_recursion_equals_least_squares_with_forgetting():
    random = np.random.default_rng(0)
    moves = np.vstack([np.eye(2), random.normal(size=(6, 2, 2)) @ [1, 1j]])
    changes = moves @ [2 - 1j, 1j] + 0.01 * random.normal(size=8)
    estimator = Estimator(1, 2)
    for head in (0, 1):
        estimator.set_column(head, changes[head : head + 1], np.array([1e-4]))
    for move, change in zip(moves[2:], changes[2:], strict=True):
        estimator.doubt(0.0, 0.8)
        estimator.update(move, np.array([change]), np.array([1e-4]))
    ages = np.sqrt(0.8 ** np.array([6, 6, 5, 4, 3, 2, 1, 0]))
    batch = np.linalg.lstsq(ages[:, None] * moves, ages * changes)[0]
    assert estimator.matrix[0] == pytest.approx(batch)


def test_doubt_shortens_the_step():
    """For one head and one probe the cautious step is |a|² / (|a|² + σ²) of the whole."""
    estimator = Estimator(1, 1)
    estimator.set_column(0, np.array([2j]), np.array([1.0]))
    step = estimator.free_move(np.array([6j]), [0], cautious=True)
    assert step == pytest.approx([-3 * 4 / 5])


def test_a_change_of_speed_is_not_taken_for_a_change_of_balance():
    times = np.arange(30) / 15

    def reading(offset, extra):
        speeds = 1000 * (1 + offset + 0.002 * np.sin(4 * times + 1000 * offset))
        return observe(times, speeds, ((speeds / 1000) ** 5 * 100j + extra)[:, None], ())

    change, variance = difference(reading(0, 0), reading(0.004, 2))
    assert abs(change[0] - 2) < min(0.1, 3 * math.sqrt(variance[0]))


def entry(speed, correction):
    return Learned(speed=speed, coefficients=((1j,),), sigmas=((0,),), corrections=(correction,))


def test_the_schedule_stands_still_through_a_critical_and_is_straight_elsewhere():
    memory = Memory(speeds=(entry(90, 1), entry(200, 3j)))
    assert memory.scheduled(145) == pytest.approx([0.5 + 1.5j])
    assert memory.scheduled(10) == pytest.approx([1])
    for speed in (95, 100, 106):
        assert memory.scheduled(speed, criticals=[100]) == pytest.approx([1])


def test_a_new_unbalance_seen_at_one_speed_shifts_the_whole_schedule():
    memory = Memory(speeds=(entry(90, 1), entry(200, 3j)))
    for found, expected in ((1.05, 3j), (2, 1 + 3j)):
        after = memory.with_learned(entry(90.5, found), shift_beyond=[0.1])
        assert [e.corrections[0] for e in after.speeds] == [found, expected]


def test_a_noisy_reading_does_not_condemn_an_axis():
    head, quiet, none = StaticRig().heads[0], np.array([0.25]), np.array([0j])
    sound = AxisTrial(12e-6, np.array([24 + 0j]), quiet, none, quiet)
    noisy = AxisTrial(12e-6, np.array([23 + 0j]), np.array([130.0]), none, quiet)
    assert judge(head, [noisy, sound]) is None
    dead = AxisTrial(12e-6, np.array([0.5j]), quiet, none, quiet)
    assert "axis 2 changes nothing" in judge(head, [sound, dead]).message
