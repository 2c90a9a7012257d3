"""Modal and unified balancing from readings, on a shaft of sine modes."""

import numpy as np
import pytest

from slowspin.balancing import balance_modes, measured_shape, modal_trial_set, weight_sets
from slowspin.core import InputError, from_lag
from tests.balancing.jobs import Beam, codes, detail, grams, message, planes, solve

THREE, FIVE = [0.25, 0.5, 0.75], [0.05, 0.25, 0.5, 0.75, 0.95]
SPEEDS = [935, 3450, 7500]


def modes(beam, shapes=True):
    return [
        {"rpm": rpm}
        | ({"planes": {f"P{i + 1}": x for i, x in enumerate(shape.tolist())}} if shapes else {})
        for rpm, shape in zip(SPEEDS, beam.shapes, strict=True)
    ]


def left_over(beam, weights):
    return np.abs(1 + beam.forcing @ weights / beam.unbalance)


def every_trial(beam, speeds):
    count = len(beam.places)
    states = np.vstack([np.zeros(count), np.eye(count)])
    return [
        beam.run(f"run {i}", rpm, weights) for rpm in speeds for i, weights in enumerate(states)
    ]


def test_the_sets_of_a_uniform_shaft_are_its_sines():
    shapes = Beam(THREE).shapes
    assert weight_sets(shapes) == pytest.approx(shapes.T / 2)


def test_n_plus_2_sets_add_no_force_or_moment():
    beam = Beam(FIVE)
    sets = weight_sets(beam.shapes, positions=FIVE)[:, :3]
    assert beam.shapes @ sets == pytest.approx(np.eye(3))
    assert np.array([np.ones(5), FIVE]) @ sets == pytest.approx(np.zeros((2, 3)))
    with pytest.raises(InputError, match="need 5 planes"):
        weight_sets(Beam(THREE).shapes, positions=THREE)


def test_a_measured_shape_is_planar():
    assert measured_shape(np.outer([1j, 2], [0.5, -1, 0.2]) * np.exp(0.7j)) == pytest.approx(
        [-0.5, 1, -0.2]
    )


def test_a_trial_set_spares_a_twisted_mode():
    weights = modal_trial_set([np.outer([1, 2, 1j], [1, 2j])], [1, 0])
    assert weights == pytest.approx([1, 0.5j])


def test_sets_are_sized_together():
    solution = balance_modes([[1, 0.3], [0.2, 1]], [1, 2j], np.eye(2), [[0], [1]])
    assert solution.peak < 1e-12


@pytest.mark.parametrize("shapes", ["given", "deflection"])
def test_modal_balancing_with_one_trial_set_a_mode(tmp_path, shapes):
    beam = Beam(THREE)
    runs = []
    for rpm, shape in zip(SPEEDS, beam.shapes, strict=True):
        runs += [beam.run("as found", rpm, np.zeros(3)), beam.run("set", rpm, shape.round(2))]
    beside = [plane | {"probe": f"s{i + 1}"} for i, plane in enumerate(planes(3, radius_mm=1000))]
    job = {"planes": beside, "modes": modes(beam, shapes == "given"), "runs": runs}
    result = solve(tmp_path, job, "modal")
    assert left_over(beam, grams(result)).max() < 0.005
    assert not result.warnings
    if shapes == "given":
        found = [mode.unbalance * 1e3 for mode in result.modes]
        assert found == pytest.approx(beam.unbalance, rel=0.005)


def test_modal_balancing_with_shapes_measured_by_trials(tmp_path):
    beam = Beam([0.2, 0.45, 0.8])
    result = solve(tmp_path, {"runs": every_trial(beam, SPEEDS)}, "modal")
    assert left_over(beam, grams(result)).max() < 1e-6


