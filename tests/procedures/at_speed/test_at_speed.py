"""Live balancing with trial weights: through the firmware, and on many rotors in closed form."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from slowspin.cli.front_end import Terminal
from slowspin.core import InputError, Weight
from slowspin.files.examples import examples
from slowspin.files.journal.store import Journal
from slowspin.files.rig.load import parse_rig
from slowspin.journal_job import journal_job
from slowspin.journals import replay_journal
from slowspin.methods import find_method
from slowspin.procedures.at_speed.guard import SpeedGuard
from slowspin.service.events import Started
from slowspin.service.operators import Person
from slowspin.solve import solve_job
from tests.procedures.at_speed.trial_rigs import (
    SteadySession,
    Truth,
    firmware_job,
    new_journal,
    steady_job,
)

pytestmark = pytest.mark.long_steps

SHAFT, FAN = examples()["shaft-rig.toml"], examples()["fan-rig.toml"]
TRIP = 1.5e-3
METHODS = ["influence", "modal", "unified"]


def shaft(seed=None):
    """The example, or one with other unbalances and criticals up to 2.5 % off the rig file's."""
    truth = Truth(examples()["shaft-plant.toml"])
    if seed is not None:
        rng = np.random.default_rng(seed)
        truth.unbalance *= np.exp(2j * np.pi * rng.random(4)) * rng.uniform(0.6, 1.5, 4)
        truth.criticals *= rng.uniform(0.975, 1.025, 4)
    return truth


def fan():
    return Truth(examples()["fan-plant.toml"])


def fan_left(added):
    speed = 24.5 * 2 * np.pi
    return (np.abs(fan().one_x(speed, added)) / np.abs(fan().one_x(speed))).max()


def masses(result):
    return np.array([correction.mass for correction in result.corrections])


def test_the_fan_is_balanced_to_a_tenth_and_leaves_a_job_that_solve_reads(cli):
    cli("init", "fan")
    arguments = ["--port", "sim://fan-plant.toml", "--json"]
    live = cli(
        "balance", "fan-rig.toml", "--method", "influence", "--journal", "a.jsonl", *arguments
    ).json
    radii = [0.15, 0.25]
    added = [
        sum(p["mass"] * 1e-3 * radius * np.exp(-1j * np.radians(p["angle"])) for p in c["split"])
        for c, radius in zip(live["corrections"], radii, strict=True)
    ]
    assert fan_left(np.array(added)) < 0.1

    for source in (live["job"], "a.jsonl"):
        solved = cli("solve", source, "--json").json
        for key in ("mass", "angle"):
            expected = [correction[key] for correction in live["corrections"]]
            assert [c[key] for c in solved["corrections"]] == pytest.approx(expected, rel=1e-4)

    Path(live["job"]).write_text("edited")
    trimmed = cli("balance", "--resume", "a.jsonl", "--trims", "1", *arguments).json
    runs = trimmed["details"]["runs"]
    assert [run["name"] for run in runs][-1] == "trim 1"
    assert runs[-1]["largest_1x"] < 0.1 * runs[0]["largest_1x"]
    assert (trimmed["job"], Path(live["job"]).read_text()) == ("a-2.job.toml", "edited")


def test_unified_balancing_cuts_the_shafts_three_resonances_by_95_percent(tmp_path):
    truth = shaft()
    assert np.abs(truth.one_x(truth.criticals[0])).max() > 2 * TRIP
    finished = firmware_job(tmp_path, "shaft", "unified", trims=1)
    assert truth.resonances_left(finished.added).max() <= 0.05
    assert "keep-weights-on" in [warning.code for warning in finished.result.warnings]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4, 8))
def test_no_speed_is_asked_for_that_the_vibration_forbids(method, seed):
    truth = shaft(seed)
    finished = steady_job(SHAFT, truth, method, 1, seed=seed)
    assert finished.session.worst < 0.8 * TRIP
    assert truth.resonances_left(finished.added).max() <= 0.05


def test_the_guard_bounds_every_rotor_that_the_rig_file_allows():
    guard, rng = SpeedGuard(parse_rig(SHAFT)), np.random.default_rng(0)
    for _ in range(300):
        critical = 2 * np.pi * 15.83 * rng.uniform(0.97, 1.03)
        start = 2 * np.pi * 15.83 * rng.uniform(0.3, 0.96)
        path = np.linspace(start, start * rng.uniform(1, 2.5), 3000)
        size = np.abs(path**2 / (critical**2 - path**2 + 0.014j * critical * path))
        assert size.max() / size[0] <= 1.001 * guard.growth(path[0], path[-1])[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_journal_replays_and_converts_to_a_job_with_the_same_answer(method):
    finished = steady_job(SHAFT, shaft(), method, 1)
    journal = finished.session.journal
    assert replace(replay_journal(journal), simulated=None) == finished.result
    live, solved = masses(finished.result), masses(solve_job(journal_job(journal)))
    assert np.linalg.norm(solved - live) < 0.01 * np.linalg.norm(live)


def test_an_interrupted_job_repeats_no_measurement(tmp_path):
    path, procedure = tmp_path / "a.jsonl", find_method("balance", "unified").load()
    with new_journal(SHAFT, "unified", 0, path) as journal:
        whole = SteadySession(journal, shaft())
        procedure(whole)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-3]))  # and a decision
    with Journal.resume(path) as journal:
        resumed = SteadySession(journal, shaft())
        procedure(resumed)
    assert resumed.asked == whole.asked[-2:]


