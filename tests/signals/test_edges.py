"""The host's edge detector and the firmware's analogue keyphasor, on the same vectors."""

import json
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

from slowspin.signals import Channel, edges
from slowspin.signals.edges import Trigger, edge_times
from slowspin.sim.interpreter import choose_interpreter
from slowspin_firmware import keyphasor

VECTORS = tomllib.loads(Path(__file__).with_name("edge_vectors.toml").read_text())["vectors"]
each_vector = pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])

_ON_THE_FIRMWARE = """
import json
from array import array
from slowspin_firmware import codec, keyphasor
from slowspin_firmware.runtime import PAD

found = {}
for vector in json.loads(VECTORS):
    settings = codec.Configure(bytes(codec.Configure.SIZE))
    settings.keyphasor_source = codec.SOURCE_ANALOGUE
    settings.keyphasor_threshold = vector["threshold"]
    settings.keyphasor_hysteresis = abs(vector["threshold"] - vector["rearm"])
    settings.keyphasor_falling = vector["rearm"] > vector["threshold"]
    state = array("i", [0] * _END)
    state[_PADDING] = PAD
    keyphasor.Keyphasor(state).configure(settings)
    edges = found[vector["name"]] = []
    for tick, level in enumerate(vector["samples"]):
        state[_KEY_LEVEL // 2] = level << 16 * (_KEY_LEVEL % 2)
        keyphasor.track_shaft_isr(state)
        if state[_SHAFT] & _PULSE:
            edges.append(tick - state[_SINCE_PULSE] / 256)
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def firmware_edges():
    # MicroPython's compiler drops private constants, so they are handed over from CPython's view.
    words = {name: n for name, n in vars(keyphasor).items() if isinstance(n, int)}
    script = f"globals().update({words!r}); VECTORS = {json.dumps(VECTORS)!r}" + _ON_THE_FIRMWARE
    return json.loads(subprocess.check_output(choose_interpreter().command(script), timeout=60))


@each_vector
def test_the_host(vector):
    trigger = Trigger(vector["threshold"], vector["rearm"])
    assert edge_times(Channel("tach", vector["samples"], 1), trigger).tolist() == pytest.approx(
        vector["edges"]
    )


@each_vector
def test_the_firmware(vector, firmware_edges):
    assert firmware_edges[vector["name"]] == pytest.approx(vector["edges"], abs=1 / 256)


@each_vector
@pytest.mark.parametrize("piece", [1, 2, 3, 5])
def test_reading_in_pieces_changes_nothing(vector, piece, monkeypatch):
    monkeypatch.setattr(edges, "PIECE_SAMPLES", piece)
    tach = Channel("tach", np.array(vector["samples"]), rate_hz=10, start_s=2)
    times = edges.edge_times(tach, Trigger(vector["threshold"], vector["rearm"]))
    assert (10 * (times - 2)).tolist() == pytest.approx(vector["edges"])
