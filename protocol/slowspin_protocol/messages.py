"""Every message. A released message only ever gains fields, at its end."""

from slowspin_protocol.head_messages import HEAD_MESSAGES
from slowspin_protocol.lockstep_messages import LOCKSTEP_MESSAGES
from slowspin_protocol.schema import Field, Message
from slowspin_protocol.values import MAX_COILS, MAX_PROBES

_STATUS = (
    Field("session", "u32", "from the last `hello`; 0 after a reset"),
    Field("tick", "u32", "ticks run since boot"),
    Field("state", "u8", "a State"),
    Field("fault", "u8", "the latched Fault"),
    Field("fault_channel", "u8", "the converter channel that the fault concerns"),
    Field("fault_tick", "u32", "when it latched"),
    Field("shaft_step", "u32", "shaft angle per tick; 0 while the keyphasor is not locked"),
    Field("pulses", "u32", "keyphasor pulses seen"),
    Field("rejected_pulses", "u32", "pulses taken for noise"),
    Field("peak_codes", "u16", "each coil's largest force since the last `status`", MAX_COILS),
    Field("saturated_ticks", "u32", "times that a coil was held at its limit"),
    Field("bad_frames", "u32", "damaged frames received"),
    Field("dropped", "u32", "telemetry that the board had no room for"),
    Field("tick_hz", "u16", "the sample rate; 0 until `configure`"),
    Field("tick_load", "u16", "the longest tick since `configure`, in 1/1000 period; 0 if unknown"),
    Field("heats", "u8", "each coil's heat, in percent of its trip level", MAX_COILS),
    Field("motor_duty", "u16", "the motor's PWM duty; 2^14 is always on"),
    Field("run_permit", "u8", "1 while that pin is high; a later fault can drop it unlatched"),
)

COMMANDS = (
    Message(
        1,
        "hello",
        "command",
        "Start a session: stops the coils and the motor, and is answered by `welcome`.",
        (Field("session", "u32", "any number from 1 to 2^30 - 1; a change reveals a reset"),),
    ),
    Message(2, "heartbeat", "command", "The host is alive. The only command with no reply."),
    Message(3, "query", "command", "Do nothing, and so fetch the status."),
    Message(
        4,
        "configure",
        "command",
        "Describe the rig. Refused while the coils or the motor are on; leaves the board idle.",
        (
            Field("tick_hz", "u16", "the sample rate"),
            Field("probe_count", "u8", "1 to 4"),
            Field("coil_count", "u8", "0 to 2"),
            Field("probe_channels", "u8", "each probe's ADC channel", MAX_PROBES),
            Field("coil_channels", "u8", "each coil's DAC channel", MAX_COILS),
            Field("zeros", "u16", "each probe's rest position, in fine codes", MAX_PROBES),
            Field("trip_codes", "u16", "travel allowed on each side of the zero", MAX_PROBES),
            Field("limit_codes", "u16", "each coil's largest force, 0 to 2047", MAX_COILS),
            Field("max_shaft_step", "u32", "top speed, as angle per tick; 0 for none"),
            Field("keyphasor_source", "u8", "a KeyphasorSource"),
            Field("keyphasor_falling", "u8", "1 if the falling edge marks the angle"),
            Field("keyphasor_threshold", "u16", "analogue: the edge's level, in codes"),
            Field("keyphasor_hysteresis", "u16", "analogue: how far back it must go to re-arm"),
            Field("counts_per_turn", "u32", "encoder: counts in one turn"),
            Field("rated_codes", "u16", "the rms force that each coil bears for good", MAX_COILS),
            Field("thermal_seconds", "u16", "each coil's thermal time constant", MAX_COILS),
            Field("saturation_ms", "u16", "how long a coil may stay at its limit"),
        ),
    ),
    Message(
        5,
        "set_zero",
        "command",
        "Set what the control law subtracts from each probe. Refused while the coils are on.",
        (
            Field("zeros", "u16", "rest positions, in fine codes", MAX_PROBES),
            Field("runout_cos", "i16", "runout times cos θ, in fine codes", MAX_PROBES),
            Field("runout_sin", "i16", "runout times sin θ", MAX_PROBES),
        ),
    ),
    Message(
        6,
        "measure",
        "command",
        "Switch the coils off and stream `status` and `revolutions`.",
        (Field("block_ticks", "u16", "a block ends at the first whole turn after this many"),),
    ),
    Message(
        7,
        "excite",
        "command",
        "Arm the coils with a law, or replace the law. The old force fades out, all parameters "
        "change between two ticks, and the new force fades in. Adds `envelope` to the stream.",
        (
            Field("response_step", "u32", "the oscillator φ, as angle per tick"),
            Field("synthetic_step", "u32", "at rest: θ per tick; 0 follows the keyphasor"),
            Field("pump_phase", "u32", "a in cos(2φ - a)"),
            Field("blend_phase", "u32", "b in cos(φ - θ - b)"),
            Field("ramp_ticks", "u16", "length of each fade"),
            Field("envelope_ticks", "u16", "a block ends at φ's first half turn after this many"),
            Field(
                "shifts", "u8", "stiffness is in DAC codes per ADC code times 2^shift", MAX_COILS
            ),
            Field(
                "weights",
                "i16",
                "coil by coil, each probe's share in q; the sizes sum to at most 2^14",
                MAX_COILS * MAX_PROBES,
            ),
            Field("pumps", "i16", "stiffness at twice the response frequency", MAX_COILS),
            Field("blends", "i16", "stiffness at the response less the shaft frequency", MAX_COILS),
            Field("cubics", "i16", "the cubic term's stiffness at full-scale q", MAX_COILS),
            Field("trial_cos", "i16", "force times cos θ, in fine codes", MAX_COILS),
            Field("trial_sin", "i16", "force times sin θ", MAX_COILS),
        ),
    ),
    Message(8, "stop", "command", "Switch the coils off at once and go idle. The motor runs on."),
    Message(9, "clear", "command", "Forget the latched fault and go idle."),
    Message(
        10,
        "capture",
        "command",
        "Stream the coming raw samples as `samples`. Needs `measure` or `excite` first.",
        (Field("ticks", "u32", "how many; 0 ends a capture"),),
    ),
    Message(
        11,
        "motor",
        "command",
        "Ramp the motor to a speed and hold it there. Needs a top speed in `configure`.",
        (
            Field("target_step", "u32", "the speed, as angle per tick; 0 ramps down and stops"),
            Field("ramp_step", "u32", "its largest change in a second"),
            Field("full_step", "u32", "the speed that full duty would give"),
            Field("time_constant_ms", "u16", "of the speed, after a step in duty"),
            Field("start_duty", "u16", "the duty at which the shaft just turns"),
            Field("max_duty", "u16", "never exceeded"),
            Field("pwm_hz", "u16", "the output's frequency"),
        ),
    ),
    Message(
        12,
        "history",
        "command",
        "Fetch the samples that led up to the latched fault. Answered by `recalled`.",
        (Field("skip", "u16", "how many of the oldest to pass over"),),
    ),
    Message(
        13,
        "leave",
        "command",
        "Switch everything off and return to the REPL. A board whose watchdog is running resets "
        "instead, and leaves when asked again. Refused while the coils or the motor are on.",
    ),
)

