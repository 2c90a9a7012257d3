"""The host's frames: a zero, COBS of the payload and its CRC-32, and a zero."""

import zlib

from cobs import cobs

from slowspin_protocol.values import MAX_FRAME_BYTES

_HEADER_BYTES = 3
_CRC_BYTES = 4


def _crc(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CRC_BYTES, "little")


def frame(payload: bytes) -> bytes:
    # The leading zero ends whatever junk came before, so junk costs no good frame.
    return b"\0" + bytes(cobs.encode(payload + _crc(payload))) + b"\0"


class Deframer:
    """Turns a byte stream into checked payloads, in bounded memory."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, partial = (self._partial + data).split(b"\0")
        # One byte over the limit is enough to condemn the frame when it ends.
        self._partial = partial[: MAX_FRAME_BYTES + 1]
        payloads = [_check(encoded) for encoded in frames if encoded]
        self.bad_frames += payloads.count(None)
        return [payload for payload in payloads if payload is not None]


def _check(encoded: bytes) -> bytes | None:
    if len(encoded) > MAX_FRAME_BYTES:
        return None
    try:
        decoded = bytes(cobs.decode(encoded))
    except cobs.DecodeError:
        return None
    payload, crc = decoded[:-_CRC_BYTES], decoded[-_CRC_BYTES:]
    return payload if len(payload) >= _HEADER_BYTES and crc == _crc(payload) else None
