"""A port to the firmware alone, fed with signals that a test writes out itself."""

import numpy as np
import serial

from slowspin.core.rig import Coil, Keyphasor, Rig, RigProbe
from slowspin.link import Board
from slowspin.sim.virtual_board import VirtualBoard
from slowspin_protocol import lockstep

FULL_SCALE = 2e-3
CODE = FULL_SCALE / 2048
MAX_FORCE = 5.0


def bare_rig(probes=2, coils=2, tick_hz=10000, limit=MAX_FORCE, **keyphasor):
    return Rig(
        probes=tuple(
            RigProbe(name=f"p{i}", channel=i, range=FULL_SCALE, trip=FULL_SCALE)
            for i in range(probes)
        ),
        coils=tuple(
            Coil(name=f"c{i}", channel=i, max_force=MAX_FORCE, force_limit=limit)
            for i in range(coils)
        ),
        keyphasor=Keyphasor(**keyphasor),
        tick_hz=tick_hz,
    )


def records(time, turns, probe_codes=()):
    """Input records for a shaft that has made `turns(t)` turns, with an exactly timed pulse."""
    rows = np.zeros((len(time), lockstep.INPUT_WORDS), "<u2")
    rows[:, lockstep.PROBE_CODES] = 2048
    for channel, codes in enumerate(probe_codes):
        rows[:, channel] = np.rint(codes + 2048)
    now, before = turns(time), turns(time - (time[1] - time[0]))
    edges = np.floor(now + 1e-11) > np.floor(before + 1e-11)
    ages = (now[edges] + 1e-11) % 1 / (now - before)[edges]
    rows[edges, lockstep.EDGE_AGE] = 1 + np.rint(ages * 256)
    return rows


class SignalPort(serial.SerialBase):
    """`signal(times)` gives input records. `log` keeps each tick's time, inputs and outputs."""

    def __init__(self, signal, interpreter=None):
        super().__init__()
        self.is_open = True
        self.signal = signal
        self.room = 4096
        self.time = 0.0
        self._board = VirtualBoard(interpreter)
        self._to_board = self._to_host = b""
        self._log = []

    @property
    def in_waiting(self):
        return len(self._to_host)

    def log(self):
        """Everything since the last call."""
        columns = [np.concatenate(column) for column in zip(*self._log, strict=True)]
        self._log = []
        return columns

    def advance(self):
        wiring, sent = self._board.serve(self._to_board, self.room)
        self._to_board, self._to_host = b"", self._to_host + sent
        times = self.time + np.arange(1, wiring.tick_hz // 100 + 1) / wiring.tick_hz
        inputs = self.signal(times)
        outputs = np.frombuffer(self._board.step(inputs.tobytes()), "<u2").reshape(len(times), -1)
        # Time starts with the board's first tick, which raises the run permit.
        if self.time or outputs[0, lockstep.OUTPUT_PINS]:
            self._log.append((times, inputs, outputs))
            self.time = times[-1]

    def read(self, size=1):
        for _ in range(2):
            if not self._to_host:
                self.advance()
        data, self._to_host = self._to_host[:size], self._to_host[size:]
        return data

    def write(self, data):
        self._to_board += data
        return len(data)

    def close(self):
        if self.is_open:
            self.is_open = False
            self._board.close()

    def _reconfigure_port(self):
        pass


def board_on(signal, rig, interpreter=None):
    board = Board(SignalPort(signal, interpreter))
    board.configure(rig)
    return board
