"""The client on a bad link, and when its own program fails."""

import contextlib
import math
import socket
from dataclasses import replace

import numpy as np
import pytest

from slowspin.core import CoilLaw, ControlLaw, InputError, LinkError, RigTripped
from slowspin.link import Board, State
from slowspin.link.port import open_port, read_some
from slowspin.testing import Loop
from slowspin_protocol.codec import decode, encode
from slowspin_protocol.framing import Deframer, frame

AT_REST = ControlLaw(coils=(CoilLaw(trial=1),) * 2, synthetic_speed=50)


@pytest.fixture
def loop():
    with Loop() as loop:
        yield loop


@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit, ZeroDivisionError])
def test_any_exception_disarms_at_once(loop, error):
    with pytest.raises(error), loop.board.exciting():
        loop.board.excite(AT_REST)
        loop.board.wait(0.1)
        truth = loop.watch()
        raise error
    assert truth.off_since == 0
    assert loop.board.status().state == State.IDLE


def test_a_failed_session_stops_the_rotor(loop):
    with pytest.raises(ZeroDivisionError), loop.session() as session:
        session.prepare(math.tau * 4)
        raise ZeroDivisionError
    loop.pass_time(2.1)
    assert loop.sim.drive.speed == 0


def test_commands_get_through_a_link_that_loses_a_quarter_each_way(loop):
    loop.inject("frames-dropped", share=0.25)
    for _ in range(25):
        loop.board.measure()
        assert loop.board.status().state == State.MEASURING
        loop.board.stop()
        assert loop.board.status().state == State.IDLE
    assert loop.board.connection.retries > 30


def test_a_tenth_lost_each_way_does_not_starve_the_heartbeat(loop):
    loop.inject("frames-dropped", share=0.1)
    loop.board.excite(AT_REST)
    loop.board.wait(5)
    assert loop.board.is_armed and loop.board.connection.lost_telemetry > 10


def test_an_envelope_with_many_gaps_is_measured_again_and_never_journalled(loop):
    law = replace(AT_REST, response_frequency=120)
    session = loop.session()
    session.prepare(0)
    loop.inject("cable-pulled", direction="to-host", after_s=0.2, for_s=0.1)
    envelope = session.envelope("first", 0, law, seconds=0.5)
    assert np.diff(envelope.times).max() < 1.1 * envelope.block_s
    assert envelope.armed_s == pytest.approx(1, abs=0.1)
    for attempt in range(3):
        loop.inject("cable-pulled", direction="to-host", after_s=0.2 + 0.53 * attempt, for_s=0.1)
    with pytest.raises(LinkError, match="loses too much"):
        session.envelope("second", 0, law, seconds=0.5)
    assert session.journal.keys() == ["first"]
    assert not loop.board.is_armed


def test_samples_that_come_before_a_repeated_ack_are_kept(loop):
    loop.board.measure()
    loop.inject("cable-pulled", direction="to-host", for_s=0.01)
    times = loop.board.capture(0.05).times
    assert loop.board.connection.retries == 1
    assert np.diff(times) == pytest.approx(np.full(499, 1e-4))


def test_a_second_of_silence_is_survived_with_the_coils_off(loop):
    loop.board.measure()
    loop.inject("cable-pulled", for_s=1)
    loop.board.wait(1.5)
    assert loop.board.status().state == State.MEASURING


def test_a_trip_whose_notice_was_lost_is_still_reported(loop):
    loop.board.measure()
    loop.inject("cable-pulled", direction="to-host", for_s=0.05)
    loop.inject("probe-open")
    with pytest.raises(RigTripped, match="probe-open"):
        loop.board.wait(10)
    assert loop.sim.time < 1


def test_a_reset_between_commands_is_noticed_even_by_one_that_succeeds(loop):
    loop.inject("board-reset")
    with pytest.raises(LinkError, match="has reset"):
        loop.board.configure(loop.rig)


def test_a_second_program_is_noticed(loop):
    first = loop.board
    loop.reconnect()
    with pytest.raises(LinkError, match="another program"):
        first.status()


def test_a_fault_from_a_newer_firmware_is_no_traceback(loop):
    loop.board.measure()
    loop.port.reset_input_buffer()
    loop.pass_time(0.1)
    packets = map(decode, Deframer().feed(loop.port.read(loop.port.in_waiting)))
    status = next(packet for packet in packets if packet.message.name == "status")
    fields = {field.name: status.fields[field.name] for field in status.message.fields}
    newer = decode(encode("status", 0, **fields | {"fault": 200}))
    loop.board.connection.put_back([newer])
    with pytest.raises(LinkError, match="newer than this slowspin"):
        loop.board.wait(1)


def test_an_error_in_the_plant_is_the_error_that_is_raised(loop):
    loop.board.excite(AT_REST)
    loop.sim.observers.append(lambda trace: 1 / 0)
    with pytest.raises(ZeroDivisionError), loop.board.exciting():
        loop.board.wait(1)


def test_a_closed_board_raises_a_link_error(loop):
    loop.close()
    with pytest.raises(LinkError):
        loop.board.status()


def test_ports_that_cannot_be_opened(tmp_path):
    with pytest.raises(LinkError, match="no such device"):
        Board(str(tmp_path / "ttyACM0"))
    with pytest.raises(InputError, match="use a device name"):
        Board("simm://plant.toml")
    with pytest.raises(InputError, match=r"write sim://plant\.toml"):
        Board("plant.toml")
    with pytest.raises(InputError, match="is empty"):
        Board("")


def test_a_socket_is_read_in_bulk():
    data = frame(bytes(range(256)))
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(f"socket://127.0.0.1:{server.getsockname()[1]}")
        with contextlib.closing(port), server.accept()[0] as peer:
            peer.sendall(data)
            assert read_some(port) == data


def test_a_trip_left_by_another_program_says_how_to_clear_it(loop):
    loop.inject("knock")
    with pytest.raises(RigTripped, match="the rig tripped"):
        loop.board.wait(1)
    with pytest.raises(RigTripped, match=r"earlier trip.*overtravel.*`slowspin clear`"):
        loop.reconnect().raise_if_tripped()
