"""Run ticks on supplied samples instead of the converters."""

from slowspin_firmware.keyphasor import track_shaft_isr
from slowspin_firmware.runtime import const, micropython, ptr32
from slowspin_firmware.tick import COIL_CODES, SHAFT, tick_isr

INPUT_BYTES = const(16)
OUTPUT_BYTES = const(8)


@micropython.viper
def run_ticks(state: ptr32, key: int, inputs: ptr32, outputs: ptr32, count: int) -> int:
    """Turn `count` input records into output records. Returns the outputs' length in bytes."""
    shaft = int(SHAFT)
    first_output = int(COIL_CODES)
    for record in range(count):
        for word in range(4):
            state[word] = inputs[4 * record + word]
        state[shaft] = int(track_shaft_isr(key, int(state)))
        tick_isr(int(state))
        outputs[2 * record] = state[first_output]
        outputs[2 * record + 1] = state[first_output + 1]
    return count * OUTPUT_BYTES
