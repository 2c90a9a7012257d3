"""The messages of balancing heads. A head has two axes: rings or sliders, each with a stepper."""

from slowspin_protocol.schema import Field, Message
from slowspin_protocol.values import HEAD_AXES

_STATE = (
    Field("tick", "u32", "ticks since boot"),
    Field("activity", "u8", "a HeadActivity"),
    Field("outcome", "u8", "the HeadOutcome of the last move or homing"),
    Field("known", "u8", "a bit for each axis whose position is known"),
    Field("homed", "u8", "a bit for each axis homed since boot; the others were remembered"),
    Field("inputs", "u8", "bits 0 to 3 are the index inputs, and bit 4 is hold"),
    Field("signals", "u8", "bit 0 is the balanced output, and bit 1 the alarm"),
    Field("holds", "u16", "how often the hold input has come on"),
    Field("positions", "u16", "each axis, in steps", HEAD_AXES),
    Field("slips", "i16", "the count less the truth, as the last homing found it", HEAD_AXES),
)

HEAD_MESSAGES = (
    Message(
        48,
        "head_configure",
        "command",
        "Describe the axes, enable their drivers, and start `head_report`. Positions are kept, "
        "even through a loss of power, while `steps`, `rings` and `homes` stay the same. Like "
        "every head command, it is answered by `head_state`.",
        (
            Field("steps", "u16", "in a turn, or end to end; 0 for no axis", HEAD_AXES),
            Field("rings", "u8", "a bit for each axis that turns without end"),
            Field("homes", "u16", "where the index comes on, stepping forward", HEAD_AXES),
            Field("max_rates", "u16", "steps a second", HEAD_AXES),
            Field("home_shaft_step", "u32", "the fastest shaft for homing; 0 for at rest only"),
        ),
    ),
    Message(
        49,
        "head_move",
        "command",
        "Follow a path, all axes in step. Needs `measure` first. It ends early at a fault, at "
        "the hold input, at `stop`, or when the host falls silent.",
        (
            Field("start", "u16", "where the host believes each axis to be", HEAD_AXES),
            Field("legs", "bytes", "for each leg, four i16 of steps and a u16 of milliseconds"),
        ),
    ),
    Message(
        50,
        "head_home",
        "command",
        "Find each index. Refused above the homing speed.",
        (Field("axes", "u8", "a bit for each axis"),),
    ),
    Message(
        51,
        "head_halt",
        "command",
        "Stop any move where it is.",
        (Field("forget", "u8", "a bit for each axis that must be homed before it moves again"),),
    ),
    Message(
        52,
        "head_signal",
        "command",
        "Set the balanced and alarm outputs. A move clears balanced, and a fault shows as alarm.",
        (
            Field("signals", "u8", "bit 0 is balanced, and bit 1 alarm"),
            Field("watched", "u8", "1: two seconds without the host change them to alarm"),
        ),
    ),
    Message(72, "head_state", "reply", "The heads, after a head command.", _STATE),
    Message(
        144, "head_report", "telemetry", "The heads: at each change, and every 200 ms.", _STATE
    ),
)
