"""A trim is a test: a sample of the benchmark of mistakes, and what a failed trim leaves."""

import numpy as np
import pytest

from slowspin.balancing.trim_effect import compare_effect, misplaced_by_plane, most_misplaced
from slowspin.journals import replay_journal
from slowspin.procedures import Session
from slowspin.procedures.at_speed.procedure import balance_influence
from slowspin.procedures.steps.trim_check import check_trim
from slowspin.sim import virtual_operator
from tests.procedures.steps import mistakes
from tests.procedures.steps.mistakes import ASSUMED, NAMED, RIGHT, run_job, sound_setup
from tests.rigs import error, example, lag, open_board, rig_session

pytestmark = pytest.mark.long_steps

EFFECTS = np.array([[0.64, 0.62], [0.63, -0.66]], complex)
ADDED = np.array([lag(7, 36), lag(7.5, 138)])


@pytest.mark.parametrize(
    ("mounted", "kind", "planes"),
    [
        (-ADDED, "opposite", ()),
        (ADDED.conj(), "mirrored", ()),
        (ADDED[::-1], "swapped", (0, 1)),
        (ADDED * lag(1, 40), "turned", ()),
        (ADDED * [1, lag(1, 90)], "misplaced", (1,)),
        (ADDED * [0, 1], "misplaced", (0,)),
    ],
)
def test_each_mistake_is_told_from_the_others(mounted, kind, planes):
    effect = compare_effect(EFFECTS, ADDED, EFFECTS @ mounted, np.full(2, 0.1))
    assert (effect.explanations[0].kind, effect.explanations[0].planes) == (kind, planes)


def test_a_turn_is_seen_however_many_rows_share_it():
    effects, added = np.ones((16, 1), complex), np.ones(1, complex)
    # Each row errs by 16 %, so their mean errs by 4 %, as mounting does. 12° is 3.7 times both.
    effect = compare_effect(effects, added, effects[:, 0] * lag(1, 12), np.full(16, 0.16))
    assert effect.is_slight and effect.explanations[0].factor == pytest.approx(lag(1, 12))


def test_many_rows_seldom_make_sound_weights_look_turned():
    random = np.random.default_rng(1)
    effects = np.vstack([EFFECTS] * 4)
    errors = random.standard_normal((2000, 10, 2)) @ [1, 1j] / np.sqrt(2)
    observed = (ADDED * (1 + 0.04 * errors[:, :2])) @ effects.T + 0.5 * errors[:, 2:]
    found = [compare_effect(effects, ADDED, each, np.full(8, 0.5)) for each in observed]
    assert sum(not effect.is_as_predicted for effect in found) <= 10


def test_weights_mounted_with_the_usual_care_pass():
    random = np.random.default_rng(1)
    hands = random.normal(1, 0.02, (1000, 2)) * np.exp(1j * random.normal(0, 0.035, (1000, 2)))
    effects = [compare_effect(EFFECTS, ADDED, EFFECTS @ w, np.zeros(2)) for w in ADDED * hands]
    assert sum(not effect.is_as_predicted for effect in effects) <= 5


@pytest.mark.parametrize(
    ("name", "method", "without_trim"),
    [
        ("all polarities reversed", "parametric", ASSUMED),
        ("ends swapped", "lockin", ASSUMED),
        ("weights mirrored", "influence", ASSUMED),
        ("probe stuck from the start", "influence", NAMED),
        ("third mode at 100 Hz", "lockin", NAMED),
    ],
)
def test_a_sample_of_the_mistakes(name, method, without_trim):
    ends = mistakes.mistaken_case(name, method, 1)
    assert ends["trim"] == NAMED and ends["no trim"] in (without_trim, RIGHT)


@pytest.mark.parametrize("method", ["lockin", "influence"])
def test_a_sample_of_the_healthy_runs(method):
    end = mistakes.healthy_case(method, 100)
    assert end["covered"] and not end["warnings"]


@pytest.mark.parametrize(("method", "seed"), [("influence", 2), ("influence", 3), ("fitted", 1)])
def test_the_total_holds_a_misplaced_weight_that_the_trim_let_pass(method, seed):
    setup = sound_setup(method, seed)
    mistakes.trim_weight_off(setup)
    result, _ = run_job(setup)
    assert mistakes.is_covered(setup, result)
    assert not {warning.code for warning in result.warnings} & mistakes.NEW_WARNINGS


