"""Run ticks on supplied samples instead of the converters."""

from slowspin_firmware.keyphasor import track_shaft_isr
from slowspin_firmware.runtime import const, micropython, ptr32
from slowspin_firmware.tick import tick_isr

INPUT_BYTES = const(16)
OUTPUT_BYTES = const(8)
DEAD = const(38)  # one of tick.BOARD_WORDS: the interrupt has stopped

# Copies, for inlining, of the tick's words and the protocol's numbers.
_COIL_CODES = const(4)
_OUTPUT_PINS = const(5)
_REQUEST = const(8)
_FAULT_TICK_OVERRUN = const(8)
_RUN_PERMIT = const(2)
_LATE_TICK = const(0x4000)
_DEAD_TICK = const(0x8000)
_CODES = const(0x0FFF0FFF)


@micropython.viper
def run_ticks(state: ptr32, inputs: ptr32, outputs: ptr32, count: int) -> int:
    """Turn `count` input records into output records. Returns the outputs' length in bytes."""
    for record in range(count):
        # No converter gives more than 12 bits, and the tick's bounds rest on that.
        state[0] = inputs[4 * record] & _CODES
        state[1] = inputs[4 * record + 1] & _CODES
        state[2] = inputs[4 * record + 2] & 0x3FFF0FFF
        state[3] = inputs[4 * record + 3]
        failures = state[3] >> 16
        if failures & _DEAD_TICK or state[DEAD]:
            # As on the board: the interrupt stays dead, the DACs hold, and a timer drops the
            # enable pin two periods after the last tick.
            if state[DEAD]:
                state[_OUTPUT_PINS] = state[_OUTPUT_PINS] & _RUN_PERMIT
            state[DEAD] = 1
        else:
            track_shaft_isr(int(state))
            tick_isr(int(state))
            if failures & _LATE_TICK:
                state[_REQUEST] = _FAULT_TICK_OVERRUN
        outputs[2 * record] = state[_COIL_CODES]
        outputs[2 * record + 1] = state[_OUTPUT_PINS]
    return count * OUTPUT_BYTES