def test_n_plus_2_keeps_the_rigid_balance_with_unequal_radii(tmp_path):
    beam, radii = Beam(FIVE), np.array([1, 2, 1, 0.5, 1])
    beam.forcing = beam.forcing * radii
    listed = [
        plane | {"at_mm": 1000 * place, "radius_mm": 100 * radius}
        for plane, place, radius in zip(planes(5), FIVE, radii.tolist(), strict=True)
    ]
    job = {"planes": listed, "modes": modes(beam), "runs": every_trial(beam, SPEEDS)}
    weights = grams(solve(tmp_path, job, "modal-n+2"))
    assert left_over(beam, weights).max() < 1e-6
    assert np.abs([weights @ radii, weights @ (radii * FIVE)]).max() < 1e-9


def test_n_plus_2_also_cancels_the_bearing_forces_of_a_slow_run(tmp_path):
    beam = Beam(FIVE)
    rigid = np.array([1 - beam.places, beam.places])
    flexible = beam.read
    beam.read = lambda rpm, w: np.array([1j, 2]) + rigid @ w if rpm == 200 else flexible(rpm, w)
    listed = [p | {"at_mm": 1000 * place} for p, place in zip(planes(5), FIVE, strict=True)]
    job = {"planes": listed, "modes": modes(beam), "runs": every_trial(beam, [200, *SPEEDS])}
    weights = grams(solve(tmp_path, job, "modal-n+2"))
    assert left_over(beam, weights).max() < 1e-6
    assert np.abs(beam.read(200, weights)).max() < 1e-6


def test_the_unified_steps_lead_through_a_rotor_whose_modes_are_not_planar(tmp_path):
    beam = Beam([0.2, 0.45, 0.8], twist=0.8)
    job = {
        "planes": planes(3),
        "modes": modes(beam, shapes=False),
        "runs": [],
        "solve": {"trim": True},
    }
    job["modes"][0]["trial_planes"] = ["P2"]
    mounted, trial_set = np.zeros(3), np.array([0, 1, 0])
    for number, rpm in enumerate(SPEEDS, 1):
        job["runs"] += [beam.run("before", rpm, mounted), beam.run("set", rpm, mounted + trial_set)]
        result = solve(tmp_path, job, "unified")
        mounted = grams(result)
        assert left_over(beam, mounted)[:number].max() < 0.03
        if number == 3:
            break
        assert "in turn" in message(result, "modes-remain")
        job["runs"] += [beam.run("single", rpm, mounted + trial) for trial in np.eye(3)]
        result = solve(tmp_path, job, "unified")
        rows = [row for row in detail(result, "weight_sets") if row["mode"] == number + 1]
        trial_set = np.array([from_lag(row["ratio"], row["angle"]) for row in rows])
        assert np.abs(beam.forcing[:number] @ trial_set).max() < 0.03
        assert np.abs(trial_set.imag).max() > 0.1
    assert "modes-remain" not in codes(result)
    assert left_over(beam, mounted).max() < 0.005


def test_reciprocity_gives_the_next_set_from_a_single_trial(tmp_path):
    beam = Beam([0.2, 0.45, 0.8])
    beside = [plane | {"probe": f"s{i + 1}"} for i, plane in enumerate(planes(3))]
    runs = [beam.run("as found", 935, [0, 0, 0]), beam.run("trial", 935, [0, 1, 0])]
    job = {
        "planes": beside,
        "modes": modes(beam, shapes=False),
        "runs": runs,
        "solve": {"reciprocity": True},
    }
    result = solve(tmp_path, job, "unified")
    rows = [row for row in detail(result, "weight_sets") if row["mode"] == 2]
    assert abs(beam.shapes[0] @ [from_lag(row["ratio"], row["angle"]) for row in rows]) < 0.01
    assert left_over(beam, grams(result))[0] < 0.01


def test_a_mode_without_a_shape_is_named(tmp_path):
    beam = Beam(THREE)
    runs = [beam.run("as found", 935, [0, 0, 0]), beam.run("trial", 935, [0, 1, 0])]
    with pytest.raises(InputError, match=r"mode 1 \(935 rpm\) has no shape"):
        solve(tmp_path, {"planes": planes(3), "runs": runs}, "modal")
