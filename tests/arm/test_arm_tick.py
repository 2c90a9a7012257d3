"""The deployed interrupt on an emulated Cortex-M4, against its plain source in the unix port."""

import struct
import subprocess

import numpy as np
import pytest

from slowspin_firmware import codec, keyphasor, tick
from slowspin_firmware import lockstep as firmware_lockstep
from slowspin_firmware.boards import stm32_tick
from slowspin_protocol import lockstep
from slowspin_protocol.lockstep import AMPLIFIER_ENABLE
from slowspin_protocol.values import Fault
from tests.arm.cortex import LOG_WORDS, Cortex
from tests.arm.episodes import episode
from tests.arm.unix_port import unix_command
from tests.arm.worst_case import worst_tick

COUNTERS = [
    tick.NOW,
    tick.RESPONSE_ANGLE,
    tick.BLOCKS_CLOSED,
    tick.ENVELOPES_CLOSED,
    keyphasor._PULSES,
    keyphasor._REJECTED,
    tick.COILS + tick.COIL_SATURATED,
    tick.COILS + tick.COIL_SQUARES,
]
# In the first slot of each ring, with both probes.
SUMS = [
    *range(tick.BLOCKS + tick.BLOCK_COS, tick.BLOCKS + tick.BLOCK_SUMS + 2 * tick.SUM_WORDS),
    *range(tick.ENVELOPES + tick.ENVELOPE_SUMS, tick.ENVELOPES + tick.ENVELOPE_SUMS + 4),
]


def on_unix(episodes):
    """With the heap locked, so that a tick that allocates fails."""
    sizes = [4 * LOG_WORDS * len(each.script) for each in episodes]
    feed = b"".join(
        struct.pack("<3I", len(each.script), each.script.nbytes, size)
        + each.state.tobytes()
        + each.script.tobytes()
        for each, size in zip(episodes, sizes, strict=True)
    )
    done = subprocess.run(
        unix_command("import unix_replay", as_deployed=False), input=feed, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    words = np.frombuffer(done.stdout, "<u4")
    pieces = np.split(words, np.cumsum([(size // 4, tick.WORDS) for size in sizes])[:-1])
    return [
        (log.reshape(-1, LOG_WORDS), state)
        for log, state in zip(pieces[::2], pieces[1::2], strict=True)
    ]


def identical_results(episodes):
    cortex, results = Cortex(), on_unix(episodes)
    for number, (each, (log, state)) in enumerate(zip(episodes, results, strict=True)):
        arm_log, arm_state = cortex.run(each.state, each.script)
        np.testing.assert_array_equal(arm_log, log, f"outputs of episode {number}")
        np.testing.assert_array_equal(arm_state, state, f"memory after episode {number}")
    return results


def test_arm_and_unix_agree_bit_for_bit_and_allocate_nothing():
    episodes = [episode(seed) for seed in range(200)]
    episodes += [episode(seed, ticks=9000, turn_ticks=1500) for seed in range(3)]
    episodes += [episode(5, ticks=130000, turn_ticks=30000, source=0, wild=False)]
    results = identical_results(episodes)

    log = np.concatenate([log for log, _ in results])
    armed = log[log[:, 3] & AMPLIFIER_ENABLE > 0]
    codes = armed[:, 0] & 0xFFFF
    assert len(armed) > 100_000
    assert (codes.min(), codes.max()) == (1, 4095)
    assert len(np.unique(codes)) > 4000
    assert {state[tick.FAULT] for _, state in results} >= {Fault.NONE, Fault.KEYPHASOR_LOST}


@pytest.mark.parametrize("power", [30, 31, 32])
def test_sums_and_counters_cross_a_power_of_two_alike(power):
    start = 2**power - 1
    episodes = [episode(seed, probes=2, coils=2, wild=seed % 3 == 0) for seed in range(24)]
    plain = [state for _, state in on_unix(episodes)]
    for each in episodes:
        each.state[COUNTERS + SUMS] = start
    results = identical_results(episodes)

    moves = np.array([state[COUNTERS + SUMS] - np.uint32(start) for _, state in results])
    is_sum = np.arange(moves.shape[1]) >= len(COUNTERS)
    assert np.where(is_sum, moves.view("<i4") > 0, moves > 0).any(axis=0).all()
    # Counting on is all that a wrap does.
    for (_, state), before in zip(results, plain, strict=True):
        for word in (tick.NOW, keyphasor._PULSES):
            assert (int(state[word]) - start) & tick.MASK == before[word]


def test_each_tick_moves_the_deadline_then_sets_the_enable_pin_then_arms_its_fall():
    """From RM0090: OC4M is 0b100 to force low, 0b101 to force high, and 0b010 for low on match."""
    each = episode(1, turn_ticks=20, wild=False)
    cortex = Cortex()
    stores = cortex.watch_stores(0x40000000, 0x400003FF)
    log, _ = cortex.run(each.state, each.script)
    ours = [(address, value) for address, value in stores if address & 0xFF in (0x1C, 0x40)]
    addresses, values = np.array(ours).reshape(-1, 3, 2).T
    enabled = log[:, 3] & AMPLIFIER_ENABLE
    assert 0 < enabled.sum() < len(log)
    assert (addresses.T == [0x40000040, 0x4000001C, 0x4000001C]).all()
    period = each.state[stm32_tick.PERIOD]
    assert (values[0] == (each.script[:, 0] + 2 * period) % 2**30).all()
    assert (values[1] >> 12 == 0b100 + enabled).all() and (values[2] >> 12 == 0b010).all()


def test_the_firmwares_copies_of_constants_agree_with_their_originals():
    """MicroPython inlines a `const` only in its own module, so the fast code keeps copies."""
    compared = 0
    for module in (tick, keyphasor, stm32_tick, firmware_lockstep):
        for name, value in vars(module).items():
            homes = [lockstep, codec, tick] if module is tick else [tick, codec, lockstep]
            home = next((home for home in homes if hasattr(home, name[1:])), None)
            if name.startswith("_") and isinstance(value, int) and home:
                assert value == getattr(home, name[1:]), f"{module.__name__}.{name}"
                compared += 1
    assert compared > 30
    assert (keyphasor._PERIOD, keyphasor._END) == (tick.KEYPHASOR_WORDS, tick.BOARD_WORDS)
    assert tick.BOARD_WORDS == stm32_tick.PERIOD < firmware_lockstep.DEAD
    assert stm32_tick._LAST_BEGAN < tick.NOW


@pytest.mark.parametrize(("probes", "budget"), [(2, 2500), (4, 3500)])
def test_the_longest_tick_is_within_its_budget(probes, budget):
    bound, seen = worst_tick(probes, seeds=15)
    assert 1000 < seen <= bound <= budget
