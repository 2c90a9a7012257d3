"""The board's own check of every parameter. Within these bounds the tick cannot overflow."""

from slowspin_firmware import codec, tick

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from slowspin_firmware.boards import Board

_TOP_CODE = 2 * codec.MID_CODE - 1
_MIN_RESPONSE_STEP = codec.TURN // (2 * codec.MAX_BLOCK_TICKS)
_MAX_STEP = codec.TURN // codec.MIN_REVOLUTION_TICKS


class Refused(Exception):
    """The command changes nothing, and its reason goes to the host."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Refused(reason)


def within(name: str, values: "Sequence[int]", lowest: int, highest: int) -> None:
    for value in values:
        if not lowest <= value <= highest:
            raise Refused(f"{name} is {value}, outside {lowest} to {highest}")


def _check_channels(name: str, channels: "Sequence[int]", available: int) -> None:
    within(name, channels, 0, available - 1)
    require(len(set(channels)) == len(channels), name + " names one channel twice")


def check_settings(settings: codec.Configure, board: "Board") -> None:
    within("tick_hz", [settings.tick_hz], codec.MIN_TICK_HZ, board.max_tick_hz)
    within("probe_count", [settings.probe_count], 1, codec.MAX_PROBES)
    within("coil_count", [settings.coil_count], 0, codec.MAX_COILS)
    probes, coils = settings.probe_count, settings.coil_count
    _check_channels("probe_channels", settings.probe_channels[:probes], codec.MAX_PROBES)
    _check_channels("coil_channels", settings.coil_channels[:coils], codec.MAX_COILS)
    within("trip_codes", settings.trip_codes[:probes], 1, _TOP_CODE)
    within("limit_codes", settings.limit_codes[:coils], 0, codec.MID_CODE - 1)
    within("rated_codes", settings.rated_codes[:coils], 1, codec.MID_CODE - 1)
    within("thermal_seconds", settings.thermal_seconds[:coils], 1, 3600)
    within("saturation_ms", [settings.saturation_ms], 50, 10000)
    within("max_shaft_step", [settings.max_shaft_step], 0, _MAX_STEP)
    within("keyphasor_source", [settings.keyphasor_source], 0, codec.SOURCE_ANALOGUE)
    within("keyphasor_falling", [settings.keyphasor_falling], 0, 1)
    if settings.keyphasor_source == codec.SOURCE_ENCODER:
        within("counts_per_turn", [settings.counts_per_turn], 64, 1 << 17)
    if settings.keyphasor_source == codec.SOURCE_ANALOGUE:
        threshold = settings.keyphasor_threshold
        within("keyphasor_threshold", [threshold], 2, _TOP_CODE - 2)
        room = _TOP_CODE - threshold if settings.keyphasor_falling else threshold
        within("keyphasor_hysteresis", [settings.keyphasor_hysteresis], 1, room - 1)
    board.check(settings)


def check_motor(request: codec.Motor, settings: codec.Configure) -> None:
    require(settings.max_shaft_step, "a motor needs a top speed")
    within("target_step", [request.target_step], 0, settings.max_shaft_step - 1)
    within("ramp_step", [request.ramp_step], 1, _MAX_STEP)
    within("full_step", [request.full_step], max(request.target_step, 1), tick.MASK)
    within("time_constant_ms", [request.time_constant_ms], 20, 60000)
    within("max_duty", [request.max_duty], 1, codec.UNITY)
    within("start_duty", [request.start_duty], 0, request.max_duty - 1)
    within("pwm_hz", [request.pwm_hz], 100, 40000)


def check_zero(zero: codec.SetZero) -> None:
    within("runout_cos", zero.runout_cos, -codec.UNITY, codec.UNITY)
    within("runout_sin", zero.runout_sin, -codec.UNITY, codec.UNITY)


def check_law(law: codec.Excite, tick_hz: int) -> None:
    if law.response_step:
        within("response_step", [law.response_step], _MIN_RESPONSE_STEP, _MAX_STEP)
    within("synthetic_step", [law.synthetic_step], 0, _MAX_STEP)
    within("phase", [law.pump_phase, law.blend_phase], 0, codec.TURN - 1)
    # Shorter blocks would outrun the main loop.
    within("envelope_ticks", [law.envelope_ticks], tick_hz // 200, codec.MAX_BLOCK_TICKS)
    within("shifts", law.shifts, codec.MIN_SHIFT, codec.MAX_SHIFT)
    for name, gains in (("pumps", law.pumps), ("blends", law.blends), ("cubics", law.cubics)):
        within(name, gains, -codec.UNITY, codec.UNITY)
    for coil in range(codec.MAX_COILS):
        weights = law.weights[coil * codec.MAX_PROBES : (coil + 1) * codec.MAX_PROBES]
        within("the sum of weights", [sum(abs(weight) for weight in weights)], 0, codec.UNITY)
