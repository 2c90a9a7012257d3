"""Commands in, replies and telemetry out, without ever waiting for the host."""

from struct import pack, pack_into, unpack_from

from slowspin_firmware import codec
from slowspin_firmware.framing import Deframer, frame, frame_into
from slowspin_firmware.runtime import const
from slowspin_firmware.tick import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slowspin_firmware.boards import Board

_TELEMETRY_ROOM = const(1024)  # bytes queued
_REPLY_ROOM = const(1536)  # more, so that telemetry cannot crowd a reply out


class Link:
    def __init__(self, board: "Board") -> None:
        self.deframer = Deframer()
        self.dropped = 0
        self._board = board
        # Allocated once: a board's heap soon has no large gaps, and is slow to search for one.
        self._payload = memoryview(bytearray(codec.MAX_FRAME_BYTES))
        self._queue = memoryview(bytearray(_REPLY_ROOM + codec.MAX_FRAME_BYTES + 2))
        self._queued = 0
        self._telemetry_sequence = 0
        self._last_command = b""
        self._last_reply = b""

    def receive(self, execute: "Callable[[int, bytes], tuple[int, bytes]]") -> bool:
        """Carry out the commands that have arrived. True if the host was heard."""
        data = self._board.read()
        heard = False
        for payload in self.deframer.feed(data) if data else ():
            kind, sequence = unpack_from("<BH", payload)
            # A terminal with echo on sends the board's own frames back; those are not the host.
            if kind >= codec.WELCOME:
                continue
            heard = True
            if kind == codec.HEARTBEAT:
                continue
            # A repeat means that the reply was lost: answer again, but do not act again.
            if payload != self._last_command:
                reply_kind, body = execute(kind, payload[3:])
                self._last_command = payload
                self._last_reply = frame(pack("<BH", reply_kind, sequence) + body)
            if self._queued < _REPLY_ROOM:
                end = self._queued + len(self._last_reply)
                self._queue[self._queued : end] = self._last_reply
                self._queued = end
        return heard

    def has_room(self) -> bool:
        self.flush()
        return self._queued < _TELEMETRY_ROOM

    def publish(self, kind: int, body: "bytes | memoryview") -> None:
        """Queue telemetry, or count it as dropped. Either way it takes a sequence number."""
        self._telemetry_sequence = (self._telemetry_sequence + 1) & 0xFFFF
        if self.has_room():
            length = 3 + len(body)
            pack_into("<BH", self._payload, 0, kind, self._telemetry_sequence)
            self._payload[3:length] = body
            self._queued += frame_into(self._queue[self._queued :], self._payload, length)
        else:
            self.count_dropped(1)

    def count_dropped(self, messages: int) -> None:
        self.dropped = (self.dropped + messages) & MASK

    def flush(self) -> None:
        if self._queued and (sent := self._board.write(self._queue[: self._queued])):
            self._queue[: self._queued - sent] = self._queue[sent : self._queued]
            self._queued -= sent
