"""The test of a trim, and the conclusion of a job at speed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from slowspin.balancing.conclusion import Conclusion, Totals, rig_job
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.result import Caution, Result, Table
from slowspin.core.uncertainty import MOUNTING_ERROR, RADIUS_95
from slowspin.core.units import rpm_from_rad_s
from slowspin.core.vocabulary import Influence, Reading, Run
from slowspin.procedures.at_speed.runs import LiveRun, Runner, rpm_text
from slowspin.procedures.at_speed.strategies import Strategy, stacked
from slowspin.procedures.at_speed.trials import Trials
from slowspin.procedures.steps.trim_check import TrimCheck, check_stage, check_trim, fail_trim

_READING_ERROR = 0.03
_SPEED_SLIP = 0.01
_AT_LIMIT = 0.99
_CALMER = 0.7
_KEEP_WEIGHTS_ON = Caution(
    "keep-weights-on",
    "Leave the last run's weights on, and add the increments. Each correction made up for the "
    "mounting errors before it, so the totals, mounted afresh, will need a trim of their own.",
)
_ASSUMES = (
    "The trial weights were mounted as stated, and the rotor answers weights in proportion.",
    "Readings repeat within 3 % from run to run.",
)
_ROTATION = "Angles are counted in the sense that weight_angles states, for the true rotation."


class _Change(TypedDict):
    effects: Complexes
    added: Complexes
    observed: Complexes
    sigmas: Floats


def judge_weights(strategy: Strategy, trials: Trials, before: LiveRun, after: LiveRun) -> TrimCheck:
    """Hold what was added between two runs against the trials, at every speed that both read."""
    if change := _change(strategy, trials, before, after):
        return check_trim(trials.runner.session, **change, basis="trials")
    return _judge_setback(strategy, trials, before, after)


def judge_stage(
    strategy: Strategy, trials: Trials, unjudged: Sequence[LiveRun], after: LiveRun
) -> TrimCheck:
    """The same for weights that were to clear the way, from the earliest run that can show it."""
    for before in unjudged:
        if change := _change(strategy, trials, before, after):
            return check_stage(trials.runner.session, f"run {len(trials.runner.runs)}", **change)
    return _judge_setback(strategy, trials, unjudged[-1], after)


def _change(strategy: Strategy, trials: Trials, before: LiveRun, after: LiveRun) -> _Change | None:
    added = after.totals - before.totals
    speeds = [s for s in before.stops if s in after.stops and trials.knows(s, added)]
    if not speeds:
        return None
    scale = np.tile(strategy.scale, len(speeds))
    effects = np.vstack([trials.influence(speed) for speed in speeds])
    was, now = stacked(before, speeds), stacked(after, speeds)
    noise = np.concatenate(
        [np.hypot(before.stops[s].sigmas, after.stops[s].sigmas) for s in speeds]
    )
    # The trials were mounted with an error too, and a weak one magnifies that of the readings.
    in_trials = np.repeat(
        [trials.mounting_errors(s, added) for s in speeds], len(strategy.scale), 0
    )
    slips = np.hypot(in_trials, trials.runner.handling(before, after))
    in_weights = np.linalg.norm(effects * slips, axis=1)
    errors = np.linalg.norm([noise, in_weights, _reading_errors(trials, was)], axis=0)
    return _Change(
        effects=effects * scale[:, None],
        added=added,
        observed=(now - was) * scale,
        sigmas=errors * scale,
    )


def _judge_setback(
    strategy: Strategy, trials: Trials, before: LiveRun, after: LiveRun
) -> TrimCheck:
    """Weights that were to calm the rotor have failed if it no longer gets as far as it did.

    Past the first balancing speed, sound weights for one mode may rouse another. The job goes on.
    """
    speed, added = before.top, after.totals - before.totals
    if speed > strategy.speeds[0] or after.top >= speed:
        return TrimCheck()
    was = before.stops[speed].values
    predicted = was + trials.effect(speed, added)
    if np.abs(predicted * strategy.scale).max() > _CALMER * np.abs(was * strategy.scale).max():
        return TrimCheck()
    return fail_trim(
        trials.runner.session,
        f"with the weights on, the vibration forbids {rpm_text(speed)}, which the rotor reached "
        "without them",
        "The likeliest cause is a misplaced weight. It may also be reversed rotation; or swapped "
        "ends; or a misplaced trial weight; or a critical speed that the weights rouse.",
    )


def _reading_errors(trials: Trials, readings: Complexes) -> Floats:
    """The coefficients' errors scale a correction, and the weakest trial sets them."""
    return np.asarray(_READING_ERROR * np.hypot(1, 1 / trials.weakest) * np.abs(readings), float)


