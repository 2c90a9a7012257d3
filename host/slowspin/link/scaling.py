"""SI values to the board's fixed point. Whatever would overflow is refused here."""

import math
from collections.abc import Sequence
from typing import Any

from slowspin.core.errors import InputError
from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.core.rig import Coil, Rig, RigProbe
from slowspin_protocol import values
from slowspin_protocol.values import FINE_STEPS, MAX_COILS, MAX_PROBES, MID_CODE, TURN, UNITY

_TOP_CODE = 2 * MID_CODE - 1
_SHORTEST_ENVELOPE_S = 0.012
_LONGEST_RAMP_TICKS = 0xFFFF
_LARGEST_I16 = 0x7FFF


def probe_scale(probe: RigProbe) -> float:
    """SI units in one ADC code."""
    return probe.polarity * probe.range / MID_CODE


def coil_scale(coil: Coil) -> float:
    """Newtons in one DAC code."""
    return coil.polarity * coil.max_force / MID_CODE


def speed_of(step: float, tick_hz: int) -> float:
    return step / TURN * math.tau * tick_hz


def _step(name: str, speed: float, tick_hz: int) -> int:
    fastest = tick_hz / values.MIN_REVOLUTION_TICKS
    if not 0 <= speed / math.tau <= fastest:
        raise InputError(f"{name} must be between 0 and {fastest:g} Hz at this tick_hz")
    return round(speed / math.tau / tick_hz * TURN)


def _angle(radians: float) -> int:
    return round(radians / math.tau * TURN) % TURN


def _padded(items: Sequence[int], length: int, filler: int = 0) -> list[int]:
    return [*items, *[filler] * (length - len(items))]


def _zero_codes(rig: Rig, zeros: Sequence[float]) -> list[int]:
    codes = [
        round((zero / probe_scale(probe) + MID_CODE) * FINE_STEPS)
        for probe, zero in zip(rig.probes, zeros, strict=True)
    ]
    if not all(0 <= code <= _TOP_CODE * FINE_STEPS for code in codes):
        raise InputError("a probe's zero lies outside its range")
    return _padded(codes, MAX_PROBES)


def configure_fields(rig: Rig) -> dict[str, Any]:
    key = rig.keyphasor
    trips = [max(1, round(probe.trip / probe.range * MID_CODE)) for probe in rig.probes]
    limits = [min(int(c.force_limit / c.max_force * MID_CODE), MID_CODE - 1) for c in rig.coils]
    return {
        "tick_hz": rig.tick_hz,
        "probe_count": len(rig.probes),
        "coil_count": len(rig.coils),
        "probe_channels": _padded([probe.channel for probe in rig.probes], MAX_PROBES),
        "coil_channels": _padded([coil.channel for coil in rig.coils], MAX_COILS),
        "zeros": _zero_codes(rig, [probe.zero for probe in rig.probes]),
        "trip_codes": _padded(trips, MAX_PROBES),
        "limit_codes": _padded(limits, MAX_COILS),
        "max_shaft_step": _step("the top speed", rig.top_speed or 0.0, rig.tick_hz),
        "keyphasor_source": values.KeyphasorSource[key.source.upper()],
        "keyphasor_falling": int(key.falling),
        "keyphasor_threshold": round(key.threshold * _TOP_CODE),
        "keyphasor_hysteresis": max(1, round(key.hysteresis * _TOP_CODE)),
        "counts_per_turn": key.counts_per_turn,
        "rated_codes": _padded([_rated_code(coil) for coil in rig.coils], MAX_COILS),
        "thermal_seconds": _padded([round(coil.thermal_time) for coil in rig.coils], MAX_COILS),
        "saturation_ms": round(rig.saturation_time * 1000),
    }


def _rated_code(coil: Coil) -> int:
    rated = coil.rated_force or coil.force_limit / math.sqrt(2)
    return min(math.ceil(rated / coil.max_force * MID_CODE), MID_CODE - 1)


def motor_fields(rig: Rig, speed: float, rate: float | None) -> dict[str, Any]:
    motor = rig.motor
    if motor is None:
        raise InputError(f"{rig.source}: has no [motor]; add one to let the board set the speed")
    reach = motor.full_speed * (motor.max_duty - motor.start_duty) / (1 - motor.start_duty)
    for limit, key in ((rig.top_speed or 0.0, "top_speed_hz"), (reach, "motor.full_speed_hz")):
        if not speed < limit:
            raise InputError(
                f"{rig.source}: {key}: allows less than {limit / math.tau:.4g} Hz, and "
                f"{speed / math.tau:.4g} Hz is asked for; change either"
            )
    ramp = min(rate or motor.ramp, motor.ramp)
    return {
        "target_step": _step("the motor's speed", speed, rig.tick_hz),
        "ramp_step": max(_step("the motor's ramp", ramp, rig.tick_hz), 1),
        "full_step": min(round(motor.full_speed / math.tau / rig.tick_hz * TURN), TURN - 1),
        "time_constant_ms": round(motor.time_constant * 1000),
        "start_duty": round(motor.start_duty * UNITY),
        "max_duty": round(motor.max_duty * UNITY),
        "pwm_hz": motor.pwm_hz,
    }


