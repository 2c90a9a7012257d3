"""Lead a job through its speeds, stage by stage, and then trim it.

For the unified strategy these are Darlow's ten steps: the rig file (1), the slow roll (2), a run
as the rotor is (3), single trials (4), the trial set (5), its correction (6), a check (7), again
nearer the critical if need be (8), the next mode (9), and the job file that keeps it all (10).
"""

from collections.abc import Sequence

import numpy as np

from slowspin.balancing.conclusion import weights_with
from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError, naming
from slowspin.core.result import Result
from slowspin.core.rig import Rig
from slowspin.core.speeds import below_bands
from slowspin.core.units import GRAM, hz_from_rad_s
from slowspin.procedures.at_speed.outcome import conclude, evidence, judge_stage, judge_weights
from slowspin.procedures.at_speed.runs import LiveRun, Runner, rpm_text
from slowspin.procedures.at_speed.strategies import ByInfluence, Modal, Strategy, Unified
from slowspin.procedures.at_speed.trials import Trials, first_trial_masses
from slowspin.procedures.steps.decisions import choose_speeds, ends_early
from slowspin.procedures.steps.session import Session
from slowspin.procedures.steps.trim_check import TrimCheck
from slowspin_protocol.values import MIN_REVOLUTION_TICKS

_BELOW_CRITICAL = 0.95
# A run that trials will build on stays within this share of the allowed vibration.
_BASE_SHARE = 0.6
_MOST_SETBACKS = 5


def balance_influence(session: Session, *, trims: int = 0) -> Result:
    return _balance(session, ByInfluence, trims)


def balance_modal(session: Session, *, trims: int = 0) -> Result:
    return _balance(session, Modal, trims)


def balance_unified(session: Session, *, trims: int = 0) -> Result:
    return _balance(session, Unified, trims)


def balancing_speeds(rig: Rig) -> list[float]:
    """The rig file's; or just below each critical that it may reach; or its one spin speed."""
    if rig.balancing_speeds:
        return sorted(set(rig.balancing_speeds))
    speeds = []
    top = min(rig.top_speed or np.inf, 2 * np.pi * rig.tick_hz / MIN_REVOLUTION_TICKS)
    for mode in rig.modes:
        speed = below_bands(rig, _BELOW_CRITICAL * mode.frequency, 0.99)
        if mode.balance and speed < top:
            speeds.append(speed)
    if not speeds and not rig.spin_speed:
        raise InputError("balancing_speeds_hz: is missing; add the speeds at which to balance")
    return sorted(set(speeds)) or [rig.spin_speed or 0.0]


def _journalled_speeds(session: Session) -> list[float]:
    if session.rig.balancing_speeds:
        return balancing_speeds(session.rig)
    return choose_speeds(session, "balancing-speeds", lambda: balancing_speeds(session.rig))


def _balance(session: Session, kind: type[Strategy], trims: int) -> Result:
    rig = session.rig
    with naming(rig.source):
        if not rig.planes:
            raise InputError("planes: there are none; add a [[planes]] entry for each")
        if len({plane.radius is None for plane in rig.planes}) > 1:
            raise InputError("planes: give every plane its radius_mm, or none")
        strategy = kind(rig, _journalled_speeds(session))
        first_masses = first_trial_masses(rig, strategy.speeds)
    runner = Runner(session, strategy.speeds[0])
    trials = Trials(runner, first_masses, strategy.speeds)
    result = _lead(strategy, trials, trims)
    session.stop_rotor()
    return result


def _lead(strategy: Strategy, trials: Trials, trims: int) -> Result:
    runner, speeds, planes = trials.runner, strategy.speeds, strategy.rig.planes
    base = runner.run("as found", (), strategy.targets(0), share=_BASE_SHARE)
    done = setbacks = trimmed = 0
    check, stages = TrimCheck(), list[TrimCheck]()
    untrimmed: LiveRun | None = None
    unjudged = [base]
    while True:
        reached = _stage_speeds(runner, base, speeds, done)
        if reached == speeds[: len(reached)] and len(reached) > done:
            done, setbacks = len(reached), 0
        elif reached != speeds:
            setbacks += 1
        if setbacks > _MOST_SETBACKS or not reached:
            raise _stuck(runner, base)
        strategy.learn(trials, base, reached)
        correction = strategy.correction(trials, base, reached)
        _check_limits(runner.rig, base.totals + correction)
        weights = weights_with(planes, base.weights, correction)
        if reached == speeds:
            conclusion = conclude(strategy, trials, base, correction, check, stages)
            is_done = conclusion.is_done and not runner.has_next_run
            key = f"run-{len(runner.runs) + 1}/not-needed"
            if trimmed == trims or ends_early(runner.session, key, is_done or check.has_failed):
                found = evidence(strategy, trials, base, conclusion, check, stages)
                return conclusion.result(found)
            trimmed += 1
            if check.gain != 1:
                weights = weights_with(planes, base.weights, conclusion.mounted - base.totals)
        name = f"trim {trimmed}" if reached == speeds else "check"
        targets = strategy.targets(min(done, len(speeds) - 1))
        if reached == speeds:
            untrimmed = untrimmed or base
        # Weights are judged where the trials were made, so a speed that stood in is read again.
        again = {reached[-1]} - set(speeds) if not untrimmed and reached[-1] < targets[-1] else ()
        if again and runner.decide("is-read-again", not runner.has_next_run):
            targets = [*targets, *again]
        base = runner.run(name, weights, targets, share=_BASE_SHARE)
        # Weights that held their run back are judged once later weights have cleared the way.
        if untrimmed:
            check = judge_weights(strategy, trials, untrimmed, base)
        else:
            stages.append(judge_stage(strategy, trials, unjudged, base))
            unjudged = [base] if stages[-1].unplaced else [*unjudged, base]
        for speed in set(again) - {base.top}:
            base.stops.pop(speed, None)  # or every trial from here on would stop there too


def _stage_speeds(runner: Runner, base: LiveRun, speeds: Sequence[float], done: int) -> list[float]:
    """The balancing speeds that a run reached, and its last stop if that can stand in for the next.

    It can if it is clear of the mode before. Otherwise the lower modes are trimmed first.
    """
    reached = [speed for speed in speeds if speed in base.stops]
    if base.top in speeds or len(reached) < done:
        return reached or [base.top]
    following = speeds[len(reached)]
    passed = [mode.frequency for mode in runner.rig.modes if mode.frequency < 0.9 * following]
    clear = not reached or base.top**2 > max([reached[-1], *passed]) * following
    return [*reached, base.top] if runner.decide("stands-in", clear) else reached


def _check_limits(rig: Rig, totals: Complexes) -> None:
    for plane, mass in zip(rig.planes, np.abs(totals), strict=True):
        if plane.max_mass and mass > plane.max_mass * (1 + 1e-6):
            raise InputError(
                f"plane '{plane.name}' needs {mass / GRAM:.4g} g, above its max_mass_g; raise "
                "that, or use the influence method, which keeps within it"
            )


def _stuck(runner: Runner, base: LiveRun) -> InputError:
    probe = runner.rig.probes[int(base.stops[base.top].usage.argmax())]
    return InputError(
        f"after {len(runner.runs)} runs, the vibration at probe '{probe.name}' still forbids going "
        f"above {rpm_text(base.top)} ({hz_from_rad_s(base.top):.3g} Hz). Look for misplaced "
        "weights, reversed rotation or a cause other than unbalance, and check the rig file's "
        "modes, planes and trip level. The last run's weights are still on the rotor"
    )