def conclude(
    strategy: Strategy,
    trials: Trials,
    base: LiveRun,
    correction: Complexes,
    check: TrimCheck,
    stages: Sequence[TrimCheck],
) -> Conclusion:
    """`base` is the last run without a trial, and `correction` what it still needs."""
    runner, rig, speeds = trials.runner, strategy.rig, strategy.speeds
    limits = [plane.max_mass or np.inf for plane in rig.planes]
    if (np.abs(base.totals + correction) > _AT_LIMIT * np.array(limits)).any():
        # The verdict is on what the rotor needs. The conclusion finds the weights that fit.
        correction = strategy.gain(trials, speeds) @ stacked(base, speeds)
    sigmas = np.concatenate([base.stops[speed].sigmas for speed in speeds])
    errors = np.hypot(sigmas, _reading_errors(trials, stacked(base, speeds)))
    variance = np.abs(strategy.gain(trials, speeds)) ** 2 @ errors**2
    # A trial that was a little off turns its plane's correction by as much.
    variance += np.max([trials.mounting_errors(s, correction) for s in speeds], axis=0) ** 2
    totals = Totals(
        masses=base.totals + correction,
        radii=RADIUS_95 * np.sqrt(variance),
        on_rotor=base.weights,
        is_trim=True,
        effects=np.vstack([trials.influence(s) * strategy.scale[:, None] for s in speeds]),
        readings=stacked(base, speeds) * np.tile(strategy.scale, len(speeds)),
    )
    totals = check.apply(rig, totals)
    if unplaced := [each.unplaced for each in (*stages, check) if each.unplaced]:
        totals = replace(totals, unplaced=np.linalg.norm(unplaced, axis=0))
    if runner.runs[-1] is not base:
        # A trial is still on. The total carries the errors of the weights under it all the same.
        inherited = RADIUS_95 * MOUNTING_ERROR * np.abs(base.totals)
        radii = np.hypot(totals.radii, inherited)
        totals = replace(totals, radii=radii, on_rotor=runner.runs[-1].weights, is_trim=False)
    runs = [
        Run(f"{number}: {run.name}", tuple(_readings(runner, run)), run.weights)
        for number, run in enumerate(runner.runs, 1)
    ]
    return Conclusion(rig_job(rig, runs), totals)


def evidence(
    strategy: Strategy,
    trials: Trials,
    base: LiveRun,
    conclusion: Conclusion,
    check: TrimCheck,
    stages: Sequence[TrimCheck],
) -> Result:
    runner, rig, speeds = trials.runner, strategy.rig, strategy.speeds
    correction = (conclusion.mounted - base.totals) * check.gain
    predicted = [
        Reading(probe.name, complex(value) if abs(value) > 1e-9 * probe.trip else 0j, speed)
        for speed in speeds
        for probe, value in zip(
            rig.probes,
            base.stops[speed].values + strategy.expected(trials, speed, correction),
            strict=True,
        )
    ]
    warnings = [warning for each in (check, *stages) for warning in each.warnings]
    warnings += [*trials.warnings, *strategy.warnings, *_speed_slips(runner)]
    if base.weights and (len(speeds) > 1 or any(run.name == "check" for run in runner.runs)):
        warnings.append(_KEEP_WEIGHTS_ON)
    return Result(
        strategy.name,
        (),
        initial=tuple(
            replace(reading, sigma=None) for reading in _readings(runner, runner.runs[0])
        ),
        residuals=tuple(predicted),
        influence=tuple(_coefficients(strategy, trials)),
        details=(_run_table(runner),),
        warnings=tuple(warnings),
        measuring_s=0.0,
        assumes=_ASSUMES if check.is_confirmed else (*_ASSUMES, _ROTATION),
    )


def _readings(runner: Runner, run: LiveRun) -> Iterator[Reading]:
    for speed, stop in run.stops.items():
        for probe, value, sigma in zip(runner.rig.probes, stop.values, stop.sigmas, strict=True):
            yield Reading(probe.name, complex(value), speed, sigma=float(sigma))


def _coefficients(strategy: Strategy, trials: Trials) -> Iterator[Influence]:
    for speed in strategy.speeds:
        for plane, alone in zip(strategy.rig.planes, strategy.single, strict=True):
            if trials.knows(speed, alone):
                for probe, value in zip(
                    strategy.rig.probes, trials.effect(speed, alone), strict=True
                ):
                    yield Influence(probe.name, plane.name, complex(value), speed)


def _run_table(runner: Runner) -> Table:
    rows = []
    for number, run in enumerate(runner.runs, 1):
        stop = run.stops[run.top]
        worst = int(stop.usage.argmax())
        probe = runner.rig.probes[worst]
        size = float(abs(stop.values[worst]) / probe.unit.si)
        rows.append((number, run.name, round(rpm_from_rad_s(run.top)), size, probe.unit.name))
    columns = ("run", "name", "top_rpm", "largest_1x", "unit")
    return Table("runs", "The runs, each at its top speed", columns, tuple(rows))


def _speed_slips(runner: Runner) -> Iterator[Caution]:
    held: dict[float, list[float]] = {}
    for run in runner.runs:
        for speed, stop in run.stops.items():
            held.setdefault(speed, []).append(stop.held_speed)
    for speed, seen in held.items():
        if max(seen) > min(seen) * (1 + _SPEED_SLIP):
            yield Caution(
                "speeds-differ",
                f"The runs meant for {rpm_text(speed)} were held from {rpm_text(min(seen))} to "
                f"{rpm_text(max(seen))}. Coefficients change with speed, so hold it closer.",
            )
