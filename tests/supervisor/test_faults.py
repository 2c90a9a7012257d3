"""Each fault and its reaction time, on the virtual board and on the shipped STM32 module."""

import math

import numpy as np
import pytest

from slowspin.core.errors import InputError, RigTripped
from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.link import Fault, State
from slowspin_protocol import lockstep
from tests.arm.unix_port import ModelBoard
from tests.firmware.signal_port import CODE
from tests.supervisor.bench import (
    SHAFT_HZ,
    TICK_S,
    TRIP_CODES,
    Bench,
    guarded_rig,
    is_enabled,
    is_off,
    is_permitted,
    pushing,
    ticks_until,
)

TURN_TICKS = 1 / SHAFT_HZ / TICK_S


@pytest.fixture(params=[None, ModelBoard()], ids=["virtual", "stm32"])
def bench(request):
    with Bench(request.param) as opened:
        yield opened


def armed(bench, rig=None, law=None):
    board = bench.connect(rig)
    board.excite(law or pushing(at_rest=not bench.hz))
    _, outputs = bench.run(0.03)
    assert is_enabled(outputs).all() and is_permitted(outputs).all()
    assert np.ptp(outputs[:, 0]) > 500
    return board


def assert_latched(bench, board, fault, *, stops_rotor, channel=0):
    """With its cause gone the fault still holds, until it is cleared."""
    bench.codes, bench.has_pulses, bench.has_strays, bench.input_pins = [0] * 4, True, False, 0
    bench.hz = SHAFT_HZ
    _, outputs = bench.run(0.05)
    assert is_off(outputs).all()
    assert (is_permitted(outputs) != stops_rotor).all()
    status = board.status()
    assert (status.state, status.fault, status.fault_channel) == (State.FAULTED, fault, channel)
    with pytest.raises(RigTripped, match=f"fault {fault.value}, {fault.label}: {fault.meaning}"):
        board.excite(pushing())

    bench.run(0.1)
    board.clear()
    _, outputs = bench.run(0.15)
    assert is_off(outputs).all() and is_permitted(outputs)[-1]
    assert board.status().state == State.IDLE


@pytest.mark.parametrize("sign", [1, -1])
def test_overtravel_trips_within_two_ticks(bench, sign):
    board = armed(bench)
    bench.codes[1] = sign * TRIP_CODES
    assert is_enabled(bench.run(0.01)[1]).all()
    bench.codes[1] += sign
    _, outputs = bench.run(0.01)
    assert ticks_until(is_off(outputs) & ~is_permitted(outputs)) <= 2
    assert_latched(bench, board, Fault.OVERTRAVEL, stops_rotor=True, channel=1)


@pytest.mark.parametrize("code", [2047, 2040, -2048])
def test_a_probe_at_its_rail_trips_within_two_ticks(bench, code):
    board = armed(bench, guarded_rig(4))
    bench.codes[3] = code
    _, outputs = bench.run(0.01)
    assert ticks_until(is_off(outputs) & ~is_permitted(outputs)) <= 2
    assert_latched(bench, board, Fault.PROBE_OPEN, stops_rotor=True, channel=3)


@pytest.mark.parametrize("wait_s", [0, 0.01, 0.02])
def test_a_lost_keyphasor_trips_within_two_and_a_half_turns(bench, wait_s):
    board = armed(bench)
    bench.run(wait_s + 0.01)
    since_pulse = bench.turns % 1 * TURN_TICKS
    bench.has_pulses = False
    _, outputs = bench.run(0.1)
    assert since_pulse + ticks_until(is_off(outputs)) <= 2.5 * TURN_TICKS
    assert_latched(bench, board, Fault.KEYPHASOR_LOST, stops_rotor=False)


def test_dense_stray_pulses_trip_within_two_and_a_half_turns(bench):
    board = armed(bench)
    bench.has_strays = True
    _, outputs = bench.run(0.1)
    assert ticks_until(is_off(outputs)) <= 2.5 * TURN_TICKS
    assert_latched(bench, board, Fault.KEYPHASOR_IMPLAUSIBLE, stops_rotor=False)


