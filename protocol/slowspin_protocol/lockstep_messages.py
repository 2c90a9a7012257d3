"""The messages of lock-step mode, in which the host is the board's converters and its clock."""

from slowspin_protocol.schema import Field, Message

# These keep every frame within MAX_FRAME_BYTES.
MAX_STEP_TICKS = 32
MAX_SERVE_BYTES = 512

LOCKSTEP_MESSAGES = (
    Message(
        40,
        "lockstep",
        "command",
        "Stop the real tick, switch every real output off, and boot a second copy of the firmware "
        "that only the next two commands reach. Sent again, it resets that copy. Any other "
        "command ends the mode and finds the board unconfigured. Refused unless the board is "
        "idle and the shaft still. Answered by an empty `lockstep_outputs`.",
    ),
    Message(
        41,
        "lockstep_step",
        "command",
        "Run the copy's tick once for each record. Answered by `lockstep_outputs`.",
        (
            Field(
                "records",
                "bytes",
                f"at most {MAX_STEP_TICKS}, of eight u16: four ADC channels; the keyphasor's "
                "level; 0, or 1 + the age of a captured edge in 1/256 tick; the encoder's count; "
                "input pins",
            ),
        ),
    ),
    Message(
        42,
        "lockstep_serve",
        "command",
        "Run the copy's main loop once. Answered by `lockstep_served`.",
        (
            Field("room", "u16", f"how many bytes it may send, at most {MAX_SERVE_BYTES}"),
            Field("received", "bytes", "what arrives at its serial port"),
        ),
    ),
    Message(
        80,
        "lockstep_outputs",
        "reply",
        "What the copy would have put on its pins.",
        (
            Field(
                "records",
                "bytes",
                "four u16 a tick: two DAC channels; bit 0 for amplifier enable and bit 1 for run "
                "permit; the balancing heads' pins",
            ),
        ),
    ),
    Message(
        81,
        "lockstep_served",
        "reply",
        "The copy's serial output, and those of its settings that concern a plant.",
        (
            Field("tick_hz", "u16", "the sample rate"),
            Field("keyphasor_falling", "u8", "1 if the falling edge marks the angle"),
            Field("counts_per_turn", "u32", "of the encoder"),
            Field("coils_on", "u8", "1 while it is exciting"),
            Field("motor_duty", "u16", "2^14 is full"),
            Field("length", "u16", "of `sent`"),
            Field("sent", "bytes", "what leaves its serial port"),
        ),
    ),
)
