"""Empty the tick's rings of sums, and turn them into phasors and envelopes."""

from slowspin_firmware import codec, tick
from slowspin_firmware.memory import wipe
from slowspin_firmware.runtime import addressof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class Ring:
    """The main loop's end of one ring."""

    def __init__(
        self, state: "array[int]", start: int, slots: int, words: int, closed_word: int
    ) -> None:
        self.lost = 0
        self._state = state
        self._start = start
        self._slots = slots
        self._words = words
        self._closed_word = closed_word
        self._taken = 0
        self._first_clean = 0

    def take(self) -> "array[int] | None":
        """The oldest closed slot, or None. `lost` counts those that the tick ran over."""
        while True:
            waiting = (self._state[self._closed_word] - self._taken) & tick.MASK
            if not waiting:
                return None
            if waiting >= self._slots:
                # The tick has lapped the ring, so every slot holds two blocks' sums.
                wipe(addressof(self._state) + 4 * self._start, self._slots * self._words)
                closed = self._state[self._closed_word]
                self.lost += ((closed - self._taken) & tick.MASK) + 1
                self._taken = closed
                self._first_clean = (closed + 1) & tick.MASK
                return None
            first = self._start + self._taken % self._slots * self._words
            slot = self._state[first : first + self._words]
            wipe(addressof(self._state) + 4 * first, self._words)
            clean = self._taken == self._first_clean
            self._taken = (self._taken + 1) & tick.MASK
            if clean:
                self._first_clean = self._taken
                return slot


def revolutions_body(slot: "array[int]", probe_count: int) -> bytes:
    """Fit gap + Re(X1 e^{iθ}) + Re(X2 e^{2iθ}) to each probe.

    A turn is not a whole number of ticks, so plain averages leak into each other by about one
    sample's worth. The sums of e^{-iθ} and e^{-2iθ} measure that leak, and it is taken out.
    """
    ticks = slot[tick.TICKS]
    turns = slot[tick.BLOCK_TURNS] if slot[tick.BLOCK_WHOLE] else 0
    overshoot = (slot[tick.BLOCK_NEXT_ANGLE] - slot[tick.BLOCK_FIRST_ANGLE]) / codec.TURN
    leak_1x = _mean(slot, tick.BLOCK_COS, codec.UNITY * ticks)
    # The stray sample lies at θ = 0, where the 3θ and 4θ sums are much like the 2θ sum.
    leak_2x = _mean(slot, tick.BLOCK_COS + 2, codec.UNITY * ticks)
    gaps = [0.0] * codec.MAX_PROBES
    ones = [0.0] * (2 * codec.MAX_PROBES)
    twos = [0.0] * (2 * codec.MAX_PROBES)
    for probe in range(probe_count):
        first = tick.BLOCK_SUMS + probe * tick.SUM_WORDS
        gap = mean = slot[first] / ticks
        if turns:
            mean_1x = _mean(slot, first + 1, codec.FINE_STEPS * ticks)
            mean_2x = _mean(slot, first + 3, codec.FINE_STEPS * ticks)
            one = two = 0j
            for _ in range(2):
                one = 2 * (mean_1x - gap * leak_1x) - _conjugate(one + two) * leak_2x
                one -= two * _conjugate(leak_1x)
                two = 2 * (mean_2x - gap * leak_2x) - _conjugate(one + two) * leak_2x
                two -= one * leak_1x
                gap = mean - (_conjugate(one) * leak_1x + _conjugate(two) * leak_2x).real
            ones[2 * probe], ones[2 * probe + 1] = one.real, one.imag
            twos[2 * probe], twos[2 * probe + 1] = two.real, two.imag
        gaps[probe] = gap
    speed = (turns + overshoot) / ticks if turns else 0.0
    return codec.encode_revolutions(slot[tick.FIRST_TICK], ticks, turns, speed, gaps, ones, twos)


def envelope_body(slot: "array[int]", shaft_step: int, response_step: int) -> bytes:
    return codec.encode_envelope(
        slot[tick.FIRST_TICK],
        slot[tick.TICKS],
        shaft_step,
        response_step,
        slot[tick.ENVELOPE_LAST_ANGLE],
        slot[tick.ENVELOPE_SUMS :],
    )


def _mean(slot: "array[int]", cosine_word: int, divisor: int) -> complex:
    return complex(slot[cosine_word], -slot[cosine_word + 1]) / divisor


def _conjugate(value: complex) -> complex:
    # MicroPython's complex has no conjugate().
    return complex(value.real, -value.imag)
