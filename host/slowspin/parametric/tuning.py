"""Choose the trial force, the pump gains and the detuning from the rig file.

Gains here are modal. In units of the damping term 2ζω², the pump is 1.35 and the detuning 1,
which is the lower edge of the instability tongue, where the response is most sensitive.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from slowspin.core.errors import InputError
from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.core.units import MM, hz_from_rad_s
from slowspin.parametric.modal_rig import ModeChannel

_CODES = 2048  # on each side of a converter's mid-scale
_PUMP_OVER_THRESHOLD = 1.35
_BLEND_SHARE = 0.35  # of the target amplitude that the blend would reach with no pump
_LARGEST_BLEND = 0.15  # of ω², so that the envelope equation holds
# The cubic term holds the target even if the natural frequency has dropped by half the detuning.
_DETUNING_RELIED_ON = 0.5
_TRAVEL_SHARE = 0.4
_FORCE_SHARE = 0.8
_TRIAL_SHARE = 0.3
_SMALLEST_TRIAL_CODES = 3
_SMALLEST_AMPLITUDE_CODES = 20
_RESONANCE_MARGIN = 0.05


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """One mode's operating point. `amplitude` is the largest expected at any probe."""

    response_frequency: float
    pump: float
    blend: float
    cubic: float
    trial_force: complex
    amplitude: float
    peak_force: float


def check_spin_speed(channel: ModeChannel, speed: float) -> None:
    for number, mode in enumerate(channel.rig.modes, 1):
        margin = max(_RESONANCE_MARGIN, 2 * mode.damping) * mode.frequency
        if abs(speed - mode.frequency) < margin:
            lowest = min(mode.frequency for mode in channel.rig.modes)
            raise InputError(
                f"spin_hz: {hz_from_rad_s(speed):.4g} Hz is on the resonance of mode {number} "
                f"({hz_from_rad_s(mode.frequency):.4g} Hz); try {0.42 * hz_from_rad_s(lowest):.2g}"
            )


def _force_capacity(channel: ModeChannel) -> float:
    """The modal force at which the first coil reaches its limit."""
    limits = np.array([coil.force_limit for coil in channel.rig.coils])
    return float(1 / np.max(np.abs(channel.distribution) / limits))


def _adc_code(channel: ModeChannel) -> float:
    """The modal displacement that moves the best-placed probe by one code."""
    ranges = np.array([probe.range for probe in channel.rig.probes])
    return float(1 / np.max(np.abs(channel.probe_shape) * _CODES / ranges))


def _beyond_the_coils(channel: ModeChannel, what: str, needed: float) -> InputError:
    forces = np.abs(channel.distribution) * needed
    index = int(np.argmax(forces / [coil.force_limit for coil in channel.rig.coils]))
    coil = channel.rig.coils[index]
    key = "max_force_n" if coil.force_limit == coil.max_force else "force_limit_n"
    return InputError(
        f"coils[{index + 1}].{key}: {what} mode {channel.number} needs {forces[index]:.2g} N from "
        f"coil '{coil.name}', which gives {coil.force_limit:g} N; fit a stronger coil"
    )


def choose_trial(channel: ModeChannel, speed: float, unbalance: complex) -> complex:
    """A modal trial force as large as the unbalance's and square to it.

    The total then has the same size with the trial and with its opposite, so the cubic term
    stiffens the mode by the same amount in both.
    """
    full_scales = np.array([coil.max_force for coil in channel.rig.coils])
    dac_code = float(np.abs(channel.coil_shape) @ full_scales) / _CODES
    visible = _adc_code(channel) / abs(channel.mode.receptance(speed))
    largest = _TRIAL_SHARE * _force_capacity(channel)
    if largest < visible:
        raise _beyond_the_coils(channel, "a visible trial force on", visible / _TRIAL_SHARE)
    smallest = _SMALLEST_TRIAL_CODES * max(visible, dac_code)
    size = min(max(abs(unbalance) * speed**2, smallest), largest)
    return cmath.rect(size, cmath.phase(unbalance) + math.pi / 2)