@pytest.mark.parametrize("overstated", [1, 3])
def test_the_bound_on_a_misplacement_holds_whatever_its_size(overstated):
    """The prediction errs by 1 rms, and may be said to err by more."""
    errors = np.random.default_rng(1).standard_normal((20_000, 1, 2)) @ [1, 1j] / np.sqrt(2)
    sizes = np.geomspace(0.1, 30, 25)
    bounds = most_misplaced(np.abs(sizes + errors), overstated * np.sqrt(np.log(20)))
    assert (bounds >= sizes).mean(axis=0).min() == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        ("model", "a wrong mark_angle"),
        ("mark", "a misplaced trial"),
        ("trials", "misplaced weights"),
    ],
)
def test_after_trials_a_turn_of_all_weights_is_put_down_to_hands(basis, cause):
    from_trials = basis != "model"
    observed = EFFECTS @ ADDED * np.exp(0.5j)
    with rig_session(example("rig"), example("plant")) as session:
        check = check_trim(
            session,
            effects=EFFECTS,
            added=ADDED,
            observed=observed,
            sigmas=np.full(2, 0.01),
            basis=basis,
        )
    moved = np.abs(ADDED) * 2 * np.sin(0.25)
    assert check.unplaced == pytest.approx(moved * from_trials, abs=0.05)
    assert check.miss == pytest.approx(2 * np.sin(0.25) * from_trials, abs=0.01)
    assert f"likeliest cause is {cause}" in check.warnings[0].message
    assert ("a probe's angle or gain" in check.warnings[0].message) == (basis != "trials")


def test_a_trim_with_no_weights_confirms_nothing():
    none = np.zeros(2, complex)
    with rig_session(example("rig"), example("plant")) as session:
        check = check_trim(session, effects=EFFECTS, added=none, observed=none, sigmas=np.ones(2))
    assert not check.is_confirmed and check.assumes


def test_one_of_several_planes_that_act_alike_may_hold_all_the_misplacement():
    effects, added = np.ones((2, 3), complex), np.array([1, 1, 0.1], complex)
    observed = effects @ (added * [1 + 0.5j, 1, 1])
    bounds = misplaced_by_plane(effects, added, observed, np.zeros(2))
    assert bounds == pytest.approx([0.5, 0.5, 0.2])


def test_fitted_sees_swapped_ends_that_change_its_readings_by_only_4_percent():
    setup = sound_setup("fitted", 2)
    mistakes.swapped_ends(setup)
    assert "The likeliest cause is swapped ends" in str(run_job(setup)[0])


def test_a_trial_mass_for_the_mark_shows_swapped_ends():
    """Unnoticed, it bends the fit toward equal weights, whose trim cannot show the swap."""
    setup = sound_setup("fitted", 31)
    mistakes.swapped_ends(setup)
    del setup.rig["keyphasor"]["mark_angle"]
    stop = str(run_job(setup)[0])
    assert "The trial mass acted as if it were in plane" in stop and "swapped ends" in stop


def test_a_wrong_mark_is_measured_and_corrected():
    setup = sound_setup("lockin", 1)
    mistakes.mark_off(setup, 30)
    result, _ = run_job(setup)
    assert "should be about 30" in result.warnings[0].message
    for correction, truth in zip(result.corrections, setup.true_masses(), strict=True):
        assert error(correction.mass, truth) < 0.02


@pytest.mark.parametrize(("unlikeness", "is_wide"), [(0.02, True), (1.0, False)])
def test_a_turn_that_one_misplaced_weight_would_explain_widens_the_circles(unlikeness, is_wide):
    """Planes that act alike cannot show which of their weights was turned."""
    effects, added = np.array([[1, 1], [1, 1 - 2 * unlikeness]], complex), np.array([1, 1 + 0j])
    observed = effects @ added * np.exp(0.3j)
    with rig_session(example("rig"), example("plant")) as session:
        check = check_trim(
            session, effects=effects, added=added, observed=observed, sigmas=np.full(2, 0.02)
        )
    assert check.gain == pytest.approx(np.exp(0.3j))
    assert check.miss == pytest.approx(0.3 * is_wide, abs=0.01)


def test_a_failed_trim_still_replays_and_is_measured_again_on_resume():
    setup = sound_setup("influence", 1)
    mountings = []

    def third_time_opposite(weight):
        mountings.append(weight)
        return -weight.mass if len(mountings) > 2 else weight.mass

    setup.hands = third_time_opposite
    stop, journal = run_job(setup)
    assert "Take the trim weights off" in str(stop)
    assert replay_journal(journal).warnings[0].code == "bad-trim"
    with open_board(setup.plant) as board:
        result = balance_influence(Session(journal, board, virtual_operator(board.port)), trims=1)
    assert mistakes.is_covered(setup, result) and not result.warnings


def test_a_live_job_does_not_pass_a_grade_on_what_its_planes_cannot_take_or_cancel():
    def verdict(change):
        setup = sound_setup("influence", 1)
        setup.rig["tolerance"] = {"grade": 2.5, "rotor_mass_kg": 20, "service_rpm": 1470}
        change(setup.rig["planes"])
        result, _ = run_job(setup)
        assert all(abs(c.mass) <= 4.001e-3 for c in result.corrections) == (change is limit)
        assert not (change is limit and result.is_done)
        return result.verdict

    def limit(planes):
        for plane in planes:
            plane.update(max_mass_g=4, trial_mass_g=4)

    assert verdict(lambda planes: None).passed
    assert "is outside G 2.5" in verdict(limit).message
    one_plane = verdict(list.pop)
    assert not one_plane.passed and "a couple" in one_plane.message
