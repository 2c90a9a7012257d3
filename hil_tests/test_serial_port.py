"""The board's own serial port. It is never configured here, so it cannot arm."""

from importlib import resources

import pytest

from slowspin.core import InputError
from slowspin.link import Board, Capability, State
from slowspin_protocol.codec import encode
from slowspin_protocol.framing import frame
from slowspin_protocol.values import PROTOCOL_VERSION


@pytest.fixture
def port(slowspin_port):
    return slowspin_port or f"sim://{resources.files('slowspin') / 'examples' / 'plant.toml'}"


@pytest.fixture
def board(port):
    with Board(port) as board:
        yield board


def test_the_handshake(board):
    assert board.info.protocol_version == PROTOCOL_VERSION
    assert Capability.LOCKSTEP in board.info.capabilities
    assert board.status().state == State.IDLE


def test_every_byte_value_gets_through(board):
    """Ctrl-C, line endings and flow control would each damage this frame or stop the firmware."""
    before = board.status().bad_frames
    board.port.write(frame(encode("heartbeat", 0) + bytes(range(256))))
    assert board.status().bad_frames == before


def test_junk_is_counted_and_costs_no_command(board):
    before = board.status().bad_frames
    board.port.write(b"\0\x03\x04import os\r\n" + b"\xff" * 1000)
    assert board.status().bad_frames == before + 1


def test_a_thousand_exchanges_lose_nothing(board):
    for _ in range(1000):
        board.status()
    assert board.connection.deframer.bad_frames == 0


def test_lock_step_leaves_the_board_unable_to_arm(board):
    reply, _ = board.connection.request("lockstep")
    assert reply.message.name == "lockstep_outputs"
    with pytest.raises(InputError, match="not configured"):
        board.command("measure", block_ticks=400)
