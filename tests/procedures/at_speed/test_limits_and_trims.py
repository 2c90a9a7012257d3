"""The weights of every run keep to the planes' limits, and every trim is judged."""

import tomllib
from collections import Counter

import numpy as np
import pytest
import tomlkit

from slowspin.balancing.conclusion import plane_totals
from slowspin.balancing.mounting import trial_weight
from slowspin.core import InputError
from slowspin.files.examples import examples
from slowspin.files.rig.load import parse_rig
from slowspin.procedures.at_speed import outcome
from slowspin.procedures.at_speed.procedure import balance_influence
from slowspin.procedures.steps.rehearsal import replay
from slowspin.procedures.steps.session import Mounting
from slowspin.procedures.steps.trim_check import TrimCheck
from tests.procedures.at_speed.trial_rigs import SteadySession, Truth, new_journal, steady_job


def rig_with(name, **keys):
    rig = tomllib.loads(examples()[f"{name}-rig.toml"])
    for plane in rig["planes"]:
        plane.update(keys)
    return tomlkit.dumps(rig)


def truth_of(name, times=1.0):
    truth = Truth(examples()[f"{name}-plant.toml"])
    truth.unbalance *= times
    return truth


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("fan", {"max_mass_g": 12, "stock": [2, 5, 10], "max_pieces": 2}),
        ("fan", {"max_mass_g": 9, "stock": [2, 5]}),
        ("fan", {"max_hole_mass_g": 6}),
        ("fan", {"max_mass_g": 4}),
        ("shaft", {"max_mass_g": 14}),
        ("shaft", {"max_mass_g": 8}),
    ],
)
def test_no_run_carries_more_than_its_planes_and_holes_take(name, keys):
    session = SteadySession(new_journal(rig_with(name, **keys), "influence", 2), truth_of(name))
    try:
        balance_influence(session, trims=2)
    except InputError as error:
        assert "still forbids" in str(error)
    mountings = session.journal.records(Mounting).values()
    assert len(mountings) > 2
    for mounting in mountings:
        totals = np.abs(plane_totals(session.rig.planes, mounting.weights))
        assert totals.max() <= 1.000002e-3 * keys.get("max_mass_g", np.inf)
        loads = Counter()
        for weight in mounting.weights:
            loads[weight.plane, weight.hole] += abs(weight.mass)
        assert max(loads.values()) <= 1.000002e-3 * keys.get("max_hole_mass_g", np.inf)
        assert "stock" not in keys or len(loads) == len(mounting.weights)


class OneWeightOpposite(SteadySession):
    """What the step `key` adds in one plane goes on the wrong side, and stays there."""

    def __init__(self, rig, truth, plane):
        super().__init__(new_journal(rig, "influence", 1), truth)
        self.key = f"run-{len(steady_job(rig, truth, 'influence', 1).result.runs)}/weights"
        self.plane, self.wrong = plane, set()

    def mount(self, key, weights):
        mounted = super().mount(key, weights)
        if key == self.key:
            self.wrong = {weight for weight in mounted if weight.plane == self.plane}
        return mounted

    def added(self, weights):
        return super().added(weights) - 2 * super().added(self.wrong.intersection(weights))


def stop(finding):
    """As a session with a board does."""
    raise InputError(finding.message)


def test_a_trim_that_keeps_the_rotor_from_its_speed_has_failed():
    session = OneWeightOpposite(rig_with("fan"), truth_of("fan", 2.5), "shroud")
    session.reject = stop
    with pytest.raises(InputError, match=r"forbids 1470 rpm.*Take the trim weights off.*misplaced"):
        balance_influence(session, trims=1)
    assert list(session.journal.records(Mounting))[-1] == session.key


def test_such_a_trim_is_judged_later_if_the_job_went_on(monkeypatch):
    monkeypatch.setattr(outcome, "_judge_setback", lambda *_: TrimCheck())
    session = OneWeightOpposite(rig_with("fan"), truth_of("fan", 2.5), "shroud")
    result = replay(session.journal, balance_influence, session)
    assert result.runs[-1].name.endswith("check")
    assert result.warnings[0].code == "bad-trim" and "'shroud'" in result.warnings[0].message


@pytest.mark.parametrize(
    ("keys", "grams"),
    [
        ({"trial_mass_g": 9, "max_mass_g": 3, "max_hole_mass_g": 2}, 2),
        ({"trial_mass_g": 9, "max_mass_g": 3}, 3),
        ({"stock": [0.1, 4, 10]}, 4),
        ({}, 1),
    ],
)
def test_a_slow_speed_trial_mass_goes_in_a_free_hole_that_takes_it(keys, grams):
    rig = tomllib.loads(examples()["rig.toml"])
    rig["planes"][0].update(holes=12, blocked=1, **keys)
    plane = parse_rig(tomlkit.dumps(rig)).planes[0]
    weight = trial_weight(plane, 1e-3)
    assert weight.hole == 1
    assert weight.mass == pytest.approx(1e-3 * grams * np.exp(1j * plane.holes[1]))
