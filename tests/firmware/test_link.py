"""Commands that are safe to repeat, and telemetry that counts what it drops."""

import numpy as np
import pytest

from slowspin.core import InputError
from slowspin.link import Capability, State
from slowspin_protocol.codec import decode, encode
from slowspin_protocol.framing import Deframer, frame
from tests.firmware.signal_port import CODE, bare_rig, board_on, records


def ramp_signal(t):
    return records(t, lambda t: 30 * t, [np.rint(t * 1e4) % 1000 - 500])


@pytest.fixture
def board():
    with board_on(ramp_signal, bare_rig(1, 1)) as opened:
        yield opened


def replies(port, *payloads):
    port.write(b"".join(map(frame, payloads)))
    port.advance()
    packets = map(decode, Deframer().feed(port.read(port.in_waiting)))
    return [packet for packet in packets if packet.message.role == "reply"]


def test_the_handshake_names_version_and_capabilities(board):
    assert (board.info.protocol_version, board.info.board) == (1, "virtual")
    assert {Capability.ENCODER, Capability.CAPTURE} <= board.info.capabilities


def test_a_repeated_command_is_answered_again_but_not_carried_out(board):
    [first] = replies(board.port, encode("query", 900))
    [again] = replies(board.port, encode("query", 900))
    [fresh] = replies(board.port, encode("query", 901))
    assert first.fields.tick == again.fields.tick < fresh.fields.tick


def test_unknown_and_short_commands_are_refused_and_longer_ones_accepted(board):
    measure = encode("measure", 3, block_ticks=400)
    answers = replies(board.port, b"\x3f\x01\x00", measure[:-1], measure + b"a newer field")
    assert [answer.message.name for answer in answers] == ["refusal", "refusal", "ack"]


def test_a_damaged_command_does_nothing(board):
    damaged = bytearray(frame(encode("measure", 77, block_ticks=400)))
    damaged[5] ^= 4
    board.port.write(bytes(damaged))
    status = board.status()
    assert (status.state, status.bad_frames) == (State.IDLE, 1)


def test_both_ends_count_dropped_telemetry(board):
    board.wait(0.2)
    board.port.room = 0
    for _ in range(200):
        board.port.advance()
    board.port.room = 4096
    board.wait(2.5)
    assert board.last_status.dropped == board.connection.lost_telemetry > 30


def test_a_capture_holds_every_sample(board):
    samples = board.capture(0.35)
    assert np.diff(samples.times) == pytest.approx(np.full(3499, 1e-4))
    assert samples.probes[:, 0] / CODE == pytest.approx(np.rint(samples.times * 1e4) % 1000 - 500)
    assert samples.pulses.sum() in (10, 11)


def test_the_board_refuses_a_tick_rate_that_it_cannot_keep(board):
    with pytest.raises(InputError, match="tick_hz"):
        board.configure(bare_rig(tick_hz=30000))
