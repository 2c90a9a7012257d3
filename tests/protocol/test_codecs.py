"""The host's and the board's codecs and framing, each against the other."""

import json
import struct
import subprocess
import zlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slowspin_firmware import codec as board_codec
from slowspin_firmware import framing as board_framing
from slowspin_protocol import framing as host_framing
from slowspin_protocol.codec import decode, encode
from slowspin_protocol.generate import generated_files
from slowspin_protocol.messages import MESSAGES
from tests.rigs import micropython

ROOT = Path(__file__).parents[2]
VALUES = {
    "u8": st.integers(0, 2**8 - 1),
    "u16": st.integers(0, 2**16 - 1),
    "u32": st.integers(0, 2**32 - 1),
    "i16": st.integers(-(2**15), 2**15 - 1),
    "i32": st.integers(-(2**31), 2**31 - 1),
    "f32": st.floats(width=32, allow_nan=False),
    "bytes": st.binary(max_size=520),
}
# Long runs without a zero are COBS's special case, and random bytes seldom make one.
payloads = st.binary(min_size=3, max_size=80) | st.integers(245, 520).map(lambda n: b"\xff" * n)
both_ends = pytest.mark.parametrize("framing", [host_framing, board_framing], ids=["host", "board"])


def values_of(message):
    def one(field):
        scalar = VALUES[field.type]
        return (
            st.lists(scalar, min_size=field.count, max_size=field.count)
            if field.count > 1
            else scalar
        )

    return st.fixed_dictionaries({field.name: one(field) for field in message.fields})


def listed(value):
    return list(value) if isinstance(value, list | tuple) else value


@pytest.mark.parametrize("message", [m for m in MESSAGES if m.fields], ids=lambda m: m.name)
@settings(max_examples=20)
@given(data=st.data())
def test_any_message_survives_both_codecs(message, data):
    fields, sequence = data.draw(values_of(message)), data.draw(VALUES["u16"])
    header = struct.pack("<BH", message.kind, sequence)
    if message.role == "command":
        wire = host_framing.frame(encode(message.name, sequence, **fields))
        [payload] = board_framing.Deframer().feed(wire)
        assert payload[:3] == header
        received = vars(getattr(board_codec, message.name.title().replace("_", ""))(payload[3:]))
    else:
        wire = board_framing.frame(
            header + getattr(board_codec, f"encode_{message.name}")(**fields)
        )
        [packet] = map(decode, host_framing.Deframer().feed(wire))
        assert (packet.message, packet.sequence) == (message, sequence)
        received = packet.fields
    assert {name: listed(received[name]) for name in fields} == fields


@st.composite
def damaged(draw, wire):
    start = draw(st.integers(0, len(wire) - 1))
    flipped = bytes([wire[start] ^ draw(st.integers(1, 255))])
    junk = draw(st.binary(max_size=40) | st.just(b"\x55" * 2000))
    end = draw(st.integers(start, len(wire)))
    return draw(
        st.sampled_from(
            [
                wire[:start] + flipped + wire[start + 1 :],
                wire[:start],
                wire[:start] + junk + wire[end:],
                junk,
            ]
        )
    )


@both_ends
@settings(max_examples=300)
@given(hit=payloads, following=payloads, piece=st.integers(1, 700), data=st.data())
def test_damage_costs_only_the_frame_that_it_hits(framing, hit, following, piece, data):
    stream = data.draw(damaged(host_framing.frame(hit))) + host_framing.frame(following)
    deframer = framing.Deframer()
    received = [
        p for at in range(0, len(stream), piece) for p in deframer.feed(stream[at : at + piece])
    ]
    # Damage to a frame's delimiters can leave its contents whole.
    assert received in ([following], [hit, following])


@both_ends
def test_a_frame_is_cobs_of_the_payload_and_its_crc(framing):
    crc = struct.pack("<I", zlib.crc32(b"\x11\x22\x00\x33"))
    assert framing.frame(b"\x11\x22\x00\x33") == b"\x00\x03\x11\x22\x06\x33" + crc + b"\x00"


def test_micropython_frames_the_golden_vectors_alike():
    lines = (ROOT / "protocol/golden-frames.jsonl").read_text().splitlines()
    frames = [json.loads(line)["frame"] for line in lines]
    script = (
        "from slowspin_firmware.framing import Deframer, frame\n"
        f"for payload in Deframer().feed(bytes.fromhex('55aa' + '{''.join(frames)}')):\n"
        "    print(frame(payload).hex())"
    )
    assert subprocess.check_output(micropython().command(script), text=True).split() == frames


def test_generated_files_are_current():
    for path, content in generated_files().items():
        assert (ROOT / path).read_text(encoding="utf-8") == content, "run `make generate`"


def test_kinds_are_unique_and_in_their_roles_range():
    ranges = {"command": range(1, 64), "reply": range(64, 128), "telemetry": range(128, 256)}
    assert len({message.kind for message in MESSAGES}) == len(MESSAGES)
    assert all(message.kind in ranges[message.role] for message in MESSAGES)
