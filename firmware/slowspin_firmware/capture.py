"""Stream raw samples out of the tick's history."""

from slowspin_firmware import codec, tick
from slowspin_firmware.runtime import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from slowspin_firmware.link import Link

_RECORDS_PER_FRAME = const(32)


class Capture:
    def __init__(self, state: "array[int]", link: "Link") -> None:
        self._state = state
        self._link = link
        self._next_tick = 0
        self._remaining = 0

    def start(self, ticks: int) -> None:
        self._next_tick = (self._state[tick.NOW] + 1) & tick.MASK
        self._remaining = ticks

    def publish(self) -> None:
        state = self._state
        while self._remaining and self._link.has_room():
            slot = self._next_tick % tick.HISTORY_TICKS
            count = min(self._remaining, _RECORDS_PER_FRAME, tick.HISTORY_TICKS - slot)
            if self._ticks_waiting() < count:
                return
            first = tick.HISTORY + slot * tick.RECORD_WORDS
            records = bytes(state[first : first + count * tick.RECORD_WORDS])
            # Checked after the copy, because the tick may overwrite the records during it.
            if self._ticks_waiting() > tick.HISTORY_TICKS:
                self._link.count_dropped(1)
            else:
                self._link.publish(codec.SAMPLES, codec.encode_samples(self._next_tick, records))
            self._next_tick = (self._next_tick + count) & tick.MASK
            self._remaining -= count

    def _ticks_waiting(self) -> int:
        newest = self._state[tick.FAULT_TICK if self._state[tick.FAULT] else tick.NOW]
        return (newest + 1 - self._next_tick) & tick.MASK
