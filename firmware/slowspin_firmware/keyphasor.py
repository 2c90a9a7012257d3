"""The shaft's angle at each tick, from a captured pulse, an encoder or an analogue pulse.

Between pulses the angle follows the speed and acceleration of the last two turns. Of all the
edges near the expected time, the nearest is the true one; the rest are counted as noise.
"""

from array import array

from slowspin_firmware import codec
from slowspin_firmware.runtime import PAD, addressof, const, micropython, ptr16, ptr32

# Columns of the input record (slowspin_protocol.lockstep).
_KEY_LEVEL = const(4)
_EDGE_AGE = const(5)
_ENCODER_COUNT = const(6)

# The tracker's words. Times are in 1/256 tick, and a turn is 2^30.
_PAD = const(0)
_PERIOD = const(1)  # of the last turn; 0 while not locked
_ELAPSED = const(2)  # since the last accepted edge
_ANGLE = const(3)
_STEP = const(4)  # angle per tick at that edge
_SLOPE = const(5)  # its change per tick, times 4096
_DRIFT = const(6)  # the slope summed since that edge
_MEAN_STEP = const(7)  # over the last turn
_BEST_AT = const(8)  # the best edge of this turn so far; 0 for none
_BEST_MISS = const(9)  # its distance from the expected time
_BEST_ANGLE = const(10)  # the angle that was believed at that edge
_DOUBT = const(11)  # good turns still needed to forgive a missing pulse
_SINCE_PULSE = const(12)
_INTERVAL = const(13)  # between the last two pulses, accepted or not
_STEADY = const(14)  # how many intervals in a row were alike
_PULSES = const(15)
_REJECTED = const(16)
_MAX_STEP = const(17)
_COUNT_ANGLE = const(18)  # of one encoder count; 0 without an encoder
_LAST_COUNT = const(19)
_THRESHOLD = const(20)  # 0 without an analogue keyphasor
_REARM_LEVEL = const(21)
_INVERT = const(22)
_ARMED = const(23)
_LAST_LEVEL = const(24)
_WORDS = const(25)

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
_ANGLE_BITS = const(0x3FFFFFF0)


@micropython.viper
def track_shaft_isr(key: ptr32, inputs: ptr16) -> int:
    """Advance one tick. Returns the angle, with the flags above in its low bits."""
    period = key[_PERIOD]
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

    pad = key[_PAD]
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
                key[_STEADY] += 1
                if key[_STEADY] > 8:
                    period = 0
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
                key[_DOUBT] -= 1
            if key[_COUNT_ANGLE]:
                if (key[_BEST_ANGLE] + _MAX_INDEX_ERROR) & _MASK > 2 * _MAX_INDEX_ERROR:
                    measured = period = 0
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
    return (angle & _ANGLE_BITS) | flags


class Keyphasor:
    """The main loop's view of the tracker."""

    def __init__(self) -> None:
        self.words = array("i", bytearray(4 * _WORDS))
        self.address = addressof(self.words)
        self.words[_PAD] = PAD
        self.words[_MAX_STEP] = _MASK

    def configure(self, settings: codec.Configure) -> None:
        """Start tracking afresh. The tick must not run meanwhile."""
        words = self.words
        for index in range(_PERIOD, _WORDS):
            words[index] = 0
        words[_SINCE_PULSE] = _MAX_PERIOD + 2 * _TICK
        words[_MAX_STEP] = settings.max_shaft_step or _MASK
        if settings.keyphasor_source == codec.SOURCE_ENCODER:
            words[_COUNT_ANGLE] = codec.TURN // settings.counts_per_turn
        elif settings.keyphasor_source == codec.SOURCE_ANALOGUE:
            words[_INVERT] = 0xFFF if settings.keyphasor_falling else 0
            words[_THRESHOLD] = settings.keyphasor_threshold ^ words[_INVERT]
            words[_REARM_LEVEL] = words[_THRESHOLD] - settings.keyphasor_hysteresis

    def shaft_step(self) -> int:
        """Angle per tick over the last turn, or 0 while not locked."""
        return self.words[_MEAN_STEP] if self.words[_PERIOD] else 0

    def pulses(self) -> int:
        return self.words[_PULSES]

    def rejected_pulses(self) -> int:
        return self.words[_REJECTED]
