"""The shaft's angle at each tick, from a captured pulse, an encoder or an analogue pulse.

Between pulses the angle follows the speed and acceleration of the last two turns. Of all the
edges near the expected time, the nearest is the true one; the rest are counted as noise.
"""

from slowspin_firmware import codec
from slowspin_firmware.runtime import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# Columns of the input record (slowspin_protocol.lockstep).
_KEY_LEVEL = const(4)
_EDGE_AGE = const(5)
_ENCODER_COUNT = const(6)

# Words of the tick's memory.
_SHAFT = const(6)
_PADDING = const(7)

# The tracker's own, from tick.KEYPHASOR_WORDS. Times are in 1/256 tick, and a turn is 2^30.
_PERIOD = const(9)  # of the last turn; 0 while not locked
_ELAPSED = const(10)  # since the last accepted edge
_ANGLE = const(11)
_STEP = const(12)  # angle per tick at that edge
_SLOPE = const(13)  # its change per tick, times 4096
_DRIFT = const(14)  # the slope summed since that edge
_MEAN_STEP = const(15)  # over the last turn
_BEST_AT = const(16)  # the best edge of this turn so far; 0 for none
_BEST_MISS = const(17)  # its distance from the expected time
_BEST_ANGLE = const(18)  # the angle that was believed at that edge
_DOUBT = const(19)  # good turns still needed to forgive a missing pulse
_SINCE_PULSE = const(20)
_INTERVAL = const(21)  # between the last two pulses, accepted or not
_STEADY = const(22)  # how many intervals in a row were alike
_PULSES = const(23)
_REJECTED = const(24)
_MAX_STEP = const(25)
_COUNT_ANGLE = const(26)  # of one encoder count; 0 without an encoder
_LAST_COUNT = const(27)
_THRESHOLD = const(28)  # 0 without an analogue keyphasor
_REARM_LEVEL = const(29)
_INVERT = const(30)
_ARMED = const(31)
_LAST_LEVEL = const(32)
_FOUND = const(33)  # an interval to lock on to at the next tick; 0 for none
_FLAGS = const(34)  # that hold while this lock lasts
_COUNTS = const(35)  # encoder counts in a turn
_SURPLUS = const(36)  # counts seen since the lock, less a turn's worth for each turn ended
_END = const(37)

_MASK = const(0x3FFFFFFF)
_TICK = const(256)
_MIN_PERIOD = const(8 * _TICK)
_MAX_PERIOD = const(1 << 23)
_MAX_CHANGE = const(1 << 17)  # keeps _DRIFT within 32 bits while coasting past a missing pulse
_FORGIVING_TURNS = const(4)
_MAX_INDEX_ERROR = const(1 << 25)  # 11 degrees

# The low bits of the result.
_LOCKED = const(1)
_PULSE = const(2)
_TOO_FAST = const(4)
_IMPLAUSIBLE = const(8)  # the lock has just been dropped although pulses came