def tune(
    channel: ModeChannel, speed: float, unbalance: complex, travel_used: float = 0.0
) -> Tuning:
    """Aim at the rig's `pump_amplitude`, or else at the most that travel and force allow.

    `unbalance` is a rough modal estimate, and `travel_used` the share of the trip level that the
    1X already takes.
    """
    rig = channel.rig
    check_spin_speed(channel, speed)
    trial = choose_trial(channel, speed, unbalance)
    shape = np.abs(channel.probe_shape)
    free_travel = (1 - travel_used) / float(np.max(shape / [probe.trip for probe in rig.probes]))
    allowed = _FORCE_SHARE * _force_capacity(channel)

    def at(amplitude: float) -> tuple[Tuning, float]:
        return _operating_point(channel, speed, unbalance, trial, amplitude)

    if rig.pump_amplitude:
        amplitude = rig.pump_amplitude / shape.max()
        if amplitude > 2 * _TRAVEL_SHARE * free_travel:
            most = 2 * _TRAVEL_SHARE * free_travel * shape.max() / MM
            raise InputError(f"pump_amplitude_mm: too near the trip level; use at most {most:.2g}")
        smallest = amplitude
    else:
        smallest = _SMALLEST_AMPLITUDE_CODES * _adc_code(channel)
        amplitude = _TRAVEL_SHARE * free_travel
        if amplitude < smallest:
            raise InputError(f"trip_mm: leaves no room to pump mode {channel.number}; raise it")
    while amplitude > smallest and at(amplitude)[1] > allowed:
        amplitude = max(0.95 * amplitude, smallest)
    tuning, force = at(amplitude)
    if force > allowed:
        error = _beyond_the_coils(channel, "pumping", force / _FORCE_SHARE)
        cure = "lower pump_amplitude_mm" if rig.pump_amplitude else "use --method lockin"
        raise InputError(f"{error}, or {cure}")
    return tuning


def _operating_point(
    channel: ModeChannel, speed: float, unbalance: complex, trial: complex, amplitude: float
) -> tuple[Tuning, float]:
    """The gains that reach a modal `amplitude`, and the largest modal force that they ask for."""
    mode = channel.mode
    stiffness = mode.frequency**2
    damping = 2 * mode.damping * stiffness
    one_x = abs((unbalance * speed**2 + trial) * mode.receptance(speed))
    pump = 2 * _PUMP_OVER_THRESHOLD * damping
    blend = min(2 * _BLEND_SHARE * amplitude * damping / one_x, _LARGEST_BLEND * stiffness)
    drive = _PUMP_OVER_THRESHOLD + blend * one_x / (2 * amplitude * damping)
    hardening = (math.sqrt(drive**2 - 1) - _DETUNING_RELIED_ON) * damping
    cubic = 4 / 3 * hardening / amplitude**2

    # The blend's side bands, the pump's third harmonic and the 1X all shift the resonance.
    side_bands = mode.receptance(speed) + mode.receptance(2 * mode.frequency - speed)
    shift = 1.5 * cubic * one_x**2 - blend**2 / 4 * side_bands.real + pump**2 / (32 * stiffness)
    swing = amplitude + one_x
    force = (pump + blend + cubic * swing**2) * swing + abs(trial)
    tuning = Tuning(
        response_frequency=math.sqrt(stiffness + min(shift, stiffness) - damping),
        pump=pump,
        blend=blend,
        cubic=cubic,
        trial_force=trial,
        amplitude=amplitude * float(np.abs(channel.probe_shape).max()),
        peak_force=force * float(np.abs(channel.distribution).max()),
    )
    return tuning, force


def trial_law(channel: ModeChannel, speed: float, trial_force: complex) -> ControlLaw:
    """A virtual trial weight alone, faded in slowly enough not to ring the modes."""
    commands = channel.trial_commands(trial_force, speed)
    return ControlLaw(coils=tuple(CoilLaw(trial=complex(c)) for c in commands), ramp_s=0.1)


def pump_law(
    channel: ModeChannel, speed: float, tuning: Tuning, blend_phase: float, trial_sign: float
) -> ControlLaw:
    """Both pumps and the cubic term through the modal filter, so that only this mode feels them."""
    commands = channel.trial_commands(trial_sign * tuning.trial_force, speed)
    return ControlLaw(
        coils=tuple(
            CoilLaw(
                weights=tuple(channel.filter.tolist()),
                pump=share * tuning.pump,
                blend=share * tuning.blend,
                cubic=share * tuning.cubic,
                trial=complex(command),
            )
            for share, command in zip(channel.distribution.tolist(), commands, strict=True)
        ),
        response_frequency=tuning.response_frequency,
        blend_phase=blend_phase,
    )
