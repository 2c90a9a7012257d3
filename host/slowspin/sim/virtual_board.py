"""The firmware in an interpreter of its own, stepped over a pair of pipes."""

import os
import struct
import subprocess

from slowspin.core.errors import LinkError
from slowspin.sim.interpreter import Interpreter, choose_interpreter
from slowspin.sim.stepper import Wiring
from slowspin_firmware.boards.virtual import BATTERY, SERVE, SERVE_REPLY, STEP
from slowspin_firmware.boards.virtual_heads import BATTERY_BYTES
from slowspin_protocol import lockstep
from slowspin_protocol.values import UNITY

_BOOT = "from slowspin_firmware.boards.virtual import main; main()"
_HEADER = struct.Struct("<HH")
_REPLY = struct.Struct(SERVE_REPLY)


class VirtualBoard:
    def __init__(self, interpreter: Interpreter | None = None) -> None:
        self._interpreter = interpreter or choose_interpreter()
        self._boot()

    def _boot(self) -> None:
        self._process = subprocess.Popen(
            self._interpreter.command(_BOOT),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            # A terminal's Ctrl-C is for the host, which then needs the board to disarm it.
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._pipes = (self._process.stdin, self._process.stdout)
        self._to_board, self._from_board = (pipe.fileno() for pipe in self._pipes)

    def serve(self, received: bytes, room: int) -> tuple[Wiring, bytes]:
        reply = self._exchange(SERVE, struct.pack("<H", room) + received, _REPLY.size)
        tick_hz, falling, counts_per_turn, coils_on, duty, length = _REPLY.unpack(reply)
        return Wiring(
            tick_hz, bool(falling), counts_per_turn, bool(coils_on), duty / UNITY
        ), self._read(length)

    def step(self, inputs: bytes) -> bytes:
        return self._exchange(
            STEP, inputs, len(inputs) // lockstep.INPUT_WORDS * lockstep.OUTPUT_WORDS
        )

    def reset(self) -> None:
        kept = self._exchange(BATTERY, bytes(BATTERY_BYTES), BATTERY_BYTES)
        self.close()
        self._boot()
        self._exchange(BATTERY, kept, BATTERY_BYTES)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in self._pipes:
            pipe.close()

    def _exchange(self, kind: int, request: bytes, reply_bytes: int) -> bytes:
        try:
            os.write(self._to_board, _HEADER.pack(kind, len(request)) + request)
            return self._read(reply_bytes)
        except BrokenPipeError:
            raise _stopped() from None

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            piece = os.read(self._from_board, count - len(data))
            if not piece:
                raise _stopped()
            data += piece
        return data


def _stopped() -> LinkError:
    return LinkError("the virtual board's interpreter has stopped")