@micropython.viper
def track_shaft_isr(key: ptr32):  # type: ignore[no-untyped-def]  # noqa: ANN201
    """Advance one tick. Leaves the angle in _SHAFT, with the flags above in its low bits."""
    pad = key[_PADDING]
    flags = 0
    age = ptr16(key)[_EDGE_AGE] - 1
    if key[_THRESHOLD]:
        x = ptr16(key)[_KEY_LEVEL] ^ key[_INVERT]
        age = -1
        if not key[_ARMED]:
            key[_ARMED] = int(key[_REARM_LEVEL] > x)
        elif key[_THRESHOLD] <= x:
            key[_ARMED] = 0
            age = ((x - key[_THRESHOLD]) << 8) // (x - key[_LAST_LEVEL])
        key[_LAST_LEVEL] = x

    x = (key[_DRIFT] + key[_SLOPE]) << pad >> pad
    key[_DRIFT] = x
    step = (x >> 12) + key[_STEP]
    if key[_COUNT_ANGLE]:
        x = ptr16(key)[_ENCODER_COUNT]
        moved = ((x - key[_LAST_COUNT] + 0x8000) & 0xFFFF) - 0x8000
        key[_LAST_COUNT] = x
        key[_SURPLUS] = key[_SURPLUS] + moved
        angle = key[_COUNT_ANGLE] * moved
    else:
        angle = step
    angle += key[_ANGLE]

    since_pulse = key[_SINCE_PULSE]
    if since_pulse < _MAX_PERIOD + 2 * _TICK:
        since_pulse += _TICK
    period = key[_PERIOD]
    elapsed = key[_ELAPSED] + _TICK

    # A tick ends a turn or looks at an edge, never both, which shortens the longest tick. An edge
    # that is passed over came after the best one, or outside the window.
    if key[_FOUND] or (period and elapsed - _TICK - period >= key[_BEST_MISS]):
        key[_SURPLUS] = key[_SURPLUS] - key[_COUNTS]
        x = key[_BEST_AT]  # becomes the turn's length
        if not period:
            x = key[_FOUND]
            key[_FOUND] = 0
            key[_SURPLUS] = 0
        elif x:
            elapsed -= x
            angle -= key[_BEST_ANGLE]
            if key[_DOUBT]:
                if key[_DOUBT] == _FORGIVING_TURNS:
                    x = (x + period) >> 1
                key[_DOUBT] = key[_DOUBT] - 1
            if key[_COUNT_ANGLE]:
                # The angle alone would pass an encoder that is dead, reversed or twice as fine.
                if (key[_BEST_ANGLE] + _MAX_INDEX_ERROR) & _MASK > 2 * _MAX_INDEX_ERROR or (
                    ((key[_COUNTS] >> 1) + key[_SURPLUS]) & _MASK > key[_COUNTS]
                ):
                    x = period = 0
                    flags = _IMPLAUSIBLE
        elif key[_DOUBT]:
            period = 0
        else:
            key[_DOUBT] = _FORGIVING_TURNS
            elapsed -= period

        if x >= _MAX_PERIOD:
            period = 0
        elif x >= _MIN_PERIOD:
            # 2^38 / x, by long division.
            step = _MASK // x
            step = ((_MASK - step * x) << 8) // x + (step << 8)
            if period:
                change = step - key[_MEAN_STEP]
                if change > _MAX_CHANGE:
                    change = _MAX_CHANGE
                elif change < -_MAX_CHANGE:
                    change = -_MAX_CHANGE
            else:
                change = 0
                elapsed = since_pulse
                angle = (step >> 8) * since_pulse
                key[_DOUBT] = 0
                key[_STEADY] = 0
            period = x
            key[_MEAN_STEP] = step
            key[_STEP] = (change >> 1) + step
            x >>= 8
            key[_SLOPE] = (change << 12) // x
            key[_DRIFT] = 0
            key[_BEST_AT] = 0
            key[_BEST_MISS] = period >> 2
            key[_FLAGS] = _LOCKED
            if key[_MAX_STEP] < step:
                key[_FLAGS] = _LOCKED | _TOO_FAST
        elif x:
            period = 0
            flags = _TOO_FAST

    elif age >= 0:
        key[_PULSES] = key[_PULSES] + 1
        if period:
            x = elapsed - age - period
            if x < 0:
                x = 0 - x
            is_best = key[_BEST_MISS] > x
            if key[_BEST_AT] or not is_best:
                key[_REJECTED] = key[_REJECTED] + 1
            if is_best:
                key[_BEST_MISS] = x
                key[_BEST_AT] = elapsed - age
                key[_BEST_ANGLE] = (angle - (step >> 8) * age) & _MASK

        # Locking needs two like intervals in a row. Anything much shorter is contact bounce.
        x = since_pulse - age
        slack = key[_INTERVAL] >> 3
        if slack < x:
            flags = _PULSE
            since_pulse = age
            if x >= _MAX_PERIOD:
                x = 0
            change = key[_INTERVAL] - x
            key[_INTERVAL] = x
            if change >= slack or change + slack <= 0:
                key[_STEADY] = 0
            elif not period:
                key[_FOUND] = x
            elif period - (period >> 2) > x:
                # A regular train that is faster than the lock shows that the lock is wrong.
                x = key[_STEADY] + 1
                key[_STEADY] = x
                if x > 8:
                    period = 0
                    flags = _PULSE | _IMPLAUSIBLE

    if period:
        flags |= key[_FLAGS]
    else:
        elapsed = 0
        key[_STEP] = 0
        key[_SLOPE] = 0
        key[_DRIFT] = 0
    key[_PERIOD] = period
    key[_ELAPSED] = elapsed
    key[_SINCE_PULSE] = since_pulse
    x = angle & _MASK
    key[_ANGLE] = x
    key[_SHAFT] = x >> 4 << 4 | flags


class Keyphasor:
    """The main loop's view of the tracker."""

    def __init__(self, state: "array[int]") -> None:
        self.words = state

    def configure(self, settings: codec.Configure) -> None:
        """Start tracking afresh. The tick must not run meanwhile."""
        words = self.words
        for index in range(_PERIOD, _END):
            words[index] = 0
        words[_SINCE_PULSE] = _MAX_PERIOD + 2 * _TICK
        words[_MAX_STEP] = settings.max_shaft_step or _MASK
        if settings.keyphasor_source == codec.SOURCE_ENCODER:
            words[_COUNTS] = settings.counts_per_turn
            words[_COUNT_ANGLE] = codec.TURN // settings.counts_per_turn
        elif settings.keyphasor_source == codec.SOURCE_ANALOGUE:
            words[_INVERT] = 0xFFF if settings.keyphasor_falling else 0
            words[_THRESHOLD] = settings.keyphasor_threshold ^ words[_INVERT]
            words[_REARM_LEVEL] = words[_THRESHOLD] - settings.keyphasor_hysteresis

    def forget(self) -> None:
        """Drop the lock, after a time without ticks. The tick must not run meanwhile."""
        self.words[_PERIOD] = self.words[_INTERVAL] = self.words[_FOUND] = 0

    def shaft_step(self) -> int:
        """Angle per tick over the last turn, or 0 while not locked."""
        return self.words[_MEAN_STEP] if self.words[_PERIOD] else 0

    def pulses(self) -> int:
        return self.words[_PULSES] & _MASK

    def rejected_pulses(self) -> int:
        return self.words[_REJECTED] & _MASK
