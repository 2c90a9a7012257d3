"""The slow trips, which the main loop judges from the tick's counters.

The tick watches the main loop whenever the coils are on, so these cannot lapse unseen.
"""

from slowspin_firmware import codec, tick

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from slowspin_firmware.keyphasor import Keyphasor

# What may go on for good: this share of ticks at the force limit, and this many stray pulses.
_SATURATED_SHARE = 0.25
_STRAYS_A_TURN = 2
_MOST_STRAYS = 8  # beyond that allowance


class Counter:
    """How far one of the tick's counters has moved."""

    def __init__(self, state: "array[int]", word: int) -> None:
        self._state = state
        self._word = word
        self._last = state[word]

    def take(self) -> int:
        last, self._last = self._last, self._state[self._word]
        return (self._last - last) & tick.MASK


class CoilGuard:
    """Heat and saturation of the coil in one place of the tick's list."""

    def __init__(self, state: "array[int]", coil: int) -> None:
        first = tick.COILS + coil * tick.COIL_WORDS
        self._squares = Counter(state, first + tick.COIL_SQUARES)
        self._saturated = Counter(state, first + tick.COIL_SATURATED)
        self._excess = 0.0

    def mean_square(self, ticks: int) -> float:
        return self._squares.take() / ticks * (1 << tick.SQUARE_SHIFT)

    def is_saturated(self, ticks: int, allowed_ticks: int, armed: bool) -> bool:
        excess = self._excess + self._saturated.take() - _SATURATED_SHARE * ticks
        self._excess = max(excess, 0.0) if armed else 0.0
        return self._excess >= (1 - _SATURATED_SHARE) * allowed_ticks


class Guards:
    def __init__(self, state: "array[int]", keyphasor: "Keyphasor") -> None:
        # By DAC channel, 1 at the trip. It outlasts `clear` and `configure`, as real heat does.
        self.heats = [0.0] * codec.MAX_COILS
        self._keyphasor = keyphasor
        self._coils = [CoilGuard(state, coil) for coil in range(codec.MAX_COILS)]
        self._rejected = 0
        self._strays = 0.0

    def judge(self, settings: codec.Configure, ticks: int, state: int) -> int:
        """The trip that the last `ticks` call for, as tick.REQUEST takes it, or 0."""
        armed = state in (codec.STATE_EXCITING, codec.STATE_EXCITING_AT_REST)
        allowed_ticks = settings.saturation_ms * settings.tick_hz // 1000
        request = 0
        for coil in range(settings.coil_count):
            guard, channel = self._coils[coil], settings.coil_channels[coil]
            if guard.is_saturated(ticks, allowed_ticks, armed):
                request = channel << 8 | codec.FAULT_SATURATION
            # A first-order model of the winding, which settles at 1 under the rated force.
            load = guard.mean_square(ticks) / settings.rated_codes[coil] ** 2
            share = min(ticks / settings.tick_hz / settings.thermal_seconds[coil], 1.0)
            self.heats[channel] += (load - self.heats[channel]) * share
            if armed and self.heats[channel] > 1:
                request = channel << 8 | codec.FAULT_COIL_HOT
        if self._has_too_many_strays(ticks, state == codec.STATE_EXCITING):
            request = codec.FAULT_KEYPHASOR_IMPLAUSIBLE
        return request

    def _has_too_many_strays(self, ticks: int, watched: bool) -> bool:
        """Dense noise could hold the lock by itself, with the true pulse gone."""
        last, self._rejected = self._rejected, self._keyphasor.rejected_pulses()
        turns = self._keyphasor.shaft_step() / codec.TURN * ticks
        strays = self._strays + max(self._rejected - last, 0) - _STRAYS_A_TURN * turns
        self._strays = max(strays, 0.0) if watched else 0.0
        return self._strays > _MOST_STRAYS
