"""A result that rests on a failed measurement tells nobody to mount its weights."""

from pathlib import Path

import pytest

from slowspin.console.shown import result_shown
from slowspin.journals import replay_journal

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.mark.parametrize("name", ["dead-probe", "probe-died-last", "bad-trim"])
def test_no_weight_is_drawn_or_asked_for(cli, name):
    journal = STORED / f"{name}.journal.jsonl"
    shown = result_shown(replay_journal(journal), "clockwise")
    assert not shown["cards"] and shown["tables"][0]["title"].startswith("DO NOT MOUNT")
    cli("report", journal, "-o", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Mount none of this result" in page
    assert "Still to do" not in page and "left as they are" not in page
