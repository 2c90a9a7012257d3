"""Commands with retries, the heartbeat, and the stream of packets from a board.

Time is counted in reads that came back empty, so the same code serves a real port and the
virtual rig, whose clock runs only during a read.
"""

import secrets
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import serial

from slowspin.core.errors import LinkError
from slowspin.link.port import READ_TIMEOUT_S, read_some
from slowspin_protocol.codec import Packet, decode, encode
from slowspin_protocol.framing import Deframer, frame

_SILENCE_READS = round(0.4 / READ_TIMEOUT_S)
_RETRY_AFTER = 3  # status messages or empty reads: about 0.1 s
_ATTEMPTS = 16  # about 3.5 s in all
_ATTEMPTS_ONCE_LOST = 3
_JUNK_LIMIT_S = 3.0
_JUNK_READS = 50


class Connection:
    def __init__(self, port: serial.SerialBase) -> None:
        self.port = port
        port.timeout = READ_TIMEOUT_S
        self.retries = 0
        self.lost_telemetry = 0
        self.deframer = Deframer()
        self._inbox: deque[Packet] = deque()
        # The board may still hold replies to a host that was killed.
        self._sequence = secrets.randbelow(0x10000)
        self._is_lost = False
        self._telemetry_sequence: int | None = None
        self._empty_reads = 0
        self._junk_reads = 0
        self._junk_since = 0.0
        self._beats = 0

    def request(self, name: str, **fields: Any) -> tuple[Packet, list[Packet]]:
        """Send a command until it is answered. Returns the reply and the telemetry before it."""
        self._sequence = (self._sequence + 1) & 0xFFFF
        command = frame(encode(name, self._sequence, **fields))
        earlier = []
        for attempt in range(_ATTEMPTS_ONCE_LOST if self._is_lost else _ATTEMPTS):
            self.retries += attempt > 0
            self._write(command)
            # A busy board may answer late, and each repeat is one more frame for it to read.
            patience = self._beats + _RETRY_AFTER + attempt
            while self._inbox or self._beats < patience:
                if not self._inbox:
                    self._read()
                elif (packet := self._inbox.popleft()).message.role == "telemetry":
                    earlier.append(packet)
                elif packet.sequence == self._sequence:
                    return packet, earlier
        raise self._no_answer()

    def put_back(self, packets: Sequence[Packet]) -> None:
        """Have `receive` return these first."""
        self._inbox.extendleft(reversed(packets))

    def receive(self) -> Packet | None:
        """Wait for the next telemetry. None after 0.4 s of silence."""
        while True:
            while not self._inbox:
                self._read()
                if self._empty_reads > _SILENCE_READS:
                    self._empty_reads = 0
                    return None
            if (packet := self._inbox.popleft()).message.role == "telemetry":
                return packet

    def _read(self) -> None:
        try:
            data = read_some(self._open_port())
        except OSError as error:
            raise self._broken(error) from None
        losses = self.lost_telemetry + self.deframer.bad_frames
        decoded = (decode(payload) for payload in self.deframer.feed(data))
        packets = [packet for packet in decoded if packet and packet.message.role != "command"]
        if packets:
            self._empty_reads = self._junk_reads = 0
            self._is_lost = False
        elif data:
            self._note_junk()
        else:
            self._empty_reads += 1
        for packet in packets:
            if packet.message.role == "telemetry":
                self._note_sequence(packet.sequence)
        self._inbox += packets
        # The heartbeat comes from here alone, so a program that stops reading stops the coils.
        if not data or any(packet.message.name == "status" for packet in packets):
            self._beats += 1
            self._write(_HEARTBEAT)
        # What was lost may have been a status, and a bad link needs more heartbeats, not fewer.
        if packets and self.lost_telemetry + self.deframer.bad_frames > losses:
            self._write(_HEARTBEAT)

    def _note_sequence(self, sequence: int) -> None:
        if self._telemetry_sequence is not None:
            self.lost_telemetry += (sequence - self._telemetry_sequence - 1) & 0xFFFF
        self._telemetry_sequence = sequence

    def _note_junk(self) -> None:
        """Another kind of device may talk without pause, so that no read is ever empty."""
        if not self._junk_reads:
            self._junk_since = time.monotonic()
        self._junk_reads += 1
        if self._junk_reads > _JUNK_READS and time.monotonic() - self._junk_since > _JUNK_LIMIT_S:
            raise self._no_answer()

    def _write(self, data: bytes) -> None:
        try:
            self._open_port().write(data)
        except OSError as error:
            raise self._broken(error) from None

    def _open_port(self) -> serial.SerialBase:
        if not self.port.is_open:
            raise serial.PortNotOpenError
        return self.port

    def _no_answer(self) -> LinkError:
        self._is_lost = True
        self._junk_reads = 0
        return LinkError(
            f"no answer from {self.port.port}; check the cable, and that the board runs the "
            "slowspin firmware"
        )

    def _broken(self, error: OSError) -> LinkError:
        return LinkError(
            f"the link to {self.port.port} broke ({error}); the cable is out or the board has "
            "reset, and either way the board switches its coils off"
        )


_HEARTBEAT = frame(encode("heartbeat", 0))
