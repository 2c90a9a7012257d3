"""Choose the trial force, the pump gains and the detuning from the rig file.

Gains here are modal. In units of the damping term 2ζω², the pump is 1.35 and the response lies 1
below resonance, which is the lower edge of the instability tongue, where it is most sensitive.
"""

import cmath
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from slowspin.core.errors import InputError
from slowspin.core.law import CoilLaw, ControlLaw
from slowspin.core.units import MM, hz_from_rad_s
from slowspin.parametric.amplifier import Amplifier, PumpPath
from slowspin.parametric.modal_rig import ModeChannel
from slowspin.parametric.speed_screen import FREQUENCY_TOLERANCE, propose_speed, resonance_margin

_CODES = 2048  # on each side of a converter's mid-scale
# Over the threshold. A lagging cubic term undoes damping, so a slow loop gets a weaker pump.
_PUMPS = (1.35, 0.9, 0.6)
_HARMLESS_PUMP = 0.7
# So does a small unbalance, which self-oscillation would drown if the rig file is a little off.
_WEAK_DRIVE = 0.08
_DAMPING_GIVEN_TO_LAG = 0.5
_BLEND_SHARE = 0.35  # of the target amplitude that the blend would reach with no pump
_LARGEST_BLEND = 0.15  # of ω², so that the envelope equation holds
# The cubic term holds the target even if the natural frequency has dropped by this many units.
_DETUNING_SLACK = 0.5
_LEAST_HARDENING = 0.2
_TRAVEL_SHARE = 0.4
_WORST_TRAVEL_SHARE = 0.9
_FORCE_SHARE = 0.8
_TRIAL_SHARE = 0.3
_SMALLEST_TRIAL_CODES = 3
_SMALLEST_AMPLITUDE_CODES = 20
_WORST_DAMPING, _WORST_GAIN = 0.8, 1.05


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """One mode's operating point, with modal gains and the response frequency in rad/s.

    `amplitude` is the target at the probe that moves most. `worst_amplitude` is the largest steady
    state if the frequency is 0.3 % off, the damping 20 % low and the loop's gain 5 % high.
    """

    response_frequency: float
    pump: float
    blend: float
    cubic: float
    trial_force: complex
    amplitude: float
    peak_force: float
    worst_amplitude: float = 0.0


def check_spin_speed(channel: ModeChannel, speed: float) -> None:
    for number, mode in enumerate(channel.rig.modes, 1):
        if abs(speed - mode.frequency) < resonance_margin(mode.frequency, mode.damping):
            better = propose_speed(channel.rig)
            raise InputError(
                f"spin_hz: {hz_from_rad_s(speed):.4g} Hz is on the resonance of mode {number} "
                f"({hz_from_rad_s(mode.frequency):.4g} Hz); "
                + (f"try {hz_from_rad_s(better):g}" if better else "spin well below it")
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
    channel: ModeChannel,
    speed: float,
    unbalance: complex,
    travel_used: float = 0.0,
    *,
    below: float = 1.0,
    detuning: float | None = None,
) -> Tuning:
    """Aim at the rig's `pump_amplitude`, or else at the most that travel and force allow.

    `unbalance` is a rough modal estimate, and `travel_used` the share of the trip level that the
    1X already takes. The response lies `below` resonance by that many damping terms, unless
    `detuning` fixes it as a share of the natural frequency.
    """
    rig = channel.rig
    check_spin_speed(channel, speed)
    trial = choose_trial(channel, speed, unbalance)
    shape = np.abs(channel.probe_shape)
    free_travel = (1 - travel_used) / float(np.max(shape / [probe.trip for probe in rig.probes]))
    allowed = _FORCE_SHARE * _force_capacity(channel)

    def at(amplitude: float) -> tuple[Tuning, float]:
        return _operating_point(channel, speed, unbalance, trial, amplitude, below, detuning)

    if rig.pump_amplitude:
        smallest = amplitude = rig.pump_amplitude / shape.max()
    else:
        smallest = _SMALLEST_AMPLITUDE_CODES * _adc_code(channel)
        amplitude = _TRAVEL_SHARE * free_travel
    while amplitude > smallest and at(amplitude)[1] > allowed:
        amplitude = max(0.95 * amplitude, smallest)
    room = _WORST_TRAVEL_SHARE * free_travel
    while amplitude >= smallest:
        tuning, force = at(amplitude)
        worst = max(_worst_amplitude(channel, speed, unbalance, tuning), amplitude)
        if worst <= room:
            break
        amplitude *= max(0.97 * room / worst, 0.5)
    else:
        if rig.pump_amplitude and amplitude > 0:
            most = 0.95 * amplitude * shape.max() / MM
            raise InputError(f"pump_amplitude_mm: too near the trip level; use at most {most:.2g}")
        raise InputError(f"trip_mm: leaves no room to pump mode {channel.number}; raise it")
    if force > allowed:
        error = _beyond_the_coils(channel, "pumping", force / _FORCE_SHARE)
        cure = "lower pump_amplitude_mm" if rig.pump_amplitude else "use --method lockin"
        raise InputError(f"{error}, or {cure}")
    return replace(tuning, worst_amplitude=worst * float(shape.max()))


