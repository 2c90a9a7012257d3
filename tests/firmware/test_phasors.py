"""The board's keyphasor and phasors, against signals written out in closed form."""

import cmath
import math

import numpy as np
import pytest

from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.link import EnvelopeBlock, RevolutionBlock
from slowspin_protocol import lockstep
from tests.firmware.signal_port import CODE, bare_rig, board_on, records

TENTH = 204.8
LAG = math.radians(77)
GAP = -600


def wave(turns, two_x=0.0):
    angle = math.tau * turns
    return GAP + TENTH * np.cos(angle - LAG) + two_x * np.cos(2 * angle - 1)


def noisy(turns, two_x=0.0):
    random = np.random.default_rng(1)
    return lambda t: records(t, turns, [wave(turns(t), two_x) + random.normal(0, 0.5, len(t))])


def eight_turns(board, hz, count=1):
    """Averages over 8 turns each, after the lock."""
    board.wait(5 / hz)
    board.measure(block_s=max(0.01, 1.5 / hz) if hz > 50 else 0.01)
    averages, blocks = [], []
    for record in board.stream():
        if isinstance(record, RevolutionBlock) and record.turns:
            blocks.append(record)
        turns = [block.turns for block in blocks]
        if sum(turns) >= 8:
            values = [
                (b.one_x[0] / CODE, b.two_x[0] / CODE, b.gaps[0] / CODE, b.speed) for b in blocks
            ]
            averages.append(np.average(values, axis=0, weights=turns))
            blocks = []
        if len(averages) == count:
            break
    return averages


def errors(one_x):
    """Percent and degrees from the true 1X."""
    ratio = one_x / cmath.rect(TENTH, -LAG)
    return abs(abs(ratio) - 1) * 100, abs(math.degrees(cmath.phase(ratio)))


def worst_errors(rpm, ramp=0.0):
    hz = rpm / 60
    with board_on(noisy(lambda t: hz * (t + ramp * t**2 / 2) + 0.3), bare_rig(1, 0)) as board:
        averages = eight_turns(board, hz, count=1 if rpm < 400 else 5)
    return np.max([errors(average[0]) for average in averages], axis=0)


SPEEDS_RPM = [60, 97, 480, 1777, 5903, 11111, 12000]


@pytest.mark.parametrize("rpm", SPEEDS_RPM)
def test_one_x_at_a_steady_speed(rpm):
    assert max(worst_errors(rpm)) < 0.3


@pytest.mark.parametrize("ramp", [0.01, -0.01])
@pytest.mark.parametrize("rpm", [60, 480, 12000])
def test_one_x_while_the_speed_ramps(rpm, ramp):
    assert max(worst_errors(rpm, ramp)) < 1


@pytest.mark.parametrize(
    ("hz", "tick_hz"), [(8.3, 10000), (171.3, 10000), (47.1, 2500), (9, 20000)]
)
def test_two_x_gap_and_speed(hz, tick_hz):
    with board_on(noisy(lambda t: hz * t, two_x=60), bare_rig(1, 0, tick_hz)) as board:
        [(one_x, two_x, gap, speed)] = eight_turns(board, hz)
    assert max(errors(one_x)) < 0.3
    assert two_x == pytest.approx(cmath.rect(60, -1), abs=0.3)
    assert gap == pytest.approx(GAP, abs=0.1)
    assert speed == pytest.approx(math.tau * hz, rel=1e-4)


def test_the_gap_is_read_at_rest():
    with board_on(
        lambda t: records(t, lambda t: 0 * t + 0.5, [0 * t + 123]), bare_rig(1, 0)
    ) as board:
        block = [r for r in board.collect(1.2) if isinstance(r, RevolutionBlock)][-1]
    assert (block.turns, block.gaps[0]) == (0, pytest.approx(123 * CODE))


