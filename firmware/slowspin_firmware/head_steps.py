"""The heads' interrupt: step pulses along a path, homing, and every reason to freeze.

It runs below the tick's priority and only reads the tick's memory. Time is the tick's counter,
so it may be called at any rate that is at least twice the step rate. A step is high for one
call, and its direction is set at least one call earlier.
"""

from slowspin_firmware import tick
from slowspin_firmware.runtime import PAD, const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_PADDING = const(0)
_NOW_AT = const(1)  # the tick's words, looked up here because a `const` stays in its module
_MODE_AT = const(2)
_FAULT_AT = const(3)
_LAST_NOW = const(4)
QUIET = const(5)  # ticks since the host was heard
TIMEOUT = const(6)
ACTIVITY = const(7)  # written last by the main loop, which leaves the rest alone until it is 0
OUTCOME = const(8)
HALT = const(9)  # an outcome that the main loop asks for
_PINS = const(10)
INPUTS = const(11)
HOLDS = const(12)
SIGNALS = const(13)
SIGNAL_TIMEOUT = const(14)  # 0 for none
SHOWN = const(15)
LEG = const(16)  # the next one
LEG_COUNT = const(17)
_LEG_TICKS = const(18)
LEG_LEFT = const(19)
CREEP_TICKS = const(20)
FOUND = const(21)  # a bit for each axis whose index this homing has found

AXES = const(22)
POSITION = const(0)
WRAP = const(1)  # a ring's steps in a turn; 0 for a slider
STEPS_LEFT = const(2)  # in this leg, or before homing gives up
_LEG_STEPS = const(3)
CREDIT = const(4)
SEEK_TICKS = const(5)
PHASE = const(6)
AXIS_WORDS = const(7)

LEGS = const(AXES + 4 * AXIS_WORDS)
LEG_WORDS = const(5)  # each axis' steps, then ticks
WORDS = const(LEGS + 32 * LEG_WORDS)

# Homing: run to the index's edge, then creep onto it, always from the same side.
PHASE_START = const(1)
_PHASE_SEEK = const(2)
_PHASE_TURN = const(3)
_PHASE_CREEP = const(4)
_PHASE_CREPT = const(5)

# Copies, for inlining, of the protocol's numbers.
_STILL = const(0)
_MOVING = const(1)
_ARRIVED = const(0)
_STOPPED = const(1)
_FAULT = const(2)
_HELD = const(3)
_HOST_SILENT = const(4)
_HOLD_INPUT = const(16)
_ALARM = const(2)
_DIRECTION_PINS = const(0xF0)
_ENABLE_PIN = const(0x100)
_SIGNAL_SHIFT = const(9)

_MASK = const(0x3FFFFFFF)
_LONGEST_CALL = const(8)  # ticks: a late call must not be made up for by a burst of steps


def prepare(words: "array[int]") -> None:
    words[_PADDING] = PAD
    words[_NOW_AT] = tick.NOW
    words[_MODE_AT] = tick.MODE
    words[_FAULT_AT] = tick.FAULT


