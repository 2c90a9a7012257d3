"""A board on a bench: the test sets each input, and reads the output pins tick by tick."""

import dataclasses
import math

import numpy as np

from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.link import Board
from slowspin_protocol import lockstep
from slowspin_protocol.codec import encode
from slowspin_protocol.framing import frame
from tests.firmware.signal_port import CODE, SignalPort, bare_rig, records

TICK_S = 1e-4
SHAFT_HZ = 40.0
TOP_HZ = 50.0
TRIP_CODES = 1500


def guarded_rig(probes=2, *, limit=5.0, keyphasor=None, coil=None, **changes):
    rig = bare_rig(probes, 2, limit=limit, **keyphasor or {})
    return dataclasses.replace(
        rig,
        probes=tuple(dataclasses.replace(p, trip=TRIP_CODES * CODE) for p in rig.probes),
        coils=(rig.coils[0], dataclasses.replace(rig.coils[1], **coil or {})),
        top_speed=math.tau * TOP_HZ,
        **changes,
    )


def pushing(newtons=2.0, *, at_rest=False):
    return ControlLaw(
        coils=(CoilLaw(trial=1.0), CoilLaw(trial=newtons * 1j)),
        synthetic_speed=math.tau * 30 if at_rest else None,
        ramp_s=0.002,
    )


class Bench(SignalPort):
    def __init__(self, interpreter=None, *, hz=SHAFT_HZ):
        super().__init__(self._records, interpreter)
        self.hz = hz
        self.codes = [0, 0, 0, 0]  # from mid-scale; numbers, or functions of the time
        self.has_pulses = True
        self.has_strays = False
        self.encoder_counts = 4096
        self.input_pins = 0
        self.turns = 0.5

    def connect(self, rig=None):
        board = Board(self)
        board.configure(rig or guarded_rig())
        board.wait(0.1)
        return board

    def run(self, seconds, *, heartbeat=True, main_loop=True):
        """Inputs and outputs of the coming ticks."""
        self._log = []
        for _ in range(round(seconds * 100)):
            if heartbeat and main_loop:
                self.write(frame(encode("heartbeat", 0)))
            if main_loop:
                self.advance()
            else:
                times = self.time + TICK_S * np.arange(1, 101)
                inputs = self._records(times)
                outputs = np.frombuffer(self._board.step(inputs.tobytes()), "<u2").reshape(100, -1)
                self._log.append((times, inputs, outputs))
                self.time = times[-1]
        return self.log()[1:]

    def _records(self, times):
        start = self.turns if self.time else 0.5  # time stands still until the first tick

        def turns(t):
            return start + self.hz * (t - self.time)

        self.turns = turns(times[-1])
        rows = records(times, turns, [c(times) if callable(c) else c for c in self.codes])
        rows[:, lockstep.ENCODER_COUNT] = turns(times) * self.encoder_counts % 0x10000
        rows[:, lockstep.KEY_LEVEL] = 2048 + 1500 * np.sin(math.tau * turns(times))
        rows[:, lockstep.EDGE_AGE] *= self.has_pulses
        if self.has_strays:
            rows[[0, 15, 50, 65], lockstep.EDGE_AGE] = 100
        rows[:, lockstep.INPUT_PINS] = self.input_pins
        return rows


def is_enabled(outputs):
    return outputs[:, lockstep.OUTPUT_PINS] & lockstep.AMPLIFIER_ENABLE > 0


def is_permitted(outputs):
    return outputs[:, lockstep.OUTPUT_PINS] & lockstep.RUN_PERMIT > 0


def is_off(outputs):
    return (outputs[:, lockstep.COIL_CODES] == 2048).all(axis=1) & ~is_enabled(outputs)


def ticks_until(is_safe):
    """How many ticks ran before the outputs were safe for good, the first safe one included."""
    assert is_safe[-1]
    return max(np.flatnonzero(~is_safe), default=-1) + 2