def test_reciprocity_spares_the_single_trials():
    rig = SHAFT
    for plane, probe in zip("ABC", ["left", "middle", "right"], strict=True):
        rig = rig.replace(f'name = "{plane}"', f'name = "{plane}"\nprobe = "{probe}"')
    finished = steady_job(rig, shaft(), "unified", 1)
    assert not any("trial in" in run.name for run in finished.result.runs)
    assert shaft().resonances_left(finished.added).max() <= 0.05


def test_unified_needs_no_shapes_and_takes_modes_that_are_not_planar():
    truth = shaft()
    truth.pushes = truth.pushes * np.exp(0.5j * np.outer([1, -1, 1, 0], [-1, 0, 1]))
    rig = "\n".join(line for line in SHAFT.splitlines() if not line.startswith("planes"))
    assert truth.resonances_left(steady_job(rig, truth, "unified", 2).added).max() <= 0.05


def test_a_speed_that_is_held_badly_is_allowed_for():
    finished = steady_job(SHAFT, shaft(), "modal", 2, speed_error=0.004)
    assert shaft().resonances_left(finished.added).max() <= 0.05
    assert "speeds-differ" in [warning.code for warning in finished.result.warnings]


@pytest.mark.parametrize("grams", [0.3, 300])
def test_a_trial_of_the_wrong_size_is_resized(grams):
    rig = FAN.replace("trial_mass_g = 10", f"trial_mass_g = {grams}")
    finished = steady_job(rig, fan(), "influence", 1)
    assert sum("trial in hub" in run.name for run in finished.result.runs) > 1
    assert finished.session.worst < 12
    assert fan_left(finished.added) < 0.1


def test_the_person_is_told_what_stays_what_is_new_and_what_comes_off(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 4))
    kept, trial, new = (Weight("hub", grams * 1e-3) for grams in (1, 2, 3))
    terminal = Terminal()
    terminal.notify(Started(parse_rig(FAN), None))
    operator = Person(terminal)
    operator.mount([kept, trial])
    operator.mount([kept, new])
    said = capsys.readouterr().err
    assert "1 g at 0.0°, stays as it is" in said
    assert "3 g at 0.0°, NEW" in said
    assert "Take off plane hub: 2 g" in said


@pytest.mark.parametrize("resumed", [False, True])
def test_after_a_resume_the_person_is_told_once_that_weights_may_be_on(
    monkeypatch, capsys, resumed
):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 4))
    terminal = Terminal()
    terminal.notify(Started(parse_rig(FAN), None, resumed))
    operator = Person(terminal)
    for grams in (1, 2):
        operator.mount([Weight("hub", grams * 1e-3)])
        assert ("may be on already" in capsys.readouterr().err) == (resumed and grams == 1)


def test_no_stop_lies_in_a_forbidden_band():
    rig = FAN.replace("top_speed_hz", "forbidden_bands_hz = [[8, 10]]\ntop_speed_hz")
    asked = np.array(steady_job(rig, fan(), "influence", 0).session.asked) / 2 / np.pi
    assert not ((asked >= 8) & (asked <= 10)).any()


def test_a_plane_with_no_effect_is_named():
    truth = fan()
    truth.pushes[:, 1] = 0
    with pytest.raises(InputError, match="plane 'shroud' changed no reading"):
        steady_job(FAN, truth, "influence", 0, speed_error=0)


def test_vibration_that_no_weight_cures_ends_the_job_below_the_trip_level():
    truth = shaft()
    truth.pushes[1] = 0.9 * truth.pushes[0]
    session = SteadySession(new_journal(SHAFT, "unified", 0), truth)
    with pytest.raises(InputError, match="still forbids"):
        find_method("balance", "unified").load()(session)
    assert session.worst < TRIP


@pytest.mark.parametrize(
    ("method", "old", "new", "cause"),
    [
        ("influence", "trial_mass_g = 10", "", "plane 'hub' has no trial_mass_g"),
        ("influence", "balancing_speeds_hz", "# ", "balancing_speeds_hz: is missing"),
        ("modal", "", "", "needs each mode's shape"),
        ("unified", "[24.5]", "[10, 15, 24.5]", "3 modes need as many planes"),
        ("unified", "holes = 12", 'probe = "drive"', "did you mean 'drive end'"),
    ],
)
def test_a_rig_file_that_cannot_work_is_refused_before_the_port_opens(cli, method, old, new, cause):
    Path("rig.toml").write_text(FAN.replace(old, new), encoding="utf-8")
    outcome = cli("balance", "rig.toml", "--port", "sim://absent.toml", "--method", method)
    assert outcome.code == 2
    assert "rig.toml: " in outcome.err
    assert cause in outcome.err
