"""The dearest tick: the longest path through every branch that crowded episodes take.

The path may join branches that no one tick took together, so it does not rest on luck.
"""

import functools
from collections import defaultdict

import numpy as np

from slowspin_firmware import tick
from slowspin_protocol.lockstep import AMPLIFIER_ENABLE
from tests.arm.cortex import ENTRY, Cortex
from tests.arm.episodes import SPARE_WORD, episode

_PINS_COLUMN = 3
_SOURCES = 3


def _crowded(seed, probes):
    """Each turn ends a block and an envelope, the law keeps changing, and both coils saturate."""
    crowded = episode(
        seed,
        ticks=300,
        turn_ticks=10.3,
        probes=probes,
        coils=2,
        source=seed % _SOURCES,
        wild=seed % 4 == 3,
    )
    state = crowded.state
    state[tick.BLOCK_TICKS], state[tick.LEVEL_STEP] = 1, tick.FULL_LEVEL
    for law in (tick.LAWS, tick.LAWS + tick.LAW_WORDS):
        state[law + tick.LAW_ENVELOPE_TICKS], state[law + tick.LAW_RESPONSE_STEP] = 1, 1 << 29
        state[law + tick.LAW_SYNTHETIC_STEP] = 1 << 27
    state[[tick.COILS + tick.COIL_LIMIT, tick.COILS + tick.COIL_WORDS + tick.COIL_LIMIT]] = 1
    free = np.flatnonzero(crowded.script[:, 10] == SPARE_WORD)
    crowded.poke(free[seed % 2 :: 2], tick.NEXT_LAW, 4 * tick.LAWS)
    if seed % 5 == 4:
        crowded.poke(crowded.script[:, 10] == tick.MODE, tick.MODE, 2)  # at rest
        crowded.poke(free[1 - seed % 2 :: 2], tick.PULSES_AT_REST, 0)
    return crowded


def _cost(path):
    return ENTRY + sum(cost for _, cost in path)


def _longest(paths):
    """A block is told from its repeats in a loop by the number of backward jumps before it."""
    successors = defaultdict(set)
    for path in paths:
        node, laps, last_address = None, 0, 0
        for address, cost in path:
            laps += address <= last_address
            successors[node].add((laps, address, cost))
            node, last_address = (laps, address, cost), address

    @functools.cache
    def onward(node):
        return max((after[2] + onward(after) for after in successors[node]), default=0)

    return ENTRY + onward(None)


def worst_tick(probes, seeds):
    """Instructions on the longest path, and in the longest tick that actually ran."""
    cortex, paths = Cortex(), defaultdict(set)
    for seed in range(seeds):
        crowded = _crowded(seed, probes)
        log, ticks = cortex.trace(crowded.state, crowded.script)
        # A tick that trips skips the coils, and the keyphasor has one source: these never join.
        for pins, path in zip(log[:, _PINS_COLUMN], ticks, strict=True):
            paths[pins & AMPLIFIER_ENABLE, seed % _SOURCES].add(tuple(path))
    return max(map(_longest, paths.values())), max(map(_cost, set().union(*paths.values())))


def usual_tick(probes):
    """The median, with both coils on and a pulse keyphasor."""
    usual = episode(1, ticks=1200, turn_ticks=200, probes=probes, coils=2, source=0, wild=False)
    _, ticks = Cortex().trace(usual.state, usual.script)
    return int(np.median([_cost(path) for path in ticks[700:]]))
