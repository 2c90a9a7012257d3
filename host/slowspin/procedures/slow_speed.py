"""Balance a rig's modes at slow speed: slow roll, measure each mode, mount, trim."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from slowspin.balancing.mounting import mount
from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError
from slowspin.core.measurements import Phasors
from slowspin.core.result import Caution, Correction, ModalUnbalance, Result
from slowspin.core.rig import Rig
from slowspin.core.units import hz_from_rad_s
from slowspin.core.vocabulary import Reading, Run, Weight
from slowspin.files.toml_file import naming
from slowspin.parametric.estimate import uncertainty
from slowspin.parametric.modal_rig import ModeChannel, mode_channels
from slowspin.parametric.plane_weights import correcting_masses, plane_effects
from slowspin.parametric.runout import true_runout
from slowspin.parametric.tuning import check_spin_speed, choose_trial, tune
from slowspin.procedures.mode_measurements import (
    Finding,
    Spin,
    measure_by_lockin,
    measure_by_pumping,
)
from slowspin.procedures.session import Session

_SLOW_ROLL_TURNS = 8
_SLOW_ROLL_S = 6.0
_SPIN_S = 2.0
_SETTLE_DECAY_TIMES = 2
_LONGEST_SETTLE_S = 10.0
_SLOW_ROLL_SHARE = 1 / 8  # of the spin speed, when the rig file gives none
_SLOWEST_ROLL = math.tau * 0.7


@dataclass(frozen=True)
class _Pass:
    """One measurement of every mode, with `weights` on the rotor."""

    weights: tuple[Weight, ...]
    spin: Spin
    findings: Sequence[Finding]
    unbalances: list[complex]
    uncertainties: list[float]


def balance_parametric(session: Session, *, trims: int = 0) -> Result:
    _check_pumping(session.rig)
    return balance_modes(session, "parametric", measure_by_pumping, trims)


def balance_lockin(session: Session, *, trims: int = 0) -> Result:
    return balance_modes(session, "lockin", measure_by_lockin, trims)


def _check_rig(rig: Rig) -> None:
    """Refuse a rig file that cannot work, before anything is measured."""
    with naming(rig.source):
        channels = mode_channels(rig)
        plane_effects(rig)
        speed, _ = _speeds(rig)
        for channel in channels:
            check_spin_speed(channel, speed)
            choose_trial(channel, speed, 0j)


def _check_pumping(rig: Rig) -> None:
    _check_rig(rig)
    with naming(rig.source):
        for channel in mode_channels(rig):
            tune(channel, _speeds(rig)[0], 0j)


def _speeds(rig: Rig) -> tuple[float, float]:
    if rig.spin_speed is None:
        lowest = hz_from_rad_s(min(mode.frequency for mode in rig.modes))
        raise InputError(
            f"spin_hz: is missing; add it, well below the modes: try {0.42 * lowest:.2g}"
        )
    slow = rig.slow_roll_speed or max(_SLOW_ROLL_SHARE * rig.spin_speed, _SLOWEST_ROLL)
    if slow > 0.55 * rig.spin_speed:
        raise InputError("slow_roll_hz: must be at most half of spin_hz; lower it")
    return rig.spin_speed, slow


def balance_modes(
    session: Session,
    method: str,
    measure: Callable[[Session, Spin, Sequence[ModeChannel]], Sequence[Finding]],
    trims: int,
) -> Result:
    rig = session.rig
    _check_rig(rig)
    channels, effects = mode_channels(rig), plane_effects(rig)
    speed, slow_speed = _speeds(rig)
    # The run-up to speed rings the modes, and the slowest to decay sets the wait.
    decay_s = max(1 / (mode.damping * mode.frequency) for mode in rig.modes)
    settle_s = min(_SETTLE_DECAY_TIMES * decay_s, _LONGEST_SETTLE_S)

    session.announce(f"Slow roll at {hz_from_rad_s(slow_speed):.3g} Hz")
    slow = session.phasors(
        "slow-roll", slow_speed, seconds=_SLOW_ROLL_S, min_turns=_SLOW_ROLL_TURNS
    )
    passes: list[_Pass] = []
    totals = np.zeros(len(rig.planes), complex)
    for number in range(trims + 1):
        name = f"trim-{number}" if number else "as-found"
        if number:
            session.mount(
                f"{name}/weights", mountable_weights(_corrections(rig, totals, passes[-1]))
            )
        session.announce(f"Spinning at {hz_from_rad_s(speed):.3g} Hz, {name.replace('-', ' ')}")
        passive = session.phasors(f"{name}/spin", speed, seconds=_SPIN_S, settle_s=settle_s)
        runout = passes[0].spin.runout if passes else true_runout(channels, slow, passive)
        session.set_zero(passive.gaps, runout.tolist())
        spin = Spin(name, speed, passive, runout)
        findings = measure(session, spin, channels)
        passes.append(_conclude(session, spin, slow, channels, findings))
        totals = _plane_totals(rig, session.weights) + correcting_masses(
            effects, passes[-1].unbalances
        )
    session.stop_rotor()
    return _result(rig, method, channels, passes, totals)


def _conclude(
    session: Session,
    spin: Spin,
    slow: Phasors,
    channels: Sequence[ModeChannel],
    findings: Sequence[Finding],
) -> _Pass:
    pairs = list(zip(channels, findings, strict=True))
    return _Pass(
        weights=session.weights,
        spin=spin,
        findings=findings,
        unbalances=[found.estimate.unbalance * channel.to_rotor for channel, found in pairs],
        uncertainties=[
            uncertainty(channel, found.estimate, channels, slow, spin.passive)
            for channel, found in pairs
        ],
    )


def _plane_totals(rig: Rig, weights: Sequence[Weight]) -> Complexes:
    return np.array(
        [sum(w.mass for w in weights if w.plane == plane.name) for plane in rig.planes], complex
    )


def _corrections(rig: Rig, totals: Complexes, last: _Pass) -> tuple[Correction, ...]:
    mounted = _plane_totals(rig, last.weights)
    spreads = np.abs(np.linalg.pinv(plane_effects(rig))) * last.uncertainties
    return tuple(
        mount(
            plane,
            complex(totals[index]),
            last=complex(mounted[index]) if last.weights else None,
            uncertainty=math.hypot(*spreads[index]),
        )
        for index, plane in enumerate(rig.planes)
    )


def mountable_weights(corrections: Sequence[Correction]) -> list[Weight]:
    """The pieces to put on the as-found rotor."""
    return [
        piece
        for correction in corrections
        for piece in correction.split or [Weight(correction.plane, correction.mass)]
    ]


def _readings(rig: Rig, spin: Spin) -> tuple[Reading, ...]:
    return tuple(
        Reading(probe.name, complex(raw - runout), spin.speed, sigma=sigma)
        for probe, raw, runout, sigma in zip(
            rig.probes, spin.passive.one_x, spin.runout, spin.passive.sigma, strict=True
        )
    )


def _result(
    rig: Rig, method: str, channels: Sequence[ModeChannel], passes: list[_Pass], totals: Complexes
) -> Result:
    first, last = passes[0], passes[-1]
    warnings = [warning for each in passes for found in each.findings for warning in found.warnings]
    if rig.keyphasor.mark_angle is None:
        warnings.insert(0, _unstated_mark(rig))
    runs = tuple(
        Run(p.spin.name.replace("-", " "), _readings(rig, p.spin), p.weights) for p in passes
    )
    return Result(
        method=method,
        title=rig.title,
        corrections=_corrections(rig, totals, last),
        planes=rig.planes,
        probes=rig.probes,
        initial=runs[0].readings,
        runs=runs,
        modes=tuple(
            ModalUnbalance(
                mode=channel.number,
                unbalance=first.unbalances[row],
                uncertainty=first.uncertainties[row],
                lockin=first.findings[row].lockin.unbalance * channel.to_rotor,
                remaining=last.unbalances[row] if last is not first else None,
                pumped_amplitude=first.findings[row].pumped_amplitude,
                measuring_s=first.findings[row].armed_s,
            )
            for row, channel in enumerate(channels)
        ),
        warnings=tuple(dict.fromkeys(warnings)),
        traces=tuple(trace for found in first.findings for trace in found.traces),
        measuring_s=sum(found.armed_s for each in passes for found in each.findings),
        conventions=rig.conventions,
    )


def _unstated_mark(rig: Rig) -> Caution:
    return Caution(
        "mark-angle-unstated",
        f"{rig.source} gives no keyphasor.mark_angle. These angles assume that the zero mark "
        "points along x at the pulse; if it does not, every weight is wrong by that angle.",
    )