REPLIES = (
    Message(
        64,
        "welcome",
        "reply",
        "What the board is. Its layout is the same in every protocol version.",
        (
            Field("protocol_version", "u16", "rises when messages or fields are added"),
            Field("capabilities", "u32", "one bit for each Capability"),
            Field("max_probes", "u8", "ADC channels for probes"),
            Field("max_coils", "u8", "DAC channels"),
            Field("max_tick_hz", "u16", "the fastest sample rate"),
            Field("description", "bytes", "UTF-8 lines: board, interpreter, firmware version"),
        ),
    ),
    Message(65, "ack", "reply", "The command was carried out. Holds the status after it.", _STATUS),
    Message(
        66,
        "refusal",
        "reply",
        "The command changed nothing.",
        (Field("reason", "bytes", "UTF-8 text"),),
    ),
    Message(
        67,
        "recalled",
        "reply",
        "A piece of the history. The last record of all is the tick that tripped.",
        (
            Field("first_tick", "u32", "the first record's tick"),
            Field("records", "bytes", "as in `samples`; none once `skip` is past the end"),
        ),
    ),
)

TELEMETRY = (
    Message(128, "status", "telemetry", "Every 40 ms unless idle, and once at a trip.", _STATUS),
    Message(
        129,
        "revolutions",
        "telemetry",
        "Each probe's raw signal over whole turns, in ADC codes from mid-scale.",
        (
            Field("first_tick", "u32", "the block's first sample"),
            Field("ticks", "u16", "its length"),
            Field("turns", "u16", "0 if the shaft angle was unknown: only `gaps` holds then"),
            Field("turns_per_tick", "f32", "mean speed"),
            Field("gaps", "f32", "mean positions", MAX_PROBES),
            Field("one_x", "f32", "real, imaginary of X in Re(X e^{iθ})", 2 * MAX_PROBES),
            Field("two_x", "f32", "the same at 2θ", 2 * MAX_PROBES),
        ),
    ),
    Message(
        130,
        "envelope",
        "telemetry",
        "Each probe, less zero and runout, demodulated by the oscillator φ.",
        (
            Field("first_tick", "u32", "the block's first sample"),
            Field("ticks", "u16", "its length"),
            Field("shaft_step", "u32", "shaft angle per tick"),
            Field("response_step", "u32", "φ per tick"),
            Field("last_angle", "u32", "φ at the block's last sample"),
            Field("sums", "i32", "Σ x cos φ, Σ x sin φ, in fine codes", 2 * MAX_PROBES),
        ),
    ),
    Message(
        131,
        "samples",
        "telemetry",
        "Raw samples of consecutive ticks.",
        (
            Field("first_tick", "u32", "the first record's tick"),
            Field(
                "records",
                "bytes",
                "eight u16 a tick: four ADC channels; the keyphasor's level, with bit 14 for "
                "locked and bit 15 for a pulse; θ in 1/65536 turn; two DAC channels",
            ),
        ),
    ),
)

MESSAGES = (*COMMANDS, *REPLIES, *TELEMETRY, *LOCKSTEP_MESSAGES, *HEAD_MESSAGES)
