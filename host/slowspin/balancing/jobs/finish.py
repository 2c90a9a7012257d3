"""What every method's result gains from its job's runs: repeats, limits, and what is installed."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from slowspin.balancing.conclusion import distrusted, plane_totals
from slowspin.balancing.drilling import drilling_table
from slowspin.balancing.jobs.indexing import is_indexed, tooling_table
from slowspin.balancing.jobs.job import Job, Point
from slowspin.balancing.jobs.net import measured_job, net_job, without_slow_roll
from slowspin.balancing.jobs.speeds import with_common_speeds
from slowspin.balancing.jobs.system import short_list
from slowspin.balancing.jobs.targets import probes_at
from slowspin.core.result import Caution, Result, Verdict, failed_checks
from slowspin.core.vocabulary import Probe, Reading, Run

_REPEAT_SIGMAS = 3.0
_LOWERED, _CURED = 0.8, 0.25


def finished(job: Job, result: Result) -> Result:
    """`job` is as it was read, with slow roll, pairs and tooling still in its readings."""
    result = replace(
        result,
        read_as=job.read_as,
        left_out=job.left_out,
        record=job.record,
        length_unit=job.length_unit,
        typed_runs=job.runs,
        typed_probes=job.probes,
    )
    if findings := failed_checks(job.warnings):
        result = distrusted(result, findings)
    if is_indexed(job):
        result = replace(result, details=(*result.details, tooling_table(measured_job(job))))
    return result


def judged(job: Job, result: Result) -> Result:
    """One rotor's result, held against the runs as they were measured."""
    if not result.corrections or not any(run.readings and not run.ignore for run in job.runs):
        return result
    net = with_common_speeds(net_job(job))
    is_installed = _is_installed(replace(net, planes=result.planes), result)
    # Where phases were regressed, that has already named the runs that do not fit.
    is_named = result.influence and any(w.code == "contradiction" for w in result.warnings)
    warnings = [*(() if is_named else _repeats(net)), *_refilled(net), *_lone_slider(net)]
    result = replace(
        result,
        length_unit=job.length_unit,
        verdict=_within_limits(job, net, result.verdict, is_installed),
        warnings=(*result.warnings, *warnings),
        is_trim=result.is_trim or result.is_done or is_installed,
    )
    return replace(result, details=(*result.details, *drilling_table(result)))


def _state(run: Run) -> Hashable:
    return run.baseline, frozenset(weight for weight in run.weights if weight.mass)


def _latest(runs: tuple[Run, ...], like: Run) -> dict[Point, Reading]:
    """Each point's last reading with the weights of this run."""
    state = _state(like)
    return {
        Point(reading.probe, reading.speed, reading.condition): reading
        for run in runs
        if not run.ignore and _state(run) == state
        for reading in run.readings
    }


def _is_installed(job: Job, result: Result) -> bool:
    """Whether the last run's weights are a correction that stays on, and no trial."""
    last = job.runs[-1]
    if last.ignore or not any(weight.mass for weight in last.weights):
        return False
    if last.installed is not None or last.removed:
        return last.installed is not False
    earlier = [run for run in job.runs if not run.ignore and _state(run) != _state(last)]
    sizes = np.abs(plane_totals(job.planes, last.weights))
    totals = [plane_totals(job.planes, run.weights) for run in earlier]
    # A trial is needed for the coefficients, or is an earlier one moved to another angle. A
    # weight that has cured the rotor stays on, whatever it was meant as.
    needed = len(job.planes) * (1 if last.readings[0].has_phase else 3)
    is_spare = bool(job.influence) or len({_state(run) for run in earlier}) > needed
    is_moved = any(np.allclose(np.abs(total), sizes, atol=0) for total in totals)
    passes = bool(result.verdict and result.verdict.passed)
    if not (is_spare or passes):
        return False
    lowered = _CURED if is_moved and not passes else _LOWERED
    found = {Point(r.probe, r.speed, r.condition): abs(r.value) for r in result.initial}
    now = {p: abs(r.value) for p, r in _latest(job.runs, last).items() if p in found}
    return math.hypot(*now.values()) < lowered * math.hypot(*(found[point] for point in now))


def _amount(reading: Reading, probe: Probe, job: Job) -> str:
    polar = job.conventions.reading_polar(reading.value / probe.unit.si)
    return str(polar) if reading.has_phase else f"{polar.amplitude:.4g}"