@pytest.mark.parametrize("counts", [0, -4096, 8192, 4300])
def test_an_encoder_that_disagrees_with_its_index_trips_within_two_and_a_half_turns(bench, counts):
    board = armed(bench, guarded_rig(keyphasor={"source": "encoder", "counts_per_turn": 4096}))
    bench.encoder_counts = counts
    _, outputs = bench.run(0.1)
    assert ticks_until(is_off(outputs)) <= 2.5 * TURN_TICKS
    assert_latched(bench, board, Fault.KEYPHASOR_IMPLAUSIBLE, stops_rotor=False)


def test_overspeed_trips_within_two_and_a_half_turns(bench):
    bench.hz = 49.0
    board = armed(bench)
    bench.hz = 50.5
    _, outputs = bench.run(0.1)
    assert ticks_until(is_off(outputs) & ~is_permitted(outputs)) <= 2.5 / 50.5 / TICK_S
    assert_latched(bench, board, Fault.OVERSPEED, stops_rotor=True)


@pytest.mark.parametrize("state", ["idle", "measuring", "faulted"])
@pytest.mark.parametrize("cause", [Fault.OVERTRAVEL, Fault.OVERSPEED])
def test_travel_and_speed_stop_the_rotor_with_the_coils_off_too(state, cause):
    with Bench() as bench:
        board = armed(bench)
        {"idle": board.stop, "measuring": board.measure, "faulted": lambda: None}[state]()
        assert is_permitted(bench.run(0.3, heartbeat=False)[1]).all()
        if cause == Fault.OVERTRAVEL:
            bench.codes[0] = 1600
        else:
            bench.hz = 55.0
        assert not is_permitted(bench.run(0.2)[1])[-1]
        assert board.status().fault == (Fault.HOST_SILENT if state == "faulted" else cause)


def test_a_silent_host_trips_within_300_ms(bench):
    board = armed(bench)
    _, outputs = bench.run(0.3, heartbeat=False)
    assert 0.23 < ticks_until(is_off(outputs)) * TICK_S <= 0.25
    assert_latched(bench, board, Fault.HOST_SILENT, stops_rotor=False)


def test_a_shaft_that_starts_to_turn_ends_an_excitation_at_rest_at_its_second_pulse(bench):
    bench.hz = 0.0
    board = armed(bench)
    bench.hz = 10.0
    inputs, outputs = bench.run(0.2)
    second_pulse = np.flatnonzero(inputs[:, lockstep.EDGE_AGE])[1]
    assert ticks_until(is_off(outputs)) == second_pulse + 1
    assert_latched(bench, board, Fault.SHAFT_TURNING, stops_rotor=False)


def test_an_overrun_trips_at_the_next_tick(bench):
    board = armed(bench)
    bench.input_pins = lockstep.LATE_TICK
    _, outputs = bench.run(0.01)
    assert ticks_until(is_off(outputs)) <= 2
    assert_latched(bench, board, Fault.TICK_OVERRUN, stops_rotor=False)


def test_a_stalled_tick_drops_the_enable_in_two_ticks_and_the_rest_in_the_main_loop(bench):
    board = armed(bench)
    bench.input_pins = lockstep.DEAD_TICK
    _, outputs = bench.run(0.01, main_loop=False)
    assert ticks_until(~is_enabled(outputs)) <= 2
    _, outputs = bench.run(0.03)
    # The bench's main loop runs only every 10 ms.
    assert ticks_until(is_off(outputs) & ~is_permitted(outputs)) <= 101
    assert_latched(bench, board, Fault.TICK_STALLED, stops_rotor=True)
    board.excite(pushing())
    assert is_enabled(bench.run(0.01)[1]).all()


def test_a_stalled_main_loop_trips_within_100_ms(bench):
    board = armed(bench)
    _, outputs = bench.run(0.15, main_loop=False)
    assert 0.08 < ticks_until(is_off(outputs) & ~is_permitted(outputs)) * TICK_S <= 0.1
    assert_latched(bench, board, Fault.LOOP_STALLED, stops_rotor=True)


