"""Raw samples out of the tick's history: streamed as they come, or recalled after a trip."""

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
        while self._remaining and self._link.has_room():
            slot = self._next_tick % tick.HISTORY_TICKS
            count = min(self._remaining, _RECORDS_PER_FRAME, tick.HISTORY_TICKS - slot)
            if self._ticks_waiting() < count:
                return
            records = self._records(slot, count)
            # Checked after the copy, because the tick may overwrite the records during it.
            if self._ticks_waiting() > tick.HISTORY_TICKS:
                self._link.count_dropped(1)
            else:
                self._link.publish(codec.SAMPLES, codec.encode_samples(self._next_tick, records))
            self._next_tick = (self._next_tick + count) & tick.MASK
            self._remaining -= count

    def recall(self, since_tick: int, skip: int) -> bytes:
        """A piece of what was recorded after `since_tick`, up to the latched fault."""
        last = self._state[tick.FAULT_TICK]
        count = max(min((last - since_tick) & tick.MASK, tick.HISTORY_TICKS) - skip, 0)
        first = (last + 1 - count) & tick.MASK
        slot = first % tick.HISTORY_TICKS
        count = min(count, _RECORDS_PER_FRAME, tick.HISTORY_TICKS - slot)
        return codec.encode_recalled(first, self._records(slot, count))

    def _records(self, slot: int, count: int) -> bytes:
        first = tick.HISTORY + slot * tick.RECORD_WORDS
        return bytes(self._state[first : first + count * tick.RECORD_WORDS])

    def _ticks_waiting(self) -> int:
        newest = self._state[tick.FAULT_TICK if self._state[tick.FAULT] else tick.NOW]
        return (newest + 1 - self._next_tick) & tick.MASK