def _pump_and_hardening(
    pumps: tuple[float, ...], blend_drive: float, below: float, lag: float
) -> tuple[float, float]:
    """|p|, and the |g| |A|² that makes |D + g|A|²| = |p| + |F|/|A|, in damping terms."""
    relied_on = below - _DETUNING_SLACK
    along = relied_on * math.cos(lag) - math.sin(lag)
    for pump in pumps:
        square = along**2 + (pump + blend_drive) ** 2 - relied_on**2 - 1
        needed = math.sqrt(max(square, 0)) - along
        hardening = max(needed, _LEAST_HARDENING) if pump > _HARMLESS_PUMP else 0.0
        if 2 * hardening * math.sin(min(lag, math.pi / 2)) <= _DAMPING_GIVEN_TO_LAG:
            break
    return pump, hardening


def _operating_point(
    channel: ModeChannel,
    speed: float,
    unbalance: complex,
    trial: complex,
    amplitude: float,
    below: float,
    detuning: float | None,
) -> tuple[Tuning, float]:
    """The gains that reach a modal `amplitude`, and the largest modal force that they ask for."""
    mode = channel.mode
    stiffness = mode.frequency**2
    damping = 2 * mode.damping * stiffness
    loop = channel.loop_response(mode.frequency)
    lag = -cmath.phase(loop) % math.tau
    one_x = abs((unbalance * speed**2 + trial) * mode.receptance(speed))
    blend = min(2 * _BLEND_SHARE * amplitude * damping / one_x, _LARGEST_BLEND * stiffness)
    side_bands = mode.receptance(speed) + mode.receptance(2 * mode.frequency - speed)
    blend_shift = -(blend**2) / 4 * side_bands.real
    if detuning is not None:
        below = (stiffness + blend_shift - stiffness * (1 + detuning) ** 2) / damping
    drive = blend * one_x / (2 * amplitude * damping)
    gentle = drive < _WEAK_DRIVE and detuning is None and not channel.rig.pump_amplitude
    ratio, hardening = _pump_and_hardening(_PUMPS[1:] if gentle else _PUMPS, drive, below, lag)
    pump, cubic = 2 * ratio * damping, 4 / 3 * hardening * damping / amplitude**2

    # The blend's side bands, the pump's third harmonic and the 1X all shift the resonance.
    shift = 1.5 * cubic * one_x**2 + blend_shift + pump**2 / (32 * stiffness)
    response = math.sqrt(max(stiffness + min(shift, stiffness) - below * damping, stiffness / 4))
    swing = amplitude + one_x
    force = (pump + blend + cubic * swing**2) * swing / abs(loop) + abs(trial)
    tuning = Tuning(
        response_frequency=response if detuning is None else mode.frequency * (1 + detuning),
        pump=pump / abs(loop),
        blend=blend / abs(loop),
        cubic=cubic / abs(loop),
        trial_force=trial,
        amplitude=amplitude * float(np.abs(channel.probe_shape).max()),
        peak_force=force * float(np.abs(channel.distribution).max()),
    )
    return tuning, force


def tuned_amplifier(
    channel: ModeChannel, speed: float, unbalance: complex, tuning: Tuning
) -> Amplifier:
    """The theory of a tuned mode, with its trial force on."""
    return Amplifier(
        frequency=channel.mode.frequency,
        damping=channel.mode.damping,
        speed=speed,
        response_frequency=tuning.response_frequency,
        unbalance=unbalance + tuning.trial_force / speed**2,
        paths=(PumpPath(pump=tuning.pump, blend=tuning.blend, cubic=tuning.cubic),),
        loop=channel.loop_response(tuning.response_frequency),
    )


def _worst_amplitude(
    channel: ModeChannel, speed: float, unbalance: complex, tuning: Tuning
) -> float:
    """Infinite if, at some blend phase, no state is stable."""
    nominal = tuned_amplifier(channel, speed, unbalance, tuning)
    worst = 0.0
    for error, phase in itertools.product((-1, 0, 1), np.arange(6) * math.pi / 6):
        states = replace(
            nominal,
            frequency=nominal.frequency * (1 + error * FREQUENCY_TOLERANCE),
            damping=nominal.damping * _WORST_DAMPING,
            loop=nominal.loop * _WORST_GAIN,
            blend_phase=float(phase) + cmath.phase(nominal.unbalance),
        ).steady_states()
        worst = max(worst, max((abs(s.amplitude) for s in states if s.stable), default=math.inf))
    return worst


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
