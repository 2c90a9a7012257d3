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
_END = const(33)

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
_ANGLE_BITS = const(0x3FFFFFF0)


@micropython.viper
def track_shaft_isr(key: ptr32):  # type: ignore[no-untyped-def]  # noqa: ANN201
    """Advance one tick. Leaves the angle in _SHAFT, with the flags above in its low bits."""
    period = key[_PERIOD]
    inputs = ptr16(key)
    flags = 0

    age = inputs[_EDGE_AGE] - 1
    threshold = key[_THRESHOLD]
    if threshold:
        level = inputs[_KEY_LEVEL] ^ key[_INVERT]
        age = -1
        if level < key[_REARM_LEVEL]:
            key[_ARMED] = 1
        elif level >= threshold and key[_ARMED]:
            key[_ARMED] = 0
            age = ((level - threshold) << 8) // (level - key[_LAST_LEVEL])
        key[_LAST_LEVEL] = level

    pad = key[_PADDING]
    drift = (key[_DRIFT] + key[_SLOPE]) << pad >> pad
    key[_DRIFT] = drift
    step = key[_STEP] + (drift >> 12)
    if key[_COUNT_ANGLE]:
        count = inputs[_ENCODER_COUNT]
        moved = ((count - key[_LAST_COUNT] + 0x8000) & 0xFFFF) - 0x8000
        key[_LAST_COUNT] = count
        angle = key[_ANGLE] + moved * key[_COUNT_ANGLE]
    else:
        angle = key[_ANGLE] + step

    elapsed = key[_ELAPSED] + _TICK
    since_pulse = key[_SINCE_PULSE]
    if since_pulse < _MAX_PERIOD + 2 * _TICK:
        since_pulse += _TICK
    measured = 0

    if age >= 0:
        key[_PULSES] = (key[_PULSES] + 1) & _MASK
        if period:
            miss = elapsed - age - period
            if miss < 0:
                miss = 0 - miss
            if key[_BEST_AT] or miss >= key[_BEST_MISS]:
                key[_REJECTED] = (key[_REJECTED] + 1) & _MASK
            if miss < key[_BEST_MISS]:
                key[_BEST_MISS] = miss
                key[_BEST_AT] = elapsed - age
                key[_BEST_ANGLE] = (angle - (step >> 8) * age) & _MASK

        # Locking needs two like intervals in a row. Anything much shorter is contact bounce.
        interval = since_pulse - age
        slack = key[_INTERVAL] >> 3
        if interval > slack:
            flags = _PULSE
            since_pulse = age
            if interval >= _MAX_PERIOD:
                interval = 0
            change = interval - key[_INTERVAL]
            key[_INTERVAL] = interval
            if change >= slack or change <= 0 - slack:
                key[_STEADY] = 0
            elif not period:
                measured = interval
            elif interval < period - (period >> 2):
                # A regular train that is faster than the lock shows that the lock is wrong.
                key[_STEADY] = key[_STEADY] + 1
                if key[_STEADY] > 8:
                    period = 0
                    flags |= _IMPLAUSIBLE
    key[_SINCE_PULSE] = since_pulse

    # Past this time no edge can beat the best one.
    if period and elapsed >= period + key[_BEST_MISS]:
        measured = key[_BEST_AT]
        if measured:
            elapsed -= measured
            angle -= key[_BEST_ANGLE]
            if key[_DOUBT]:
                if key[_DOUBT] == _FORGIVING_TURNS:
                    measured = (measured + period) >> 1
                key[_DOUBT] = key[_DOUBT] - 1
            if key[_COUNT_ANGLE]:
                if (key[_BEST_ANGLE] + _MAX_INDEX_ERROR) & _MASK > 2 * _MAX_INDEX_ERROR:
                    measured = period = 0
                    flags |= _IMPLAUSIBLE
        elif key[_DOUBT]:
            period = 0
        else:
            key[_DOUBT] = _FORGIVING_TURNS
            elapsed -= period

    if measured >= _MAX_PERIOD:
        period = 0
    elif measured >= _MIN_PERIOD:
        # 2^38 / measured, by long division.
        step = _MASK // measured
        step = (step << 8) + ((_MASK - step * measured) << 8) // measured
        if period:
            change = step - key[_MEAN_STEP]
            if change > _MAX_CHANGE:
                change = _MAX_CHANGE
            elif change < -_MAX_CHANGE:
                change = -_MAX_CHANGE
        else:
            change = 0
            elapsed = age
            angle = (step >> 8) * age
            key[_DOUBT] = 0
            key[_STEADY] = 0
        period = measured
        key[_MEAN_STEP] = step
        key[_STEP] = step + (change >> 1)
        key[_SLOPE] = (change << 12) // (measured >> 8)
        key[_DRIFT] = 0
        key[_BEST_AT] = 0
        key[_BEST_MISS] = measured >> 2
    elif measured:
        period = 0
        flags |= _TOO_FAST

    if period:
        flags |= _LOCKED
        if key[_MEAN_STEP] > key[_MAX_STEP]:
            flags |= _TOO_FAST
    else:
        elapsed = 0
        key[_STEP] = 0
        key[_SLOPE] = 0
        key[_DRIFT] = 0
    key[_PERIOD] = period
    key[_ELAPSED] = elapsed
    key[_ANGLE] = angle & _MASK
    key[_SHAFT] = (angle & _ANGLE_BITS) | flags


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
            words[_COUNT_ANGLE] = codec.TURN // settings.counts_per_turn
        elif settings.keyphasor_source == codec.SOURCE_ANALOGUE:
            words[_INVERT] = 0xFFF if settings.keyphasor_falling else 0
            words[_THRESHOLD] = settings.keyphasor_threshold ^ words[_INVERT]
            words[_REARM_LEVEL] = words[_THRESHOLD] - settings.keyphasor_hysteresis

    def forget(self) -> None:
        """Drop the lock, after a time without ticks. The tick must not run meanwhile."""
        self.words[_PERIOD] = self.words[_INTERVAL] = 0

    def shaft_step(self) -> int:
        """Angle per tick over the last turn, or 0 while not locked."""
        return self.words[_MEAN_STEP] if self.words[_PERIOD] else 0

    def pulses(self) -> int:
        return self.words[_PULSES]

    def rejected_pulses(self) -> int:
        return self.words[_REJECTED]
