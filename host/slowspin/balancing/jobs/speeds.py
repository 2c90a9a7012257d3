"""Decide which speeds are one balancing speed, held a little differently from run to run."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from statistics import median_low

from slowspin.balancing.jobs.job import Job
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.units import rpm_from_rad_s
from slowspin.core.vocabulary import Run

_SAME = 0.001
_NEAR = 0.02
FARTHEST = 0.10
_WARN_ABOVE = 0.01
_STATED = "stated coefficients"


@dataclass
class _Group:
    """`states` are the distinct weights seen. `settled` means that one speed here saw several."""

    speeds: list[float]
    states: set[Hashable]
    settled: bool


def with_common_speeds(job: Job) -> Job:
    """The job with each group of speeds replaced by one, and a warning where they differ."""
    runs = [run for run in job.runs if not run.ignore]
    states: dict[float, set[Hashable]] = {}
    for run in runs:
        for speed in {reading.speed for reading in run.readings if reading.speed is not None}:
            states.setdefault(speed, set()).add(_state(run))
    measured = set(states)
    for speed in {entry.speed for entry in job.influence if entry.speed is not None}:
        states.setdefault(speed, set()).add(_STATED)

    common: dict[float | None, float | None] = {}
    warnings = list(job.warnings)
    groups = _group(states, job.options.speed_tolerance)
    for group in groups:
        chosen = median_low([s for s in group.speeds if s in measured] or group.speeds)
        common |= dict.fromkeys(group.speeds, chosen)
        if group.speeds[-1] > group.speeds[0] * (1 + _WARN_ABOVE):
            warnings.append(_differing(runs, group.speeds[0], group.speeds[-1]))

    if len(groups) <= 1:
        common[None] = next(iter(common.values()), None)
    else:
        unstated = [f"run '{r.name}'" for r in runs if any(x.speed is None for x in r.readings)]
        unstated += [f"influence of '{e.probe}'" for e in job.influence if e.speed is None]
        if unstated:
            raise InputError(f"{unstated[0]} has no rpm, and the job has several speeds; add it")

    def moved(run: Run) -> Run:
        readings = [
            r if r.speed == common[r.speed] else replace(r, speed=common[r.speed])
            for r in run.readings
        ]
        return replace(run, readings=tuple(readings))

    return replace(
        job,
        runs=tuple(run if run.ignore else moved(run) for run in job.runs),
        influence=tuple(
            e if e.speed == common[e.speed] else replace(e, speed=common[e.speed])
            for e in job.influence
        ),
        warnings=tuple(warnings),
    )


def nearest_speed(wanted: float, speeds: set[float | None], within: float) -> float | None:
    """The nearest of `speeds` that is within a fraction of `wanted`."""
    near = [s for s in speeds if s is not None and abs(s - wanted) <= within * wanted]
    return min(near, key=lambda speed: abs(speed - wanted), default=None)


def _state(run: Run) -> Hashable:
    return run.baseline, frozenset(weight for weight in run.weights if weight.mass)


def _group(states: dict[float, set[Hashable]], tolerance: float | None) -> list[_Group]:
    """Join neighbours, the nearest first."""
    groups = [_Group([s], set(states[s]), len(states[s]) > 1) for s in sorted(states)]
    has_trials = len(set().union(*states.values())) > 1

    def belong_together(low: _Group, high: _Group) -> bool:
        span = high.speeds[-1] / low.speeds[0] - 1
        if tolerance is not None or span <= _SAME:
            return span <= max(tolerance or 0, _SAME * (tolerance is None))
        # The same weights at two speeds mean two balancing speeds, unless one is a mere repeat.
        if low.states & high.states:
            return span <= _NEAR and has_trials and min(len(low.states), len(high.states)) == 1
        return span <= (_NEAR if low.settled and high.settled else FARTHEST)

    while True:
        joinable = [i for i in range(len(groups) - 1) if belong_together(groups[i], groups[i + 1])]
        if not joinable:
            return groups
        index = min(
            joinable,
            key=lambda i: (
                bool(groups[i].states & groups[i + 1].states),
                groups[i + 1].speeds[-1] / groups[i].speeds[0],
            ),
        )
        low, high = groups[index], groups.pop(index + 1)
        low.speeds += high.speeds
        low.states |= high.states
        low.settled |= high.settled


def _differing(runs: list[Run], slowest: float, fastest: float) -> Caution:
    def owner(speed: float) -> str:
        names = [f"run '{r.name}'" for r in runs if any(x.speed == speed for x in r.readings)]
        return f"{names[0] if names else 'the coefficients'} ({rpm_from_rad_s(speed):g} rpm)"

    return Caution(
        "speeds-differ",
        f"The speeds of {owner(slowest)} and {owner(fastest)} differ by "
        f"{100 * (fastest / slowest - 1):.1f} % and were taken as one. Coefficients change with "
        "speed, most near a critical, so repeat the runs at one speed if the result disappoints.",
    )
