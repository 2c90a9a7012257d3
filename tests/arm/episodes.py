"""Seeded episodes for the interrupt: its memory as the real commands leave it, and its inputs."""

import functools
from dataclasses import dataclass

import numpy as np

from slowspin_firmware import codec, memory, tick
from slowspin_firmware.boards import stm32_tick
from slowspin_firmware.boards.virtual import VirtualBoard
from slowspin_protocol.codec import encode
from slowspin_protocol.values import TURN, UNITY

SPARE_WORD = tick.PROBES - 1
_ROW_WORDS = 12
_LATENCY = 50  # timer counts from the overflow to the interrupt's first read
_COUNTS_PER_TURN = 4096


@dataclass
class Episode:
    state: np.ndarray
    script: np.ndarray

    def poke(self, ticks, word, value):
        """Have the main loop write a word just before each of these ticks."""
        self.script[ticks, 10], self.script[ticks, 11] = word, value


_memory = functools.cache(memory.allocate)


def _pick(random, lowest, highest, count=None):
    """Half of all values are extremes."""
    values = random.integers(lowest, highest, count or 1, endpoint=True)
    values = np.where(
        random.random(len(values)) < 0.5, values, random.choice([lowest, highest], len(values))
    )
    return values.tolist() if count else int(values[0])


def _weights(random):
    shares = random.dirichlet(np.full(4, random.choice([0.01, 1]))) * random.choice([-1, 1], 4)
    return (shares * UNITY).astype(int).tolist()


