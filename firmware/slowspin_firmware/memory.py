"""The tick's memory, allocated once and ready for the first tick."""

from array import array

from slowspin_firmware import codec, tick
from slowspin_firmware.runtime import PAD, addressof, micropython, ptr16, ptr32

_ONE = 1 << 40
_PI = 3454217652358  # times _ONE


def _sine(step: int) -> int:
    """UNITY times the sine at the middle of a table step.

    Integers make the table the same on every interpreter, whatever its floats.
    """
    angle = _PI * (2 * step + 1) // tick.SINE_STEPS
    square = angle * angle // _ONE
    series = _ONE
    for n in (12, 10, 8, 6, 4, 2):
        series = _ONE - square * series // (_ONE * n * (n + 1))
    return (angle * series // _ONE * codec.UNITY + _ONE // 2) // _ONE


@micropython.viper
def _store_quadrants(table: ptr16, quarter: int, step: int, sine: int) -> int:
    unity = 1 << 14
    table[step] = table[2 * quarter - 1 - step] = table[4 * quarter + step] = unity + sine
    table[2 * quarter + step] = table[4 * quarter - 1 - step] = unity - sine
    return 0


@micropython.viper
def wipe(words: ptr32, count: int) -> int:
    for index in range(count):
        words[index] = 0
    return count


def allocate() -> "array[int]":
    # Growing from a range takes one block of the final size, not a second copy of it.
    state = array("i", range(tick.WORDS))
    quarter = tick.SINE_STEPS // 4
    for step in range(quarter):
        _store_quadrants(addressof(state) + 4 * tick.SINES, quarter, step, _sine(step))
    return reset(state)


def reset(state: "array[int]") -> "array[int]":
    """Everything but the sines as after a boot. The tick must not run meanwhile."""
    wipe(addressof(state), tick.SINES)
    state[tick.PADDING] = PAD
    state[tick.COIL_CODES] = codec.MID_CODE << 16 | codec.MID_CODE
    state[tick.BLOCK_TICKS] = codec.MAX_BLOCK_TICKS
    state[tick.LAW] = 4 * tick.LAWS
    state[tick.LAWS + tick.LAW_ENVELOPE_TICKS] = codec.MAX_BLOCK_TICKS
    return state