@pytest.mark.parametrize("falling", [False, True])
def test_an_analogue_edge_is_interpolated(falling):
    hz = 97.3  # one tick is 3.5 degrees
    clean, random = noisy(lambda t: hz * t), np.random.default_rng(2)

    def signal(t):
        rows = clean(t)
        rows[:, lockstep.EDGE_AGE] = 0
        level = np.clip(6000 * np.sin(math.tau * hz * t), -1500, 1500) + random.normal(0, 3, len(t))
        rows[:, lockstep.KEY_LEVEL] = np.rint(2048 + (-level if falling else level))
        return rows

    with board_on(signal, bare_rig(1, 0, source="analogue", falling=falling)) as board:
        assert max(errors(eight_turns(board, hz)[0][0])) < 0.3


def test_hysteresis_makes_one_pulse_of_a_slow_noisy_edge():
    random = np.random.default_rng(3)

    def signal(t):
        rows = records(t, lambda t: 0 * t + 0.5)
        level = -1500 * np.cos(math.tau * 2 * t) + random.uniform(-100, 100, len(t))
        rows[:, lockstep.KEY_LEVEL] = 2048 + level
        return rows

    with board_on(signal, bare_rig(1, 0, source="analogue")) as board:
        board.wait(3 - board.port.time)
        assert board.status().pulses == 6


def test_an_encoder_follows_speed_changes_within_a_turn():
    def turns(t):
        return 5 * t + 0.02 * np.sin(math.tau * 5 * t + 1)  # 7 degrees either way

    def signal(t):
        rows = records(t, turns)
        rows[:, lockstep.ENCODER_COUNT] = (np.floor(turns(t) * 3600) + 60000) % 65536
        return rows

    with board_on(signal, bare_rig(1, 0, source="encoder", counts_per_turn=3600)) as board:
        board.wait(2)
        samples = board.capture(1.0)
    miss = np.angle(np.exp(1j * (samples.angles - math.tau * turns(samples.times))))
    assert np.degrees(np.abs(miss)).max() < 0.2


@pytest.mark.parametrize("place", [0.02, 0.3, 0.5, 0.85, 0.99])
def test_extra_pulses_are_rejected_wherever_they_fall(place):
    hz = 20
    clean = noisy(lambda t: hz * t)

    def signal(t):
        rows = clean(t)
        stray = records(t, lambda t: (hz * t - place) / 2)[:, lockstep.EDGE_AGE]
        rows[:, lockstep.EDGE_AGE] += stray * (t > 0.3)
        return rows

    with board_on(signal, bare_rig(1, 0)) as board:
        assert max(errors(eight_turns(board, hz, count=2)[1][0])) < 0.3
        assert board.status().rejected_pulses >= 6


def test_one_missing_pulse_is_bridged():
    clean = noisy(lambda t: 20 * t + 0.5)

    def signal(t):
        rows = clean(t)
        rows[(t > 0.5) & (t < 0.55), lockstep.EDGE_AGE] = 0
        return rows

    with board_on(signal, bare_rig(1, 0)) as board:
        board.wait(0.3)
        blocks = [r for r in board.collect(0.6) if isinstance(r, RevolutionBlock)]
    assert all(block.turns and max(errors(block.one_x[0] / CODE)) < 0.3 for block in blocks)


def test_a_sudden_doubling_of_speed_is_not_taken_for_noise():
    with board_on(noisy(lambda t: 10 * t + 10 * np.maximum(t - 1, 0)), bare_rig(1, 0)) as board:
        board.wait(2.5)
        assert board.status().speed == pytest.approx(math.tau * 20, rel=1e-3)


def test_the_envelope_has_zero_and_runout_removed():
    frequency = math.tau * 18.7

    def signal(t):
        return records(t, lambda t: 8 * t, [wave(8 * t) + 400 * np.cos(frequency * t)])

    with board_on(signal, bare_rig(1, 1)) as board:
        board.wait(0.6)
        board.set_zero([GAP * CODE], [cmath.rect(TENTH * CODE, -LAG)])
        board.excite(ControlLaw(coils=(CoilLaw(),), response_frequency=frequency))
        board.wait(0.1)
        values = np.array([r.values[0] for r in board.collect(1) if isinstance(r, EnvelopeBlock)])
    assert np.abs(values).mean() == pytest.approx(400 * CODE, rel=5e-4)
    assert np.abs(values - values.mean()).max() < 0.4 * CODE