def _repeats(job: Job) -> Iterator[Caution]:
    """Runs with the same weights must read the same, whatever the method makes of them."""
    largest: dict[Point, float] = {}
    repeats: dict[tuple[Point, Hashable], list[tuple[Run, Reading]]] = {}
    for run in job.runs:
        state = _state(run)
        for reading in () if run.ignore else run.readings:
            point = Point(reading.probe, reading.speed, reading.condition)
            largest[point] = max(largest.get(point, 0.0), abs(reading.value))
            repeats.setdefault((point, state), []).append((run, reading))
    pairs = [
        (point, listed[0], other) for (point, _), listed in repeats.items() for other in listed[1:]
    ]

    def sigmas(point: Point, first: tuple[Run, Reading], second: tuple[Run, Reading]) -> float:
        a, b, error = first[1], second[1], job.options.reading_error * largest[point]
        both = a.has_phase and b.has_phase
        gap = abs(a.value - b.value) if both else abs(abs(a.value) - abs(b.value))
        return gap / (math.hypot(error, error, a.sigma or 0, b.sigma or 0) or 1.0)

    worst = max(pairs, key=lambda pair: sigmas(*pair), default=None)
    if worst and sigmas(*worst) > math.sqrt(_REPEAT_SIGMAS**2 + math.log(len(pairs))):
        point, (first, a), (second, b) = worst
        probe = next(probe for probe in job.probes if probe.name == point.probe)
        yield Caution(
            "contradiction",
            f"Runs '{first.name}' and '{second.name}' contradict each other: with the same "
            f"weights, {point} reads {_amount(a, probe, job)} and {_amount(b, probe, job)}. Find "
            "what changed, or set ignore = true on the doubtful run.",
        )


def _refilled(job: Job) -> Iterator[Caution]:
    """A drilled trial cannot be taken off, so every later run must list it."""
    drilled = {plane.name for plane in job.planes if plane.remove}
    for before, run in zip(job.runs, job.runs[1:], strict=False):
        had, has = ({r.weights[at].plane for at in r.removed} for r in (before, run))
        if before.baseline == run.baseline and (lost := sorted(drilled & had - has)):
            yield Caution(
                "removal-not-listed",
                f"Run '{before.name}' took material from plane '{lost[0]}', and run '{run.name}' "
                "does not list that. Unless the material was put back, add it there.",
            )
            return


def _lone_slider(job: Job) -> Iterator[Caution]:
    """Who moves one of two sliding weights may well list only that one."""
    for plane in (plane for plane in job.planes if plane.sliding):
        for run in job.runs:
            masses = [abs(weight.mass) for weight in run.weights if weight.plane == plane.name]
            if not run.ignore and sum(math.isclose(m, plane.stock[0]) for m in masses) == 1:
                yield Caution(
                    "one-sliding-weight",
                    f"Run '{run.name}' lists one sliding weight in plane '{plane.name}', so the "
                    "other was taken to be off the rotor. If it was on, list it too.",
                )
                return


def _within_limits(
    job: Job, net: Job, verdict: Verdict | None, is_installed: bool
) -> Verdict | None:
    """The verdict, unless a reading with the last weights on is above its probe's limit."""
    if not (any(p.limit for p in job.probes) or any(t.limit for t in job.targets)):
        return verdict
    last = next(run for run in reversed(net.runs) if not run.ignore)
    every = [
        Point(r.probe, r.speed, r.condition)
        for run in net.runs
        if not run.ignore
        for r in run.readings
    ]
    points = list(dict.fromkeys(every))
    probes = dict(zip(points, probes_at(net, points), strict=True))
    limited = [(p, r, probes[p]) for p, r in _latest(net.runs, last).items() if probes[p].limit]
    # A flat orbit can pass the limit at one probe while its forward whirl does not.
    paired = {probe.name: probe for probe in job.probes if probe.pair and probe.limit}
    own = _latest(tuple(map(without_slow_roll, job.runs)), last) if paired else {}
    limited += [(p, r, paired[p.probe]) for p, r in own.items() if p.probe in paired]
    over = [
        _against_limit(point, reading, probe, "above")
        for point, reading, probe in limited
        if probe.limit and abs(reading.value) > probe.limit * (1 + 1e-9)
    ]
    opening = f"In its last run, '{last.name}',"
    if over and verdict and not verdict.passed:
        return Verdict(False, f"{verdict.message} Also, {short_list(over)}.")
    if over and (verdict or is_installed):
        return Verdict(False, f"{opening} {short_list(over)}.")
    if not (verdict.passed if verdict else is_installed):
        return verdict
    measured = {point for point, _, _ in limited}
    if unseen := [str(p) for p, probe in probes.items() if probe.limit and p not in measured]:
        message = (
            f"{opening} {short_list(unseen)} was not measured, so its limit is not shown as met."
        )
        return Verdict(False, message, is_open=True)
    if verdict or not limited:
        return verdict
    point, reading, probe = max(limited, key=lambda e: abs(e[1].value) / (e[2].limit or 1.0))
    nearest = _against_limit(point, reading, probe, "within")
    return Verdict(True, f"{opening} every limit is met. The nearest: {nearest}.")


def _against_limit(point: Point, reading: Reading, probe: Probe, side: str) -> str:
    size, limit = abs(reading.value) / probe.unit.si, (probe.limit or 0.0) / probe.unit.si
    words = f"{point} reads {size:.4g}, {side} its limit of {limit:.4g} {probe.unit.name}"
    return words.removesuffix(" none")
