"""The sweep method: through the firmware once, and on the averaged equation for the rest."""

import numpy as np
import pytest
import tomlkit

from slowspin.files.journal.store import Header
from slowspin.parametric.modal_rig import mode_channels
from slowspin.procedures.slow_speed.sweep import measure_by_sweeping
from slowspin.testing.campaign import run_plant
from tests.parametric import rigs
from tests.parametric.envelope_rig import EnvelopeRig
from tests.rigs import error, example, lag

pytestmark = pytest.mark.long_steps

UNBALANCES = lag(230.7e-6, 269), lag(291.6e-6, 174)


def sweep(mode, unbalance, settings=(), mark_angle=0, limits=(), **truth):
    rig = example("rig") | {"sweep": dict(settings), "keyphasor": {"mark_angle": mark_angle}}
    for plane in rig["planes"]:
        plane.update(limits)
    channel = mode_channels(rigs.parsed(rig))[mode]
    session = EnvelopeRig(channel, unbalance, **truth)
    (found,) = measure_by_sweeping(session, session.spin(), [channel])
    return found, [dict(zip(found.table.columns, row, strict=True)) for row in found.table.rows]


def test_the_sweep_beats_the_paper_through_the_firmware():
    rig = example("rig")
    rig["modes"][0]["balance"] = False  # the benchmark runs both; the second is the harder
    header = Header(method="sweep", options={}, rig_file="rig.toml", rig_text=tomlkit.dumps(rig))
    outcome = run_plant(header, tomlkit.dumps(example("plant")))
    (score,) = outcome.modes
    assert score.error < min(0.03, score.uncertainty)
    assert score.measuring_s < 300
    assert not outcome.warnings


@pytest.mark.parametrize("degrees", [5, 95, 185, 275])
def test_the_heavy_end_of_the_axis_is_found(degrees):
    found, runs = sweep(0, lag(2e-4, degrees), damping=0.85, gain=1.08)
    assert error(found.estimate.unbalance, lag(2e-4, degrees)) < 0.015
    assert [run["branches"] for run in runs] == [1, 1, 1]


@pytest.mark.parametrize("off", [-0.015, 0.015])
def test_the_detuning_is_found_on_a_rig_whose_file_is_wrong(off):
    found, runs = sweep(1, UNBALANCES[1], frequency=1 + off, damping=1.4)
    assert runs[0]["natural_hz"] == pytest.approx(29.07 * (1 + off), rel=1e-3)
    assert error(found.estimate.unbalance, UNBALANCES[1]) < 0.015


@pytest.mark.parametrize(
    ("mode", "share", "detuning"), [(0, 1, -0.2), (1, 1, -0.2), (0, 0.1, -0.2), (1, 1, -0.4)]
)
def test_the_minimum_is_found_between_two_branches(mode, share, detuning):
    found, runs = sweep(mode, share * UNBALANCES[mode], {"detuning_percent": detuning})
    assert [run["branches"] for run in runs] == [2, 2, 2]
    assert error(found.estimate.unbalance, share * UNBALANCES[mode]) < 0.02
    assert not found.warnings


def test_a_real_trial_set_unbalances_one_mode_and_comes_off_again(monkeypatch):
    mounted = []
    mount = EnvelopeRig.mount
    monkeypatch.setattr(
        EnvelopeRig, "mount", lambda self, key, w: mounted.append(w) or mount(self, key, w)
    )
    found, _ = sweep(1, UNBALANCES[1], {"trial": "masses"}, mark_angle=50)
    assert error(found.estimate.unbalance, UNBALANCES[1]) < 0.015
    trial, *_, after = mounted
    assert np.dot([0.6411, 0.6231], [w.mass for w in trial]) == pytest.approx(0, abs=1e-9)
    assert not after


def test_a_trial_set_that_the_planes_cannot_take_is_left_to_the_coils(monkeypatch):
    mounted = []
    monkeypatch.setattr(EnvelopeRig, "mount", lambda self, key, w: mounted.extend(w) or ())
    found, _ = sweep(1, UNBALANCES[1], {"trial": "masses"}, limits={"max_mass_g": 1})
    assert not mounted and [warning.code for warning in found.warnings] == ["weight-limited"]
    assert error(found.estimate.unbalance, UNBALANCES[1]) < 0.015


def test_a_dwell_that_is_far_too_short_is_owned_up_to():
    found, _ = sweep(1, UNBALANCES[1], {"detuning_percent": -0.2, "dwell_s": 0.3})
    assert "sweep-unsure" in [warning.code for warning in found.warnings]


def test_a_balanced_rotor_gives_next_to_nothing():
    found, _ = sweep(0, 0j)
    assert abs(found.estimate.unbalance) < 1e-6