@micropython.viper
def step_heads_isr(words: ptr32, state: ptr32, inputs: int) -> int:
    """Index and hold levels in; step, direction, enable, balanced and alarm levels out."""
    now = state[words[_NOW_AT]]
    elapsed = (now - words[_LAST_NOW]) & _MASK
    words[_LAST_NOW] = now
    if elapsed > _LONGEST_CALL:
        elapsed = _LONGEST_CALL
    quiet = words[QUIET]
    if quiet < _MASK >> 1:
        words[QUIET] = quiet + elapsed
    if inputs & _HOLD_INPUT and not words[INPUTS] & _HOLD_INPUT:
        words[HOLDS] = (words[HOLDS] + 1) & 0xFFFF
    words[INPUTS] = inputs

    fault = state[words[_FAULT_AT]]
    if words[SIGNAL_TIMEOUT] and quiet > words[SIGNAL_TIMEOUT]:
        words[SIGNALS] = _ALARM
    signals = words[SIGNALS]
    if fault:
        words[SIGNALS] = signals & _ALARM
        signals = _ALARM
    words[SHOWN] = signals
    before = words[_PINS]
    # The drivers stay enabled whatever happens: their holding torque keeps a head in its place.
    pins = (before & _DIRECTION_PINS) | _ENABLE_PIN | (signals << _SIGNAL_SHIFT)
    activity = words[ACTIVITY]
    if activity == _STILL:
        words[_PINS] = pins
        return pins

    outcome = words[HALT]
    if fault:
        outcome = _FAULT
    elif inputs & _HOLD_INPUT:
        outcome = _HELD
    elif quiet > words[TIMEOUT]:
        outcome = _HOST_SILENT
    elif not state[words[_MODE_AT]]:
        outcome = _STOPPED
    if outcome:
        words[OUTCOME] = outcome
        words[ACTIVITY] = _STILL
        words[_PINS] = pins
        return pins

    busy = 0
    bit = 1
    axis = ptr32(int(words) + 4 * AXES)
    while bit < 16:
        step = 0
        forward = pins & (bit << 4)
        if activity == _MOVING:
            if axis[STEPS_LEFT]:
                busy = 1
                axis[CREDIT] += axis[_LEG_STEPS] * elapsed
                if axis[CREDIT] >= words[_LEG_TICKS] and not before & bit:
                    axis[CREDIT] -= words[_LEG_TICKS]
                    step = 1
        elif axis[PHASE]:
            busy = 1
            phase = axis[PHASE]
            axis[CREDIT] += elapsed
            wait = axis[SEEK_TICKS]
            if phase > _PHASE_SEEK and wait < words[CREEP_TICKS]:
                wait = words[CREEP_TICKS]
            if axis[CREDIT] >= wait and not before & bit:
                axis[CREDIT] = 0
                wanted = 0 if inputs & bit else bit << 4
                if phase == _PHASE_CREPT and forward and not wanted:
                    words[FOUND] |= bit
                    phase = 0
                elif not axis[STEPS_LEFT]:
                    phase = 0
                elif wanted != forward:
                    pins ^= bit << 4
                    phase = _PHASE_SEEK if phase == PHASE_START else _PHASE_TURN
                elif phase == _PHASE_TURN:
                    phase = _PHASE_CREEP
                else:
                    step = 1
                    phase = _PHASE_SEEK if phase <= _PHASE_SEEK else _PHASE_CREPT
                axis[PHASE] = phase
        if step:
            pins |= bit
            axis[STEPS_LEFT] -= 1
            position = (axis[POSITION] + (1 if forward else -1)) << words[_PADDING]
            position >>= words[_PADDING]
            if axis[WRAP]:
                if position < 0:
                    position += axis[WRAP]
                elif position >= axis[WRAP]:
                    position = 0
            axis[POSITION] = position
        bit <<= 1
        axis = ptr32(int(axis) + 4 * AXIS_WORDS)

    if activity == _MOVING and words[LEG_LEFT] > elapsed:
        words[LEG_LEFT] -= elapsed
    elif not busy:
        if words[LEG] < words[LEG_COUNT]:
            leg = ptr32(int(words) + 4 * LEGS + words[LEG] * (4 * LEG_WORDS))
            words[LEG] += 1
            words[_LEG_TICKS] = words[LEG_LEFT] = leg[4]
            for index in range(4):
                axis = ptr32(int(words) + 4 * AXES + index * (4 * AXIS_WORDS))
                steps = leg[index] << words[_PADDING] >> words[_PADDING]
                if steps > 0:
                    pins |= 16 << index
                elif steps < 0:
                    pins = (pins | (16 << index)) ^ (16 << index)
                    steps = 0 - steps
                axis[STEPS_LEFT] = axis[_LEG_STEPS] = steps
                axis[CREDIT] = leg[4] >> 1
        else:
            words[OUTCOME] = _ARRIVED
            words[ACTIVITY] = _STILL
    words[_PINS] = pins
    return pins
