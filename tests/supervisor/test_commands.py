"""`slowspin status` and `slowspin clear` on a board that has tripped."""

import csv

import pytest

from slowspin.files.examples import examples
from slowspin.link import board as board_module
from tests.supervisor.bench import Bench


@pytest.fixture
def bench(monkeypatch):
    """It outlives each command's connection, as a real board does."""
    with Bench() as opened:
        opened.connect()
        opened.codes[1] = -1600
        opened.run(0.01)
        with monkeypatch.context() as patch:
            patch.setattr(board_module, "open_port", lambda name: opened)
            patch.setattr(opened, "close", lambda: None)
            yield opened


def test_status_gives_the_reason_and_leaves_the_fault_latched(cli, bench):
    assert (
        "fault 1, overtravel: a probe went past its trip level (channel 1)"
        in cli("status", "--port", "P").out
    )
    facts = cli("status", "--port", "P", "--json").json
    assert (facts["state"], facts["fault"], facts["tick_hz"]) == ("faulted", "overtravel", 10000)
    assert facts["rpm"] == pytest.approx(2400, rel=1e-4)


def test_status_saves_the_samples_in_codes_or_in_the_rigs_units(cli, bench, tmp_path):
    (tmp_path / "rig.toml").write_text(examples()["rig.toml"], encoding="utf-8")

    def last_row(*options):
        assert cli("status", "--port", "P", "--samples", "trip.csv", *options).code == 0
        with (tmp_path / "trip.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))[-1]

    row = last_row()
    assert (row["time (s)"], row["ADC 1 (codes)"]) == ("0", "-1600")
    assert cli("status", "--port", "P", "--samples", "trip.csv").code == 2
    assert last_row("--rig", "rig.toml", "--force")["right (µm)"] == "-1562.5"


def test_clear_fails_while_the_cause_is_there(cli, bench):
    outcome = cli("clear", "--port", "P", "--json")
    assert (outcome.code, outcome.json["fault"]) == (3, "overtravel")
    bench.codes[1] = 0
    assert cli("clear", "--port", "P", "--json").json == {"cleared": "overtravel"}
    assert cli("clear", "--port", "P").out == "No fault was latched.\n"
    assert cli("status", "--port", "P", "--samples", "trip.csv").code == 2
