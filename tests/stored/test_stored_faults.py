"""Journals that the first release finished without seeing a fault still open, and now warn."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from slowspin.core import Weight
from slowspin.core.measurements import Phasors
from slowspin.files import Journal
from slowspin.journals import replay_journal
from slowspin.procedures.steps.session import Mounting
from slowspin.solve import solve_file

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("dead-probe", "probe-fault", "'fan end' is flat"),
        ("probe-died-last", "probe-fault", "'left' changed in the middle"),
        ("bad-trim", "bad-trim", "reversed polarities"),
        ("heads-dead-probe", "probe-fault", "'left' is flat"),
    ],
)
def test_the_evidence_is_named(name, code, words):
    result = replay_journal(FORMAT_1 / f"{name}.journal.jsonl")
    assert result.initial
    assert any(w.code == code and words in w.message for w in result.warnings)
    assert not result.is_done and not (result.verdict and result.verdict.passed)


@pytest.mark.parametrize(
    "name", ["parametric", "lockin", "influence", "modal", "unified", "model", "heads"]
)
def test_sound_journals_gain_no_warning(name):
    codes = {w.code for w in replay_journal(FORMAT_1 / f"{name}.journal.jsonl").warnings}
    assert not any("trim" in code or "fault" in code for code in codes)


def test_another_method_does_not_lose_the_warning():
    result = solve_file(FORMAT_1 / "dead-probe.journal.jsonl", "least-squares")
    assert result.warnings[0].code == "probe-fault" and not result.is_done


def test_a_models_total_holds_a_weight_that_was_misplaced_too_little_to_fail_its_trim():
    journal = Journal.load(FORMAT_1 / "model.journal.jsonl")
    first, found = replay_journal(journal), journal.find("as-found/speed-1", Phasors)
    truth = np.array([correction.mass for correction in first.corrections])
    effects = np.reshape([each.per_mass for each in first.influence], (2, 2))
    one_x = found.one_x + effects @ (truth * [np.exp(1j * np.radians(9)), 1])
    journal.add("trim-1/weights", Mounting(tuple(map(Weight, ("mid", "end"), truth.tolist()))))
    journal.add("trim-1/speed-1", replace(found, one_x=tuple(one_x.tolist())))
    journal.header = replace(journal.header, options={"trims": 1})
    result = replay_journal(journal)
    assert not any("trim" in warning.code for warning in result.warnings)
    for correction, mass in zip(result.corrections, truth, strict=True):
        assert abs(correction.mass - mass) <= correction.uncertainty
