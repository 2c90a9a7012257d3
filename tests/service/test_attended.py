"""A person at a simulated rig: prompts while it is watched, and weights mounted otherwise."""

import math
import time

import numpy as np
import pytest

from slowspin.core.errors import OptionError
from slowspin.core.snapshot import Snapshot
from slowspin.core.vocabulary import Weight
from slowspin.files.examples import examples
from slowspin.files.journal.store import Journal
from slowspin.procedures.scope import Waveform, waveform
from slowspin.procedures.steps.session import Mounting
from slowspin.service.events import Started, StepDone
from slowspin.service.front_end import FrontEnd
from slowspin.service.mounted import TypedWeight, really_added
from slowspin.service.outline import Outline
from slowspin.service.prompts import MountWeights, SetSpeed
from slowspin.service.requests import Balance, RigFile
from slowspin.service.runner import run
from slowspin.solve import solve_file
from tests.rigs import error, example, open_board

FAN = RigFile("fan-rig.toml", examples()["fan-rig.toml"])
KIT = RigFile("kit-rig.toml", examples()["kit-rig.toml"])


class Fitter(FrontEnd):
    """Mounts `factor` times each weight that is asked for, and says so."""

    attends_simulation = True

    def __init__(self, factor):
        self.factor, self.events, self.prompts = factor, [], []

    def notify(self, event):
        self.events.append(event)

    def ask_while(self, prompt, read):
        if not self.prompts:
            for _ in range(60):
                read()
        return self.ask(prompt)

    def ask(self, prompt):
        self.prompts.append(prompt)
        if isinstance(prompt, MountWeights):
            return tuple(
                Weight(w.plane, complex(w.mass * self.factor), w.radius) for w in prompt.add
            )
        return None


@pytest.mark.long_steps
def test_weights_mounted_otherwise_are_journalled_and_used(tmp_path):
    plant, fitter = example("fan-plant"), Fitter(1.2 * np.exp(2j * np.pi / 3))
    with open_board(plant) as board:
        as_asked = run(Balance(port=board, rig=FAN, method="influence", folder=None)).outcome
    with open_board(plant) as board:
        request = Balance(port=board, rig=FAN, method="influence", folder=tmp_path)
        done = run(request, fitter, snapshot_s=0.5)
    # Had the turn of 120° been passed over, the weights would be 170 % off.
    for found, usual in zip(done.outcome.corrections, as_asked.corrections, strict=True):
        assert error(found.mass, usual.mass) < 0.15
    assert solve_file(done.files["journal"]).corrections == done.outcome.corrections
    asked = next(prompt for prompt in fitter.prompts if isinstance(prompt, MountWeights)).add[0]
    stored = Journal.load(done.files["journal"]).records(Mounting)["run-2/weights"].weights[0]
    assert stored.mass == pytest.approx(asked.mass * 1.2 * np.exp(2j * np.pi / 3))

    assert isinstance(fitter.prompts[0], SetSpeed)
    first_step = next(n for n, event in enumerate(fitter.events) if isinstance(event, StepDone))
    assert any(isinstance(event, Waveform) for event in fitter.events[:first_step])
    assert next(e for e in fitter.events if isinstance(e, Snapshot)).speed is None
    assert any(isinstance(event, Started) for event in fitter.events)


@pytest.mark.long_steps
@pytest.mark.parametrize(("prefix", "method"), [("model-", "model"), ("", "lockin")])
def test_a_trim_starts_from_the_weights_as_they_were_mounted(tmp_path, monkeypatch, prefix, method):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rotor.toml").write_text(examples()["rotor.toml"], encoding="utf-8")
    rig = RigFile("rig.toml", examples()[f"{prefix}rig.toml"])
    fitter = Fitter(1.1 * np.exp(0.5j))
    with open_board(example(f"{prefix}plant")) as board:
        done = run(Balance(port=board, rig=rig, method=method, trims=1, folder=tmp_path), fitter)
    asked = next(prompt for prompt in fitter.prompts if isinstance(prompt, MountWeights)).add
    # The first weights were nearly right. Passed over, the slip would put the total 50 % off.
    for found in done.outcome.corrections:
        assert error(found.mass, sum(w.mass for w in asked if w.plane == found.plane)) < 0.2
    assert solve_file(done.files["journal"]).corrections == done.outcome.corrections


ASKED = MountWeights((), (Weight("inboard", 0.001, 0.03, 0),), ())


def test_a_hole_and_its_angle_are_the_same_weight():
    rig = KIT.parse()
    (by_hole,) = really_added(rig, ASKED, [TypedWeight("inboard", "1,5", hole="5")])
    (by_angle,) = really_added(rig, ASKED, [TypedWeight("inboard", 1.5, angle="90°")])
    # A quarter of a turn against the rotation
    assert by_hole.mass == pytest.approx(-0.0015j) == by_angle.mass
    assert (by_hole.hole, by_hole.radius) == (4, 0.03)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (TypedWeight("outboard", 1, hole=1), "no new weight was asked for"),
        (TypedWeight("inboard", 1, hole=17), "16 holes"),
        (TypedWeight("inboard", 1, hole="1.5"), "16 holes"),
        (TypedWeight("inboard", 1), "either a hole or an angle"),
        (TypedWeight("inboard", -1, hole=1), "negative"),
        (TypedWeight("inboard", "nan", hole=1), "nan"),
        (TypedWeight("inboard", 10, hole=1), "decimal point"),
        (TypedWeight("inboard", 0, hole=1), "no new weight;"),
    ],
)
def test_a_slip_in_what_was_mounted_is_refused(typed, cause):
    with pytest.raises(OptionError, match=cause):
        really_added(KIT.parse(), ASKED, [typed])


@pytest.mark.parametrize("hz", [18.0, 18.37, 121.9])
def test_a_tone_has_its_amplitude_in_the_spectrum(hz):
    times = np.arange(10000) / 10000
    seen = waveform(3 + 2 * np.cos(math.tau * hz * times)[:, None], 10000, math.tau * hz, 400)
    assert seen.amplitudes.max() == pytest.approx(2, rel=0.012)
    assert seen.amplitudes.argmax() * seen.line_hz == pytest.approx(hz, abs=seen.line_hz)
    assert np.ptp(seen.turns) == pytest.approx(4, rel=0.01)


def test_the_time_left_follows_a_slower_rig():
    outline = Outline(KIT.header("fitted", trims=1, run_up=True), KIT.parse())
    usual = outline.seconds_left
    outline.spend(20)
    assert outline.seconds_left == usual - 20
    outline.spend(200)
    for key in ("survey/1", "speeds"):
        outline.step_done(key)
    assert outline.parts[outline.current].title == "Slow spins, as found"
    assert outline.seconds_left > 2 * usual


def test_a_paced_rig_does_not_run_ahead_of_the_clock():
    with open_board(example("fan-plant")) as board:
        board.configure(FAN.parse())
        board.port.pace, began = 2.0, time.monotonic()
        board.wait(0.6)
        assert time.monotonic() - began > 0.2
