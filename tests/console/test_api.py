"""The console as an HMI uses it."""

import json
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from slowspin.files.examples import examples
from slowspin.files.journal.store import Journal
from slowspin.testing import Truth
from tests.console.recordings import samples_wav
from tests.console.serving import Client


def plant_of(client):
    return client.console.bench.station.board.port.rig


def test_the_command_prints_its_address_saves_its_rig_and_ends_with_the_coils_off(tmp_path):
    for name in ("rig.toml", "plant.toml"):
        (tmp_path / name).write_text(examples()[name], encoding="utf-8")
    command = "console rig.toml --port sim://plant.toml --listen 127.0.0.1:0 --no-browser"
    arguments = [sys.executable, "-m", "slowspin", *command.split()]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            with Client(process.stdout.readline().strip()) as client:
                status = client.until(lambda status: status["connected"])
                assert (status["state"], status["rpm"], status["fault"]) == (
                    "measuring",
                    None,
                    None,
                )
                assert [(p["name"], p["unit"]) for p in status["probes"]] == [
                    ("left", "µm"),
                    ("right", "µm"),
                ]
                text = client.ask("rig-file", file="rig.toml")["text"]
                client.order("rig-file", file="rig.toml", text=text + "# new\n", replaces=text)
                client.order("job", kind="balance", confirmed=True)
                client.until(lambda status: status["job"]["prompt"])
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 128 + signal.SIGTERM
    (journal,) = tmp_path.glob("*.journal.jsonl")
    Journal.resume(journal).close()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["none.toml"], "no such file"),
        (["--listen", "nowhere"], "--listen: 'nowhere' is not HOST:PORT"),
        (["--example", "kti"], "--example: there is no example 'kti'"),
        (["--example", "kit", "--port", "x"], "leave those out"),
    ],
)
def test_a_bad_command_line_is_refused_before_it_listens(cli, arguments, cause):
    outcome = cli("console", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_only_the_first_screen_is_fetched_in_advance(client):
    page = client.get("/").text
    assert all(f"/{name}.js" in page for name in ("screens/start", "rig/orders", "theme"))
    assert "/charts.js" not in page


def test_nothing_starts_unconfirmed_and_anyone_stops_a_pumped_job(client):
    client.connect(example="paper")
    for path, body in (("job", {"kind": "balance"}), ("turn", {"rpm": 300})):
        for word in ({}, {"confirmed": False}, {"confirmed": "no"}):
            assert client.post(f"/api/{path}", json=body | word).json()["field"] == "confirmed"
    too_fast = client.post("/api/turn", json={"rpm": 1e5, "confirmed": True})
    assert "ask for less" in too_fast.json()["error"]
    assert (plant_of(client).drive.speed, client.ask("job")) == (0, None)

    client.order("pace", pace=0)
    client.order("job", kind="balance", confirmed=True, attended=False)
    pumped = client.until(lambda s: s["rpm"] and (s["probes"][0]["pumped"] or 0) > 10)
    client.order("pace", pace=1)
    assert 18 < pumped["pumped_hz"] < 30  # the rig's modes are at 18.9 and 29 Hz
    assert pumped["coils"][0]["peak_force_n"] > 0
    assert client.post("/api/job", json={"kind": "check", "confirmed": True}).status_code == 409
    assert client.post("/api/disconnect").status_code == 409
    with Client(client.address, **{"X-Slowspin-Viewer": "passer-by"}) as other:
        other.order("stop")
    ended = client.job_end()
    assert (ended["phase"], ended["resumable"], ended["error"]) == ("stopped", True, None)
    truth = Truth()
    plant_of(client).observers.append(truth.add)
    slowing = client.until(lambda status: 0 < (status["rpm"] or 0) < 440)
    plant_of(client).observers.clear()
    assert slowing["stop_rotor"]
    assert not truth.enabled.any()

    client.connect(example="fan")
    client.order("job", kind="resume", journal=ended["journal"], confirmed=True)
    assert "differs from the rig file" in client.job_end()["error"]


def test_the_run_permit_is_given_only_when_confirmed(client, folder):
    def has_permit():
        began = time.monotonic()  # long enough for the station to send the rig, if it would
        client.until(lambda status: time.monotonic() - began > 0.3 and status["age_s"] < 0.1)
        return client.console.bench.station.board.last_status.run_permit

    def restart_board():
        plant = plant_of(client)
        client.console.bench.station.board.port.close()
        client.until(lambda status: status.get("permit_withheld"))
        assert plant_of(client) is not plant

    client.connect(example="fan")
    assert has_permit()
    restart_board()
    assert client.post("/api/clear", json={}).json()["field"] == "confirmed"
    assert not has_permit()
    client.order("clear", confirmed=True)
    assert (has_permit(), client.ask("status")["permit_withheld"]) == (True, False)
    restart_board()
    client.order("turn", rpm=600, confirmed=True)
    assert not client.until(lambda status: status["rpm"])["permit_withheld"]

    client.console.given_port = "loop://"
    real = {"rig": "examples/fan-rig.toml", "port": "loop://"}
    assert client.post("/api/connect", json=real).json()["field"] == "confirmed"


def test_a_stop_that_overtakes_a_start_cancels_it(client, monkeypatch):
    client.connect(example="fan")
    monkeypatch.setattr(client.console.bench, "read_rig", client.console.stop)
    answer = client.post("/api/job", json={"kind": "check", "confirmed": True})
    assert (answer.status_code, client.ask("job")) == (409, None)


def test_the_orbit_and_the_spectrum_agree_with_the_probes(client):
    client.connect(example="kit")
    plant_of(client).drive.set_speed(math.tau * 15, math.inf)
    began = client.until(lambda status: status["rpm"])["seconds"]
    status = client.until(lambda status: status["waveform"] and status["seconds"] > began + 4)
    raw, (x, y) = client.ask("waveform"), status["probes"][2:]
    amplitudes = raw["spectra"][2]["amplitudes"]
    assert np.argmax(amplitudes) * raw["line_hz"] == pytest.approx(15, abs=1)
    assert max(amplitudes) == pytest.approx(x["amplitude"], rel=0.1)
    # At the pulse, a probe reads its amplitude times the cosine of its lag.
    orbit = status["orbits"][1]
    at_pulse = complex(*orbit["forward"]) + complex(*orbit["backward"])
    reads = [probe["amplitude"] * math.cos(math.radians(probe["phase"])) for probe in (x, y)]
    assert at_pulse == pytest.approx(complex(*reads))
    path = np.array(raw["orbits"][1]["x"]) + 1j * np.array(raw["orbits"][1]["y"])
    assert np.angle(path[1:] / path[:-1]).sum() == pytest.approx(3 * math.tau, rel=0.1)


def test_a_bare_board_passes_its_self_test(client):
    assert client.connect(example="board")["probes"] == []
    client.order("pace", pace=0)
    assert client.post("/api/job", json={"kind": "check", "confirmed": True}).status_code == 409
    client.order("job", kind="selftest", confirmed=True)
    assert client.job_end()["outcome"]["verdict"]["passed"]


def test_a_rig_file_is_not_saved_over_what_has_changed(client, folder):
    text = examples()["fan-rig.toml"]
    client.order("rig-file", file="fan.toml", text=text)
    assert client.post("/api/rig-file", json={"file": "fan.toml", "text": text}).status_code == 409
    (folder / "fan.toml").write_text(text + "# by hand\n", encoding="utf-8")
    stale = {"file": "fan.toml", "text": text, "replaces": text}
    assert "changed meanwhile" in client.post("/api/rig-file", json=stale).json()["error"]
    assert "# by hand" in (folder / "fan.toml").read_text(encoding="utf-8")


def test_readings_are_solved_from_tables_and_recordings(client, folder):
    table = examples()["readings.csv"]
    saved_by_excel = table.replace("\n", "\r\n").encode("utf-16")
    upload = client.put("/api/uploads/Lüfter 1.csv", content=saved_by_excel).json()
    assert (upload["kind"], upload["text"]) == ("table", table)
    assert client.put("/api/uploads/Lüfter 1.csv", content=table).json()["file"] != upload["file"]

    slipped = table.replace("as found,1500", "as found,NaN")
    assert client.put("/api/uploads/slipped.csv", content=slipped).json()["kind"] == "table"
    bode = "rpm,left (µm),left phase\n" + "".join(f"{n}00,{n},{n}\n" for n in range(10, 20))
    assert client.put("/api/uploads/bode.csv", content=bode).json()["kind"] == "recording"

    # The trial weight alone must give the trial run again.
    solved = client.order("solve", table=table, what_if={"A": "2.5@0", "B": "0"})
    left = [(each["amplitude"], each["phase"]) for each in solved["what_if"]["left"]]
    assert np.array(left) == pytest.approx(np.array([(4.9, 114), (9.2, 347)]))
    assert client.order("solve", table=table)["what_if"]["left"][0]["amplitude"] < 1e-9
    assert "plane 'A'" in client.order("solve", table=table, what_if={"A": "x"})["what_if"]["error"]
    for bad in ({"table": table.replace("4.9@114", "4.9@")}, {"job": {"title": None}}, {}):
        assert "typed-" not in json.dumps(client.order("solve", **bad)["error"])

    runs = []
    for name, value, weights in (("found", 0.2j, {}), ("trial", 0.2j + 0.1, {"A": "1@0"})):
        upload = client.put(f"/api/uploads/{name}.wav", content=samples_wav(value)).json()
        assert upload["kind"] == "recording"
        runs.append({"recording": upload["file"], "weights": weights})
    (weight,) = client.order("solve", job={"runs": runs})["result"]["corrections"]
    assert (weight["mass"], weight["angle"]) == pytest.approx((2, 270), rel=0.01)
    assert [path.name for path in folder.iterdir()] == ["uploads"]


@pytest.mark.long_steps
def test_a_motor_starts_only_when_confirmed_and_stops_at_stop(client, folder):
    motor = "\n[motor]\nfull_speed_hz = 40\ntime_constant_s = 0.3\n"
    rig, plant = (examples()[f"fan-{part}.toml"] + motor for part in ("rig", "plant"))
    (folder / "rig.toml").write_text(rig + "ramp_hz_s = 20\n", encoding="utf-8")
    (folder / "plant.toml").write_text(plant, encoding="utf-8")
    client.connect(rig="rig.toml", port=f"sim://{folder / 'plant.toml'}")
    client.order("turn", rpm=600, confirmed=True)
    client.until(lambda status: status["rpm"])
    busy = client.post("/api/job", json={"kind": "balance", "confirmed": True})
    assert "the motor is running" in busy.json()["error"]
    client.order("stop")
    board = client.console.bench.station.board
    client.until(lambda status: not board.last_status.motor_duty)

    client.order("job", kind="balance", confirmed=True)
    number = client.until(lambda status: status["job"]["phase"] != "running")["job"]["prompt"]
    assert number, client.ask("job")["error"]
    assert (client.ask("job")["prompt"]["kind"], board.last_status.motor_duty) == ("motor", 0)
    client.order("job/confirm", prompt=number)
    assert client.post("/api/job/confirm", json={"prompt": number}).status_code == 409
    client.until(lambda status: board.last_status.motor_duty)
    client.order("stop")
    assert client.until(lambda status: not board.last_status.motor_duty)["fault"] is None