def test_saturation_trips_after_its_set_time(bench):
    spring = CoilLaw(weights=(1.0, 0.0), cubic=1e10)
    law = ControlLaw(coils=(CoilLaw(trial=1.0), spring), ramp_s=0.002)
    board = armed(bench, guarded_rig(limit=2.0, saturation_time=0.2), law)
    bench.codes[0] = 1000  # asks for 9.3 N
    _, outputs = bench.run(0.3)
    assert ticks_until(is_off(outputs)) * TICK_S == pytest.approx(0.21, abs=0.011)
    assert_latched(bench, board, Fault.SATURATION, stops_rotor=False, channel=1)


def test_peaks_that_are_clipped_a_fifth_of_the_time_do_not_trip():
    with Bench() as bench:
        spring = CoilLaw(weights=(1.0, 0.0), cubic=1e10)
        law = ControlLaw(coils=(CoilLaw(trial=1.0), spring), ramp_s=0.002)
        board = armed(bench, guarded_rig(limit=2.0, saturation_time=0.1), law)
        bench.codes[0] = lambda t: 1000 * (t * 20 % 1 < 0.2)
        assert is_enabled(bench.run(2)[1]).all()
        assert board.status().saturated_ticks == pytest.approx(4000, rel=0.05)


def test_a_coil_trips_when_its_heat_reaches_the_rating_and_must_then_cool(bench):
    rig = guarded_rig(coil={"rated_force": 1.25, "thermal_time": 1.0})
    board = armed(bench, rig, pushing(4.0))
    _, outputs = bench.run(0.3)
    # The winding's heat rises as (rms / rated)² (1 - e^(-t/τ)).
    expected_s = -math.log(1 - 1.25**2 / (4.0**2 / 2))
    assert 0.04 + ticks_until(is_off(outputs)) * TICK_S == pytest.approx(
        expected_s + 0.01, abs=0.015
    )
    assert_latched(bench, board, Fault.COIL_HOT, stops_rotor=False, channel=1)
    assert board.status().heats[1] == pytest.approx(math.exp(-0.42), abs=0.06)


def test_a_hot_coil_is_refused_even_after_clear_and_configure():
    with Bench() as bench:
        rig = guarded_rig(coil={"rated_force": 0.3, "thermal_time": 20.0})
        board = armed(bench, rig, pushing(4.0))
        bench.run(0.3)
        board.clear()
        board.configure(rig)
        bench.run(0.1)
        with pytest.raises(InputError, match="a coil is hot"):
            board.excite(pushing())


def test_the_samples_before_a_trip_are_kept(bench):
    board = armed(bench)
    start = bench.time
    bench.codes[0] = lambda t: np.minimum(np.rint((t - start) / TICK_S), 1600)
    _, outputs = bench.run(0.3)
    samples = board.trip_samples()
    assert samples.probes[:, 0] / CODE == pytest.approx(np.arange(1501 - 511, 1502))
    assert samples.times[-1] == pytest.approx(board.status().fault_time)
    assert samples.forces[:, 1] / 5.0 * 2048 + 2048 == pytest.approx(outputs[989:1501, 1])

    board.clear()  # the probe is still too far out
    assert len(board.trip_samples().times) == 1
    bench.codes[0] = 0
    board.clear()
    with pytest.raises(InputError, match="no fault is latched"):
        board.trip_samples()


def test_configuring_again_leaves_a_turning_rotor_its_permit(bench):
    board = armed(bench)
    board.stop()
    board.configure(guarded_rig())
    outputs = bench.log()[2]
    assert is_permitted(outputs).all() and is_off(outputs).all()


def test_a_tick_that_stalls_again_after_clear_does_not_bring_the_old_force_back(bench):
    board = armed(bench)
    bench.input_pins = lockstep.DEAD_TICK
    bench.run(0.03)
    board.clear()
    assert is_off(bench.log()[2]).all()
    bench.run(0.02)
    assert board.status().fault == Fault.TICK_STALLED
