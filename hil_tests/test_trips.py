"""Each injected fault switches the coils off in time, and latches under its own name."""

import pytest

from slowspin.core import LinkError, RigTripped
from slowspin.link import Fault, State

TICK_S = 1e-4
TURN_S = 1 / 8


@pytest.mark.parametrize(
    ("kind", "fault", "within_s"),
    [
        ("probe-open", Fault.PROBE_OPEN, 2 * TICK_S),
        ("probe-short", Fault.PROBE_OPEN, 2 * TICK_S),
        ("keyphasor-lost", Fault.KEYPHASOR_LOST, 2.5 * TURN_S),
        ("tick-overrun", Fault.TICK_OVERRUN, 2 * TICK_S),
        # The enable pin falls within three ticks; the virtual main loop runs every 10 ms.
        ("tick-stall", Fault.TICK_STALLED, 0.011),
    ],
)
def test_a_fault_trips_in_time(armed, kind, fault, within_s):
    truth = armed.watch()
    armed.inject(kind)
    with pytest.raises(RigTripped, match=fault.label):
        armed.board.wait(1)
    armed.pass_time(0.02)
    assert truth.off_since <= within_s
    assert armed.board.status().fault == fault


def test_overtravel_trips_within_two_ticks_and_drops_the_run_permit(armed):
    truth = armed.watch()
    armed.inject("knock", size_mm=1.8)
    with pytest.raises(RigTripped, match="overtravel"):
        armed.board.wait(1)
    # By 1.5 mm of true motion the probe, with its gain and offset, is surely past its trip level.
    surely_past = truth.times[(truth.motion > 1.5e-3).any(axis=1).argmax()]
    assert 0 < truth.off_since <= surely_past + 2 * TICK_S
    assert not truth.permitted[-1]


@pytest.mark.parametrize(
    ("kind", "fault", "within_s"),
    [("cable-pulled", Fault.HOST_SILENT, 0.3), ("main-loop-stall", Fault.LOOP_STALLED, 0.11)],
)
def test_a_board_that_cannot_hear_the_host_protects_itself(armed, kind, fault, within_s):
    truth = armed.watch()
    armed.inject(kind, for_s=0.5)
    with pytest.raises(RigTripped, match=fault.label):
        armed.board.wait(1)
    assert 0 < truth.off_since <= within_s


def test_a_hung_host_trips_the_board_within_300_ms(armed):
    truth = armed.watch()
    armed.pass_time(0.4)
    assert 0.2 < truth.off_since <= 0.3
    assert armed.board.status().fault == Fault.HOST_SILENT


def test_a_fault_latches_until_it_is_cleared(armed, trial):
    armed.inject("probe-open", for_s=0.01)
    armed.pass_time(0.1)
    truth = armed.watch()
    with pytest.raises(RigTripped):
        armed.board.excite(trial)
    assert armed.reconnect().status().state == State.FAULTED
    assert truth.off_since == 0
    armed.board.clear()
    assert armed.board.status().state == State.IDLE


def test_a_reset_switches_the_coils_off_and_the_host_notices(armed):
    truth = armed.watch()
    armed.inject("board-reset")
    with pytest.raises(LinkError, match="has reset"):
        armed.board.wait(1)
    assert truth.off_since == 0


def test_stray_pulses_and_a_lossy_link_trip_nothing(armed):
    armed.inject("keyphasor-extra-pulses", rate_hz=2)
    armed.inject("frames-corrupted", share=0.05)
    armed.inject("frames-dropped", share=0.05)
    truth = armed.watch()
    armed.board.wait(3)
    status = armed.board.status()
    assert status.rejected_pulses and status.bad_frames
    assert truth.enabled.all()
