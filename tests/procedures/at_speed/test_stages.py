"""The weights that clear the way to a higher speed are judged too, and the totals hold them."""

from dataclasses import replace

import numpy as np
import pytest

from slowspin.core import InputError
from slowspin.methods import find_method
from slowspin.procedures.at_speed.guard import SpeedGuard
from tests.procedures.at_speed.test_limits_and_trims import rig_with, stop, truth_of
from tests.procedures.at_speed.trial_rigs import SteadySession, new_journal

METHODS = ["influence", "modal", "unified"]


class Watched(SteadySession):
    """Stops like a live job, and notes the weights of each run that is neither trial nor trim."""

    reject = staticmethod(stop)

    def __init__(self, method, seed=0, **keys):
        super().__init__(new_journal(rig_with("shaft", **keys), method, 1), truth_of("shaft"), seed)
        self.method, self.checks, self.news = method, [], ""

    def announce(self, message):
        self.news = message
        if ", check:" in message and self.weights not in self.checks:
            self.checks.append(self.weights)

    def balance(self):
        return find_method("balance", self.method).load()(self, trims=1)


class OneStageOff(Watched):
    """The heaviest weight of the first correction goes on 30 degrees off, and stays there."""

    def added(self, weights):
        wrong = sorted(self.checks[0], key=lambda w: abs(w.mass))[-1:] if self.checks else []
        turned = super().added([weight for weight in weights if weight in wrong])
        return super().added(weights) + (np.exp(1j * np.radians(30)) - 1) * turned


class Mirrored(Watched):
    def added(self, weights):
        return super().added([replace(w, mass=w.mass.conjugate()) for w in weights])


def is_covered(truth, result):
    """The true totals leave the least 1X at the balancing speeds."""
    speeds = sorted({reading.speed for reading in result.residuals})
    bare, *loaded = (truth.one_x(speeds, added).ravel() for added in (None, *np.eye(3)))
    unbalances = np.linalg.lstsq((loaded - bare).T, -bare)[0]
    return all(
        abs(found.mass - unbalance / plane.radius) <= found.uncertainty
        for found, unbalance, plane in zip(
            result.corrections, unbalances, result.planes, strict=True
        )
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_misplaced_correction_before_the_trim_is_named_and_held_by_the_totals(method):
    session = OneStageOff(method)
    result = session.balance()
    assert is_covered(session.truth, result)
    assert any(
        w.code == "trim-unlike-prediction" and "misplaced" in w.message for w in result.warnings
    )


@pytest.mark.parametrize("method", METHODS)
def test_mirrored_weights_stop_the_job_at_its_first_correction(method):
    session = Mirrored(method)
    with pytest.raises(InputError, match=r"Take the trim weights off.*reversed rotation"):
        session.balance()
    assert len(session.checks) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keys", [{}, {"stock": [0.2, 0.5, 1, 2, 5, 10], "holes": 24}])
def test_sound_jobs_raise_no_alarm_even_with_a_stock(method, keys):
    session = Watched(method, **keys)
    result = session.balance()
    assert is_covered(session.truth, result)
    assert not any("trim" in warning.code for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_sound_trim_that_was_held_back_raises_no_alarm_when_it_is_judged(method, monkeypatch):
    session, next_stop = Watched(method), SpeedGuard.next_stop

    def wary_of_the_trim(guard, speed, target, usage):
        is_held = ", trim 1:" in session.news and speed > 2 * np.pi * 20
        return None if is_held else next_stop(guard, speed, target, usage)

    monkeypatch.setattr(SpeedGuard, "next_stop", wary_of_the_trim)
    result = session.balance()
    assert result.runs[-1].name.endswith("check") and is_covered(session.truth, result)
    assert not any("trim" in warning.code for warning in result.warnings)