def _law(random, tick_hz, at_rest):
    return {
        "response_step": _pick(random, TURN >> 14, TURN // 8) * (random.random() < 0.9),
        "synthetic_step": _pick(random, 1, TURN // 8) * at_rest,
        "pump_phase": _pick(random, 0, TURN - 1),
        "blend_phase": _pick(random, 0, TURN - 1),
        "ramp_ticks": int(random.choice([0, 1, 7, 60, 60, 65535])),
        "envelope_ticks": _pick(random, tick_hz // 200, 200),
        "shifts": _pick(random, codec.MIN_SHIFT, random.choice([16, codec.MAX_SHIFT]), 2),
        "weights": _weights(random) + _weights(random),
        **{name: _pick(random, -UNITY, UNITY, 2) for name in ("pumps", "blends", "cubics")},
        **{name: _pick(random, -32768, 32767, 2) for name in ("trial_cos", "trial_sin")},
    }


def _armed_state(random, tick_hz, probes, coils, source, at_rest):
    """Everything goes through the board's own checks, so no value is one that it would refuse."""
    firmware = VirtualBoard(_memory()).firmware

    def command(name, **fields):
        payload = encode(name, 0, **fields)
        decoder, action = firmware.commands[payload[0]]
        action(decoder(payload[3:]))

    zeros = _pick(random, 0, 0xFFFF, 4)
    command(
        "configure",
        tick_hz=tick_hz,
        probe_count=probes,
        coil_count=coils,
        probe_channels=random.permutation(4).tolist(),
        coil_channels=random.permutation(2).tolist(),
        zeros=zeros,
        trip_codes=[4095] * 4,
        limit_codes=[int(random.choice([0, 2047, 2047, random.integers(2048)])) for _ in range(2)],
        max_shaft_step=0,
        keyphasor_source=source,
        keyphasor_falling=0,
        keyphasor_threshold=2048,
        keyphasor_hysteresis=400,
        counts_per_turn=_COUNTS_PER_TURN,
        rated_codes=[2047] * 2,
        thermal_seconds=[30] * 2,
        saturation_ms=500,
    )
    runouts = {name: _pick(random, -UNITY, UNITY, 4) for name in ("runout_cos", "runout_sin")}
    command("set_zero", zeros=zeros, **runouts)
    command("measure", block_ticks=tick_hz // 100)
    # The second law waits in the spare place. The episode itself arms, once it has a lock.
    firmware.keyphasor.shaft_step = lambda: int(not at_rest)
    command("excite", **_law(random, tick_hz, at_rest))
    command("excite", **_law(random, tick_hz, at_rest))
    state = np.array(firmware.state, "<i4").view("<u4")
    period = stm32_tick.CLOCK_HZ // tick_hz
    state[[stm32_tick.PERIOD, stm32_tick.AGE_SCALE]] = period, (1 << 24) // period
    state[stm32_tick.LATEST] = 2 * period - stm32_tick.TRIGGER_LEAD
    state[[tick.HOST_LEASE, tick.LOOP_LEASE]] = tick.MASK
    state[tick.MODE] = codec.STATE_MEASURING
    return state


def _script(random, period, turns, strays):
    ticks = len(turns)
    script = np.zeros((ticks, _ROW_WORDS), "<u4")
    # The free-running timer wraps during the episode.
    overflows = TURN + period * (np.arange(ticks) - random.integers(ticks))
    script[:, 1] = _LATENCY + random.integers(200, size=ticks)
    script[:, 0] = (overflows + script[:, 1]) % TURN
    before = np.concatenate([turns[:1], turns[:-1]])
    ages = turns % 1 / np.maximum(turns - before, 1e-9)
    is_stray = random.random(ticks) < strays
    is_edge = (np.floor(turns) > np.floor(before)) | is_stray
    edges = overflows - period * np.where(is_stray, random.random(ticks), np.minimum(ages, 1))
    latest = np.maximum.accumulate(np.where(is_edge, np.arange(ticks), -1))
    script[:, 2] = np.where(latest < 0, 0, edges.astype(np.int64)[latest] % TURN)
    script[:, 3] = (turns * _COUNTS_PER_TURN).astype(np.int64) % 0x10000

    lowest, highest = codec.RAIL_CODES, 4095 - codec.RAIL_CODES
    calm = random.integers(lowest, highest, (ticks, 12)) >> random.choice([0, 0, 5])
    extreme = random.choice([lowest, highest], (ticks, 1))
    codes = np.where(random.random((ticks, 1)) < 0.5, np.maximum(calm, lowest), extreme)
    codes[:, 8:] = np.where(is_stray, 4095, 2048 + 2047 * np.sin(2 * np.pi * turns))[:, None]
    script[:, 4:10] = codes.astype("<u2").view("<u4")
    script[:, 10] = SPARE_WORD
    return script


def episode(seed, *, ticks=600, turn_ticks=None, probes=None, coils=None, source=None, wild=None):
    """A `wild` one has stray pulses, jerks in speed, probes at their rails and late ticks."""
    random = np.random.default_rng(seed)
    wild = random.random() < 0.3 if wild is None else wild
    at_rest = turn_ticks is None and random.random() < 0.2
    turn_ticks = turn_ticks or random.uniform(5 if wild else 9, 60)
    tick_hz = int(random.choice([1000, 10000, 20000]))
    source = int(random.integers(3)) if source is None else source
    state = _armed_state(
        random,
        tick_hz,
        probes or _pick(random, 1, 4),
        coils or _pick(random, 1, 2),
        source,
        at_rest,
    )
    wobble = np.cumsum(random.standard_normal(ticks)) / turn_ticks**0.5 * (0.08 if wild else 0.01)
    turns = 0.7 + np.cumsum(np.exp(wobble) / turn_ticks * (wild or not at_rest))
    strays = wild * random.choice([0, 0.01, 0.3])
    result = Episode(state, _script(random, int(state[stm32_tick.PERIOD]), turns, strays))
    times = np.arange(int(3 * turn_ticks), ticks - 2, 37)
    result.poke(times, tick.FAULT, 0)
    result.poke(times + 1, tick.MODE, codec.STATE_EXCITING - at_rest)
    laws = 4 * (tick.LAWS + tick.LAW_WORDS * random.integers(2, size=len(times[::4])))
    result.poke(times[::4] + 2, tick.NEXT_LAW, laws)
    if wild:
        result.script[random.integers(ticks, size=3), 4:8] = random.choice([0, 0x0FFF0FFF])
        result.script[random.integers(ticks) :, 0] += state[stm32_tick.PERIOD]
        result.script[:, 0] %= TURN
        state[random.choice([tick.HOST_LEASE, tick.LOOP_LEASE])] = ticks // 2
    return result
