"""The procedure of Tresser, Dolev and Bucher: calibrate at rest, sweep, sweep with a trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slowspin.balancing.conclusion import plane_totals, weights_with
from slowspin.core.errors import naming
from slowspin.core.phasor import from_lag, to_lag
from slowspin.core.result import Caution, Result, Table
from slowspin.core.units import UM, hz_from_rad_s
from slowspin.core.vocabulary import Weight
from slowspin.parametric.estimate import Estimate
from slowspin.parametric.modal_rig import ModeChannel
from slowspin.parametric.operating_point import Tuning
from slowspin.parametric.plane_weights import correcting_masses, plane_effects
from slowspin.parametric.response import StatedModes
from slowspin.parametric.sine_rule import (
    calibration_correction,
    unbalance_axis,
    unbalance_by_sine_rule,
)
from slowspin.parametric.tuning import tune
from slowspin.procedures.slow_speed.balance import balance_modes
from slowspin.procedures.slow_speed.mode_measurements import (
    FAINT_CODES,
    LOCKIN_BESIDE_S,
    WEAK_PUMP,
    Finding,
    Spin,
    by_lockin_instead,
    check_fits_board,
    compare_with_lockin,
    cross_checked,
    in_codes,
    measure_by_lockin,
    off_resonance,
)
from slowspin.procedures.slow_speed.sweeping import Sweep, Sweeper, find_resonance
from slowspin.procedures.slow_speed.trial_masses import take_trials_off
from slowspin.procedures.steps.decisions import decide
from slowspin.procedures.steps.session import Session

# In damping terms. Just clear of the tongue the minimum is sharp, and the mode still settles fast.
_BELOW = 1.75
# What settling and the cubic term leave in an angle after calibration, rms.
_ANGLE_FLOOR = math.radians(0.25)
_LARGEST_CORRECTION_DEGREES = 10
# Of the converter. Below it, other motions in the envelope explain a disagreement with the lock-in.
_AMPLE_CODES = 150


@dataclass(frozen=True)
class _Calibrated:
    sweeper: Sweeper
    frequency: float
    damping: float
    sweep: Sweep
    correction: float
    armed_s: float


def balance_sweep(session: Session, *, trims: int = 0) -> Result:
    return balance_modes(session, "sweep", measure_by_sweeping, trims, feedback=True)


def measure_by_sweeping(
    session: Session, spin: Spin, channels: Sequence[ModeChannel]
) -> list[Finding]:
    # Gains beyond the coils are refused, and the wiring is proved, before any feedback is closed.
    firsts = [_tune(spin, channel) for channel in channels]
    lockins = measure_by_lockin(session, spin, channels, LOCKIN_BESIDE_S)
    # At rest the angle is synthetic, and a runout taken off the probes would be a signal. A fitted
    # rotor's peaks move with speed, so it keeps turning, with its whole 1X taken off instead.
    at_rest = isinstance(channels[0].model, StatedModes)
    session.set_zero(spin.passive.gaps, [0j] * len(spin.runout) if at_rest else spin.passive.one_x)
    calibrated = [
        _calibrate(Sweeper(session, spin, channel, first), at_rest)
        for channel, first in zip(channels, firsts, strict=True)
    ]
    session.set_zero(spin.passive.gaps, spin.runout.tolist())
    found = [one.sweeper.sweep("as-found", 0j) for one in calibrated]
    base = session.weights
    findings = [
        _with_trial(session, spin, *mode) for mode in zip(calibrated, found, lockins, strict=True)
    ]
    if session.rig.sweep.real_trial:
        take_trials_off(session, f"{spin.name}/end", base)
    return findings


def _tune(spin: Spin, channel: ModeChannel) -> Tuning:
    rig = channel.rig
    with naming(rig.source):
        tuning = tune(
            channel,
            spin.passive.speed,
            spin.rough_unbalance(channel),
            spin.travel_used(rig),
            below=_BELOW,
            detuning=rig.sweep.detuning,
        )
        check_fits_board(channel, spin.passive.speed, tuning)
    return tuning


def _angles(sweep: Sweep) -> tuple[float, float]:
    """The paper's two: the blend phase at the minimum, and the response's lag at the maximum."""
    return math.degrees(sweep.minimum.blend_phase), -math.degrees(sweep.minimum.axis)


def _calibrate(first: Sweeper, at_rest: bool) -> _Calibrated:
    """Find the resonance on the rig, tune to it, and sweep a known force at 0 degrees."""
    session, spin, channel = first.session, first.spin, first.channel
    frequency, damping, armed_s = find_resonance(first, at_rest)
    measured = replace(channel, mode=replace(channel.mode, frequency=frequency, damping=damping))
    sweeper = Sweeper(session, spin, measured, _tune(spin, measured))
    sweep = sweeper.sweep("calibration", abs(sweeper.tuning.trial_force), at_rest=at_rest)
    correction = calibration_correction(*_angles(sweep))
    return _Calibrated(sweeper, frequency, damping, sweep, correction, armed_s + sweep.armed_s)


def _mount_trial_set(
    session: Session, spin: Spin, channel: ModeChannel, wish: complex
) -> complex | None:
    """Add masses that unbalance this mode alone, if the planes can take them.

    Returns what they give it, along the axis.
    """
    rig, effects, base = channel.rig, plane_effects(channel.rig), session.weights
    numbers = [number for number, mode in enumerate(rig.modes, 1) if mode.balance]
    masses = correcting_masses(
        effects, [-wish * channel.to_rotor * (n == channel.number) for n in numbers]
    )
    totals = np.abs(plane_totals(rig.planes, base) + masses)
    fits = bool((totals <= [plane.max_mass or np.inf for plane in rig.planes]).all())
    key = spin.key(channel, "trial/weights")
    if not decide(session, spin.key(channel, "trial/fits"), fits or session.has(key)):
        return None
    mounted = session.mount(key, weights_with(rig.planes, base, masses, is_trial=True))
    shapes = dict(zip((plane.name for plane in rig.planes), channel.mode.planes, strict=True))

    def effect(weights: Sequence[Weight]) -> complex:
        return sum((shapes[w.plane] * w.mass * (w.radius or 0.0) for w in weights), 0j)

    return (effect(mounted) - effect(base)) / channel.to_rotor


def _with_trial(
    session: Session, spin: Spin, calibrated: _Calibrated, found: Sweep, beside: Finding
) -> Finding:
    sweeper, correction = calibrated.sweeper, calibrated.correction
    channel, base = sweeper.channel, session.weights
    axis = unbalance_axis(*_angles(found), correction)
    force = from_lag(abs(sweeper.tuning.trial_force), axis + 90)
    trial = None
    if session.rig.sweep.real_trial:
        trial = _mount_trial_set(session, spin, channel, force / found.speed**2)
        if trial is None:
            beside = replace(beside, warnings=(*beside.warnings, _too_heavy(channel)))
    if trial is not None:
        tried = sweeper.sweep("trial", 0j)
        session.mount(spin.key(channel, "trial/off"), base)
    else:
        tried = sweeper.sweep("trial", force)
        trial = tried.force / tried.speed**2
    trial_axis = unbalance_axis(*_angles(tried), correction)
    sweeps = (calibrated.sweep, found, tried)
    swept = replace(
        beside,
        armed_s=beside.armed_s + calibrated.armed_s + found.armed_s + tried.armed_s,
        pumped_amplitude=max(sweep.pumped_amplitude for sweep in sweeps),
        traces=tuple(trace for sweep in sweeps for trace in sweep.traces),
        table=_table(calibrated, sweeps, (axis, trial_axis)),
    )
    if tried.pumped_amplitude < WEAK_PUMP * calibrated.sweep.pumped_amplitude:
        share = tried.pumped_amplitude / calibrated.sweep.pumped_amplitude
        return by_lockin_instead(swept, off_resonance(channel, share))
    if too_faint := _too_faint(channel, found, FAINT_CODES):
        return by_lockin_instead(swept, too_faint)

    def solve(axis_error: float = 0.0, trial_error: float = 0.0) -> complex:
        axes = axis + math.degrees(axis_error), trial_axis + math.degrees(trial_error)
        return from_lag(*unbalance_by_sine_rule(*axes, to_lag(trial)))

    with naming(f"{session.rig.source}: modes[{channel.number}]"):
        unbalance = solve()
        errors = [
            math.hypot(s.minimum.step / 2, _ANGLE_FLOOR) for s in (found, tried, calibrated.sweep)
        ]
        step = 1e-6
        slopes = [
            abs(solve(*turn) - unbalance) / step for turn in ((step, 0), (0, step), (step, step))
        ]
    sigma = math.hypot(*np.multiply(slopes, errors))
    estimate = Estimate(unbalance - spin.rounding_unbalance(channel), sigma)
    disagrees = compare_with_lockin(channel, estimate, beside.lockin)
    if disagrees and (too_faint := _too_faint(channel, found, _AMPLE_CODES)):
        return by_lockin_instead(swept, too_faint)
    warnings = beside.warnings + _doubts(calibrated, sweeps)
    return cross_checked(channel, replace(swept, estimate=estimate, warnings=warnings))


def _too_heavy(channel: ModeChannel) -> Caution:
    return Caution(
        "weight-limited",
        f"Mode {channel.number}: its trial set would exceed a plane's max_mass_g, so the coils "
        "made the trial instead.",
    )


def _too_faint(channel: ModeChannel, found: Sweep, codes: float) -> Caution | None:
    """A sweep reads its angles from short dwells near a null, where noise soon takes over."""
    if in_codes(channel, found.pumped_amplitude) >= codes:
        return None
    return Caution(
        "sweep-too-faint",
        f"Mode {channel.number}: the sweep reached only {found.pumped_amplitude / UM:.2g} µm, too "
        "little to place its minimum, so the weights rest on the plain lock-in. The "
        "parametric and lockin methods measure so small a response better.",
    )


def _doubts(calibrated: _Calibrated, sweeps: Sequence[Sweep]) -> tuple[Caution, ...]:
    causes = [
        f"the {sweep.name} sweep found no clear minimum" for sweep in sweeps if not sweep.is_settled
    ]
    if abs(calibrated.correction) > _LARGEST_CORRECTION_DEGREES:
        causes.append(f"the calibration turned the angles by {calibrated.correction:.0f} degrees")
    message = (
        f"Mode {calibrated.sweeper.channel.number}: {', and '.join(causes)}. Unless the unbalance "
        "is too small to matter, raise sweep.dwell_s, or use the parametric method."
    )
    return (Caution("sweep-unsure", message),) if causes else ()


def _table(calibrated: _Calibrated, sweeps: Sequence[Sweep], axes: tuple[float, float]) -> Table:
    sweeper = calibrated.sweeper
    detuning = sweeper.tuning.response_frequency / calibrated.frequency - 1
    columns = "mode run natural_hz detuning_percent minimum_at lag_at_maximum axis branches"
    return Table(
        "sweeps",
        "Sweeps (degrees of lag from the pulse, modulo 180; the calibration's axis should be 0)",
        tuple(columns.split()),
        tuple(
            (
                sweeper.channel.number,
                sweep.name,
                hz_from_rad_s(calibrated.frequency),
                round(100 * detuning, 3),
                *(round(angle % 180, 2) for angle in _angles(sweep)),
                round(axis, 2),
                2 if sweep.minimum.two_branches else 1,
            )
            for sweep, axis in zip(sweeps, (calibrated.correction, *axes), strict=True)
        ),
    )