def zero_fields(rig: Rig, zeros: Sequence[float], runouts: Sequence[complex]) -> dict[str, Any]:
    fine = []
    for probe, runout in zip(rig.probes, runouts, strict=True):
        fine.append(runout / probe_scale(probe) * FINE_STEPS)
        if not abs(fine[-1]) <= UNITY:
            raise InputError(
                f"the runout at probe '{probe.name}' is over half its range; true the target"
            )
    return {
        "zeros": _zero_codes(rig, zeros),
        "runout_cos": _padded([round(value.real) for value in fine], MAX_PROBES),
        "runout_sin": _padded([round(-value.imag) for value in fine], MAX_PROBES),
    }


def rounded_runouts(rig: Rig, runouts: Sequence[complex]) -> list[complex]:
    """The runouts as the board will hold them."""
    fields = zero_fields(rig, [probe.zero for probe in rig.probes], runouts)
    held = zip(fields["runout_cos"], fields["runout_sin"], rig.probes, strict=False)
    return [complex(cos, -sin) * probe_scale(probe) / FINE_STEPS for cos, sin, probe in held]


def envelope_ticks(law: ControlLaw, tick_hz: int) -> int:
    """The board ends a block at the next half period of the response, so aim between two."""
    if not law.response_frequency:
        return min(tick_hz // 10, values.MAX_BLOCK_TICKS)
    half_period_s = math.pi / law.response_frequency
    block_s = half_period_s * (math.ceil(_SHORTEST_ENVELOPE_S / half_period_s) - 0.5)
    return min(math.ceil(block_s * tick_hz), values.MAX_BLOCK_TICKS)


def _coil_fields(rig: Rig, coil: Coil, law: CoilLaw) -> dict[str, Any]:
    if len(law.weights) not in (0, len(rig.probes)):
        raise InputError(f"coil '{coil.name}' needs one weight for each probe")
    if not all(map(math.isfinite, (*law.weights, law.pump, law.blend, law.cubic, abs(law.trial)))):
        raise InputError(f"coil '{coil.name}' has a gain that is not finite")
    if abs(law.trial) > coil.force_limit:
        raise InputError(
            f"a trial force of {abs(law.trial):.3g} N is beyond coil '{coil.name}' "
            f"({coil.force_limit:g} N)"
        )
    per_code = [w * probe_scale(probe) for w, probe in zip(law.weights, rig.probes, strict=False)]
    # SI units in one code of q. The margin lets every weight round upward.
    q_scale = sum(map(abs, per_code)) * UNITY / (UNITY - MAX_PROBES)
    full_scale_q = q_scale * MID_CODE
    stiffnesses = [
        gain * q_scale / coil_scale(coil)
        for gain in (law.pump, law.blend, law.cubic * full_scale_q**2)
    ]
    largest = max(map(abs, stiffnesses))
    shift = min(math.floor(math.log2(UNITY / max(largest, 1e-12))), values.MAX_SHIFT)
    if shift < values.MIN_SHIFT:
        raise InputError(
            f"coils[{rig.coils.index(coil) + 1}].max_force_n: the feedback gains are beyond coil "
            f"'{coil.name}' ({coil.max_force:g} N); fit a stronger coil"
        )
    pump, blend, cubic = (round(stiffness * 2**shift) for stiffness in stiffnesses)
    trial = law.trial / coil_scale(coil) * FINE_STEPS
    return {
        "shifts": shift,
        "weights": _padded([round(w / q_scale * UNITY) for w in per_code if q_scale], MAX_PROBES),
        "pumps": pump,
        "blends": blend,
        "cubics": cubic,
        "trial_cos": min(round(trial.real), _LARGEST_I16),
        "trial_sin": min(round(-trial.imag), _LARGEST_I16),
    }


def law_fields(rig: Rig, law: ControlLaw) -> dict[str, Any]:
    if not rig.coils or len(law.coils) != len(rig.coils):
        raise InputError(f"the law is for {len(law.coils)} coils, and the rig has {len(rig.coils)}")
    if not 0 <= law.ramp_s * rig.tick_hz <= _LONGEST_RAMP_TICKS:
        raise InputError(f"ramp_s must be between 0 and {_LONGEST_RAMP_TICKS / rig.tick_hz:g}")
    coils = [_coil_fields(rig, *pair) for pair in zip(rig.coils, law.coils, strict=True)]
    coils += [_coil_fields(rig, rig.coils[0], CoilLaw())] * (MAX_COILS - len(coils))
    fields: dict[str, Any] = {name: [coil[name] for coil in coils] for name in coils[0]}
    return fields | {
        "weights": [weight for coil in coils for weight in coil["weights"]],
        "response_step": _step("the response frequency", law.response_frequency, rig.tick_hz),
        "synthetic_step": _step("the synthetic speed", law.synthetic_speed or 0.0, rig.tick_hz),
        "pump_phase": _angle(law.pump_phase),
        "blend_phase": _angle(law.blend_phase),
        "ramp_ticks": round(law.ramp_s * rig.tick_hz),
        "envelope_ticks": envelope_ticks(law, rig.tick_hz),
    }
