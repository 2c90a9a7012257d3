"""The protocol's constants and numbered values. Numbers are never reused."""

from slowspin_protocol.schema import Described

PROTOCOL_VERSION = 1
MAX_PROBES = 4
MAX_COILS = 2
MAX_FRAME_BYTES = 640
MIN_TICK_HZ = 1000
MAX_TICK_HZ = 20000
HOST_TIMEOUT_MS = 250
MID_CODE = 2048  # zero motion on the 12-bit ADCs, and zero force on the DACs
FINE_STEPS = 16  # a "fine code" is this fraction of a converter code
UNITY = 1 << 14  # 1.0 in filter weights, and the largest stiffness gain
TURN = 1 << 30  # one turn of an angle; tick counters also wrap here
MAX_REVOLUTION_TICKS = 1 << 15
MIN_REVOLUTION_TICKS = 8
MAX_BLOCK_TICKS = 1 << 13
MIN_SHIFT = 4
MAX_SHIFT = 30
HEAD_AXES = 4  # two for each balancing head
MIN_HEAD_STEPS = 16
MAX_HEAD_STEPS = 30000
MAX_HEAD_STEP_HZ = 2000
MAX_HEAD_LEGS = 32


class State(Described):
    IDLE = 0, "Coils off, no telemetry. Trips: overtravel, overspeed."
    MEASURING = 1, "Coils off, phasors stream. Trips: overtravel, overspeed."
    EXCITING_AT_REST = (
        2,
        "Coils on, synthetic shaft angle. Trips: overtravel, overspeed, host silent, "
        "shaft turning.",
    )
    EXCITING = 3, "Coils on. Trips: overtravel, overspeed, host silent, keyphasor lost."
    FAULTED = 4, "Coils off until `clear`."


class Fault(Described):
    NONE = 0, "no fault"
    OVERTRAVEL = 1, "a probe went past its trip level"
    OVERSPEED = 2, "the shaft went past its top speed"
    KEYPHASOR_LOST = 3, "the keyphasor's pulses stopped while the coils were on"
    HOST_SILENT = 4, "the host fell silent while the coils were on"
    SHAFT_TURNING = 5, "the shaft turned during an excitation meant for a rotor at rest"


class KeyphasorSource(Described):
    PULSE = 0, "one pulse a turn, timed by input capture"
    ENCODER = 1, "encoder counts, with the index on the pulse input"
    ANALOGUE = 2, "one pulse a turn on an ADC channel"


class Capability(Described):
    """Bit numbers in `welcome.capabilities`."""

    ENCODER = 0, "has an encoder input"
    ANALOGUE_KEYPHASOR = 1, "has an ADC channel for the keyphasor"
    CAPTURE = 2, "streams raw samples"
    VIRTUAL = 3, "is wired to a simulated plant"
    HEADS = 9, "drives balancing heads"


class HeadActivity(Described):
    STILL = 0, "every axis holds its place"
    MOVING = 1, "following a path"
    HOMING = 2, "looking for the index"


class HeadOutcome(Described):
    ARRIVED = 0, "it ran to its end"
    STOPPED = 1, "the host stopped it"
    FAULT = 2, "a fault froze it"
    HELD = 3, "the hold input came on"
    HOST_SILENT = 4, "the host fell silent"
    TOO_FAST = 5, "the shaft passed the homing speed"
    NO_INDEX = 6, "an axis never reached its index"


ENUMS = (State, Fault, KeyphasorSource, Capability, HeadActivity, HeadOutcome)
