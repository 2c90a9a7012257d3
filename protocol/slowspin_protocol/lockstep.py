"""The lock-step exchange: each tick's samples go to a board, and its outputs come back.

Both records are arrays of little-endian u16. These are the column numbers.
"""

INPUT_WORDS = 8
PROBE_CODES = slice(0, 4)
KEY_LEVEL = 4  # the analogue keyphasor's ADC code
EDGE_AGE = 5  # 0, or 1 + the time since a captured edge in 1/256 tick
ENCODER_COUNT = 6
INPUT_PINS = 7

OUTPUT_WORDS = 4
COIL_CODES = slice(0, 2)
OUTPUT_PINS = 2

AMPLIFIER_ENABLE = 1
RUN_PERMIT = 2
EDGE_STEPS = 256

# Balancing heads. Step, direction and index have one bit an axis, from the bit named here.
HEAD_PINS = 3  # an output column
HEAD_STEP = 1
HEAD_FORWARD = 1 << 4
HEAD_ENABLE = 1 << 8
HEAD_BALANCED = 1 << 9
HEAD_ALARM = 1 << 10
HEAD_INDEX = 1 << 8  # in INPUT_PINS
HEAD_HOLD = 1 << 12

# Bits of INPUT_PINS that stand for failures of the board itself.
LATE_TICK = 0x4000
DEAD_TICK = 0x8000
