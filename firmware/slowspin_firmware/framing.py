"""The board's frames: a zero, COBS of the payload and its CRC-32, and a zero."""

from binascii import crc32
from struct import pack, pack_into

from slowspin_firmware.codec import MAX_FRAME_BYTES
from slowspin_firmware.runtime import const, micropython, ptr8

_SHORTEST = const(7)  # kind, sequence and CRC


@micropython.viper
def _stuff(plain: ptr8, length: int, stuffed: ptr8) -> int:
    """Write the frame, both zeros included, and return its length."""
    stuffed[0] = 0
    marker = 1
    end = 2
    for index in range(length):
        byte = plain[index]
        if byte:
            stuffed[end] = byte
            end += 1
        if not byte or end - marker == 255:
            stuffed[marker] = end - marker
            marker = end
            end += 1
    stuffed[marker] = end - marker
    stuffed[end] = 0
    return end + 1


@micropython.viper
def _unstuff(stuffed: ptr8, length: int, plain: ptr8) -> int:
    """Return the decoded length, or 0 if a run points past the end."""
    start = 0
    size = 0
    while start < length:
        run = stuffed[start]
        if start + run > length:
            return 0
        for index in range(start + 1, start + run):
            plain[size] = stuffed[index]
            size += 1
        start += run
        if run < 255 and start < length:
            plain[size] = 0
            size += 1
    return size


def frame(payload: bytes) -> bytes:
    plain = payload + pack("<I", crc32(payload))
    stuffed = bytearray(len(plain) + len(plain) // 254 + 3)
    return bytes(memoryview(stuffed)[: _stuff(plain, len(plain), stuffed)])


def frame_into(target: memoryview, payload: memoryview, length: int) -> int:
    """Like `frame`, in place. `payload` needs room for the CRC. Returns the frame's length."""
    pack_into("<I", payload, length, crc32(payload[:length]))
    return int(_stuff(payload, length + 4, target))


class Deframer:
    """Turns a byte stream into checked payloads, in bounded memory."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._partial = b""
        self._plain = bytearray(MAX_FRAME_BYTES)

    def feed(self, data: bytes) -> "list[bytes]":
        pieces = (self._partial + data).split(b"\0")
        # One byte over the limit is enough to condemn the frame when it ends.
        self._partial = pieces.pop()[: MAX_FRAME_BYTES + 1]
        payloads = []
        for stuffed in pieces:
            if not stuffed:
                continue
            size = 0
            if len(stuffed) <= MAX_FRAME_BYTES:
                size = _unstuff(stuffed, len(stuffed), self._plain)
            plain = bytes(memoryview(self._plain)[:size])
            if size >= _SHORTEST and plain[-4:] == pack("<I", crc32(plain[:-4])):
                payloads.append(plain[:-4])
            else:
                self.bad_frames = (self.bad_frames + 1) & 0x3FFFFFFF
        return payloads
