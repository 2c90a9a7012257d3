"""A board whose converters and serial port are a pair of pipes to a simulator.

Each request is a kind and a length (two u16) and then its bytes:
  STEP   input records in, output records out
  SERVE  a u16 of room in the serial port and the host's bytes in; the main loop runs once;
         the settings that a plant needs and the board's serial bytes out
"""

import sys
from struct import pack, unpack_from

from slowspin_firmware import codec, lockstep
from slowspin_firmware.app import Firmware
from slowspin_firmware.runtime import addressof

STEP = 1
SERVE = 2
# tick_hz, keyphasor_falling, counts_per_turn, coils on, serial bytes that follow
SERVE_REPLY = "<HBIBH"
MAX_REQUEST_BYTES = 0xFFFF
# MicroPython's files have no buffer, and its flush() is an fsync.
_BUFFERED = sys.implementation.name != "micropython"


class VirtualBoard:
    name = "virtual"
    max_tick_hz = codec.MAX_TICK_HZ
    capabilities = (
        1 << codec.CAPABILITY_ENCODER
        | 1 << codec.CAPABILITY_ANALOGUE_KEYPHASOR
        | 1 << codec.CAPABILITY_CAPTURE
        | 1 << codec.CAPABILITY_VIRTUAL
    )

    def __init__(self) -> None:
        self.firmware = Firmware(self)
        self._wiring = (10000, 0, 0)
        self._received = b""
        self._sent = b""
        self._room = 0

    def read(self) -> bytes:
        received, self._received = self._received, b""
        return received

    def write(self, data: bytes) -> int:
        accepted = data[: self._room - len(self._sent)]
        self._sent += accepted
        return len(accepted)

    def pause_ticks(self) -> None:
        """Ticks run only on request, so none can interrupt the main loop."""

    def start_ticks(self, settings: codec.Configure) -> None:
        self._wiring = (settings.tick_hz, settings.keyphasor_falling, settings.counts_per_turn)

    def serve(self, request: bytes) -> bytes:
        self._room = unpack_from("<H", request)[0]
        self._received = request[2:]
        self._sent = b""
        self.firmware.service()
        exciting = self.firmware.supervisor.is_exciting()
        return pack(SERVE_REPLY, *self._wiring, exciting, len(self._sent)) + self._sent


def main() -> None:
    board = VirtualBoard()
    state, key = addressof(board.firmware.state), board.firmware.keyphasor.address
    header = bytearray(4)
    request = memoryview(bytearray(MAX_REQUEST_BYTES))
    outputs = memoryview(bytearray(MAX_REQUEST_BYTES))
    with open(0, "rb") as source, open(1, "wb") as sink:
        while source.readinto(header):
            length = header[2] | header[3] << 8
            source.readinto(request[:length])
            if header[0] == STEP:
                count = length // lockstep.INPUT_BYTES
                sink.write(outputs[: lockstep.run_ticks(state, key, request, outputs, count)])
            else:
                sink.write(board.serve(bytes(request[:length])))
            if _BUFFERED:
                sink.flush()
