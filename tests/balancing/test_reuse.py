"""Coefficients carried to a later job, or to the next rotors of a series."""

import numpy as np
import pytest

from slowspin.core import InputError
from slowspin.files import save_coefficients
from tests.balancing.jobs import codes, grams, planes, run, solve, trial_job

INFLUENCE = np.array([[2 + 1j, -0.6], [0.5j, 1 - 1j]])
WEIGHTS = np.array([2 + 2j, -1 - 0.5j])
BASELINE = -INFLUENCE @ WEIGHTS


def save(folder, **keys):
    save_coefficients(folder / "c.toml", solve(folder, trial_job(INFLUENCE, BASELINE, **keys)))
    return {"coefficients": "c.toml", "runs": [run("as found", BASELINE)]}


@pytest.mark.parametrize(
    ("key", "value"), [("phase", "lead"), ("weight_angles", "with-rotation"), ("mass_unit", "oz")]
)
def test_a_later_job_must_state_what_the_first_one_changed(tmp_path, key, value):
    later = save(tmp_path, **{key: value})
    with pytest.raises(InputError, match=f'c.toml: was saved with {key} = "{value}"'):
        solve(tmp_path, later)
    sizes = np.abs(WEIGHTS) * (28.349523125 if value == "oz" else 1)
    assert np.abs(grams(solve(tmp_path, later | {key: value}))) == pytest.approx(sizes, rel=1e-5)


def test_a_trim_with_weight_in_one_plane_keeps_both_planes_and_their_radius(tmp_path):
    later = save(tmp_path, planes=planes(2, radius_mm=80))
    later["runs"] = [run("check", BASELINE + INFLUENCE @ [2, 0], [2, 0])]
    result = solve(tmp_path, later)
    assert grams(result) == pytest.approx(WEIGHTS, rel=1e-5)
    assert [plane.radius for plane in result.planes] == [0.08, 0.08]


def test_bare_numbers_do_not_become_grams(tmp_path):
    with pytest.raises(InputError, match="cannot go from none to g"):
        solve(tmp_path, save(tmp_path, mass_unit="none") | {"mass_unit": "g"})


def test_volts_carry_over_to_millivolts(tmp_path):
    later = save(tmp_path, vibration_unit="V") | {"vibration_unit": "mV"}
    assert grams(solve(tmp_path, later)) == pytest.approx(WEIGHTS / 1000, rel=1e-5)


def test_a_saved_probe_of_another_kind_need_not_be_read(tmp_path):
    later = save(tmp_path, vibration_unit="µm", probes=[{"name": "s2", "unit": "mm/s"}])
    later |= {"vibration_unit": "µm", "planes": planes(1), "runs": [run("found", BASELINE[:1])]}
    assert grams(solve(tmp_path, later)) == pytest.approx(-BASELINE[0] / INFLUENCE[0, 0], rel=1e-5)


def test_each_rotor_of_a_series_is_its_own_baseline_though_the_speed_wanders(tmp_path):
    job = trial_job(INFLUENCE, BASELINE)
    job["runs"] = [entry | {"rpm": 1500} for entry in job["runs"]] + [
        run("second", 0.5 * BASELINE, rpm=1497, new_baseline=True),
        run("third", 1j * BASELINE, rpm=1502, new_baseline=True),
    ]
    result = solve(tmp_path, job)
    assert grams(result) == pytest.approx(1j * WEIGHTS)
    assert "contradiction" not in codes(result)


def test_files_of_two_radii_average_at_the_radius_of_the_first(tmp_path):
    for radius in (50, 100):
        job = trial_job(INFLUENCE * radius / 50, BASELINE, planes=planes(2, radius_mm=radius))
        save_coefficients(tmp_path / f"{radius}.toml", solve(tmp_path, job))
    later = {"coefficients": ["50.toml", "100.toml"], "planes": planes(2)}
    result = solve(tmp_path, later | {"runs": [run("as found", BASELINE)]})
    assert grams(result) == pytest.approx(WEIGHTS, rel=1e-5)
    assert result.planes[0].radius == 0.05
