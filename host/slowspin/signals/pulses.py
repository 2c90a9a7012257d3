"""Number a tachometer's pulses by turn, dropping the extra ones and skipping the missing ones."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from slowspin.core.arrays import Floats

MIN_PULSES = 4
# How far from its expected time a pulse may come, as a share of a turn.
_TOLERANCE = 0.2
_COASTED_TURNS = 4
_MAX_SKIPPED = 24
_MAX_SEEDS = 200
# Below this share the edges are noise, and searching a long recording of it would take minutes.
_LEAST_STEADY_SHARE = 0.25
_MAD_TO_SIGMA = 1.4826
_MAX_REPAIRED_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class PulseTrain:
    """An unbroken stretch of turns: one time for each, NaN where its pulse is missing."""

    times_s: Floats
    extra: int

    @property
    def missing(self) -> int:
        return int(np.isnan(self.times_s).sum())


def without_bounces(edges_s: Floats) -> Floats:
    """If edges mostly come in bursts, as from a bouncing contact, keep the first of each."""
    gaps = np.diff(edges_s)
    if len(gaps) < MIN_PULSES:
        return edges_s
    longest = sliding_window_view(np.pad(gaps, 4), 9).max(axis=1)
    bounced = np.insert(gaps < 0.08 * longest, 0, False)
    return edges_s[~bounced] if bounced.mean() > 0.25 else edges_s


def pulse_trains(edges_s: Floats, resolution_s: float) -> list[PulseTrain]:
    """Follow the pulses outward from where they are most regular, as far as they keep step.

    A standstill or a long dropout ends one train, and the next starts beyond it.
    """
    edges = edges_s.tolist()
    free = np.ones(len(edges), dtype=bool)
    trains: list[PulseTrain] = []
    seeds = _regular_runs(edges_s, resolution_s)
    for first, last in seeds:
        # A later train needs a longer run, since noise at a standstill has short ones.
        if not free[first : last + 1].all() or (trains and last - first < 2 * MIN_PULSES):
            continue
        train = _grow(edges, free, first, last, resolution_s)
        if train.extra > 0.1 * len(train.times_s):
            # Pulses narrower than a sample can vanish by turns, which looks like half the speed.
            period = (edges[last] - edges[first]) / (last - first)
            faster = [
                (a, b)
                for a, b in seeds
                if (edges[b] - edges[a]) / (b - a) < 0.7 * period and free[a : b + 1].all()
            ]
            rivals = [train, *(_grow(edges, free, *run, resolution_s) for run in faster[:1])]
            train = max(rivals, key=lambda rival: len(rival.times_s) - 2 * rival.missing)
        free[(edges_s >= train.times_s[0]) & (edges_s <= train.times_s[-1])] = False
        if _is_credible(train, resolution_s):
            trains.append(train)
    return sorted(trains, key=lambda train: float(train.times_s[0]))


def _is_credible(train: PulseTrain, resolution: float) -> bool:
    """Noise can be followed too, but only with many repairs or with a jumpy period."""
    turns = np.flatnonzero(np.isfinite(train.times_s))
    if len(turns) < MIN_PULSES:
        return False
    periods = np.diff(train.times_s[turns]) / np.diff(turns)
    repaired = (train.extra + train.missing) / len(train.times_s)
    return repaired <= _MAX_REPAIRED_SHARE and bool(_steady(periods, resolution).mean() > 0.85)


def _steady(gaps: Floats, resolution: float) -> np.ndarray:
    """Whether each interval but the first is like the one before."""
    alike = np.abs(np.diff(gaps)) < 0.1 * gaps[1:] + resolution
    return np.asarray(alike & (gaps[1:] > 3.5 * resolution))


def _regular_runs(edges: Floats, resolution: float) -> list[tuple[int, int]]:
    """The first and last edge of each run of nearly equal intervals, the longest first."""
    steady = _steady(np.diff(edges), resolution)
    starts, stops = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2).T
    if steady.sum() < _LEAST_STEADY_SHARE * len(steady):
        return []
    longest = np.argsort(starts - stops, kind="stable")[:_MAX_SEEDS]
    runs = [(int(starts[i]), int(stops[i]) + 1) for i in longest]
    return [(first, last) for first, last in runs if last - first + 1 >= MIN_PULSES]


def _grow(
    edges: list[float], free: np.ndarray, first: int, last: int, resolution: float
) -> PulseTrain:
    middle = (first + last) // 2
    taken = np.flatnonzero(~free)
    begin = int(taken[taken < middle].max(initial=-1)) + 1
    end = int(taken[taken > middle].min(initial=len(edges)))
    near = edges[max(first, middle - 2) : min(last, middle + 2) + 1]
    period = (near[-1] - near[0]) / (len(near) - 1)
    later = _follow(edges[middle:end], period, resolution)
    earlier = _follow([-edge for edge in reversed(edges[begin : middle + 1])], period, resolution)
    times = np.concatenate((-np.array(earlier[:0:-1]), later))
    times[_displaced(times, max(timing_noise(times), resolution / 4))] = np.nan
    spanned = bisect_left(edges, times[-1]) - bisect_left(edges, times[0]) + 1
    return PulseTrain(times, extra=spanned - int(np.isfinite(times).sum()))


def _follow(edges: list[float], period: float, resolution: float) -> list[float]:
    """From the first edge on, take the edge nearest to where each next turn should end.

    An edge that is well off its time is taken for a change of speed only if none of the next
    few turns ends on time. Otherwise it is an extra pulse in the place of a missing one.
    """
    times, at, trend, usual_error = [edges[0]], 0, 0.0, 0.01 * period
    surprised = False
    while at + 1 < len(edges):
        wide = min(_TOLERANCE * period + resolution, 0.45 * period)
        narrow = min(2 * resolution + 0.005 * period + 5 * usual_error, wide)
        found = _next_pulse(edges, at, period, trend, narrow, _COASTED_TURNS) or _next_pulse(
            edges, at, period, trend, wide, _MAX_SKIPPED + 1
        )
        if not found:
            break
        at, turns, error = found
        surprised = abs(error) > narrow
        usual_error += 0.1 * (abs(error) / turns - usual_error)
        period += turns * trend + 0.5 * error / turns
        # Only a change that the sampling cannot explain is taken for acceleration.
        trend = 0.7 * trend + (0.15 * error / turns if abs(error) > 2 * resolution else 0.0)
        times += [math.nan] * (turns - 1) + [edges[at]]
    return _without_ragged_end(times[:-1] if surprised else times)


def _next_pulse(
    edges: list[float], at: int, period: float, trend: float, tolerance: float, most_turns: int
) -> tuple[int, int, float] | None:
    """The first edge that ends a turn on time: its index, the turns since `at`, and its error."""
    expected = edges[at]
    for turns in range(1, most_turns + 1):
        expected += period + turns * trend
        nearest = min(bisect_left(edges, expected, at + 1), len(edges) - 1)
        if nearest > at + 1 and expected - edges[nearest - 1] < edges[nearest] - expected:
            nearest -= 1
        if abs(edges[nearest] - expected) < tolerance:
            return nearest, turns, edges[nearest] - expected
    return None


def _without_ragged_end(times: list[float]) -> list[float]:
    """Drop last pulses that follow a long gap: a rotor coming to rest gives those, too."""
    while len(times) > 3 and np.isnan(times[-6:]).sum() > 1:
        times.pop()
    while math.isnan(times[-1]):
        times.pop()
    return times


def _fourth_differences(times: Floats) -> Floats:
    """How far each pulse, but the outer two at each end, lies from its neighbours' cubic."""
    return np.diff(times, 4) / 6


def timing_noise(times: Floats) -> float:
    """The standard deviation of pulse times about a smooth course."""
    off = _fourth_differences(times)
    off = off[np.isfinite(off)]
    if len(off) < 4:
        return 0.0
    return _MAD_TO_SIGMA * float(np.median(np.abs(off))) * 6 / math.sqrt(70)


def _displaced(times: Floats, noise: float) -> np.ndarray:
    """The pulses that a glitch has moved: each stands alone against its four neighbours."""
    if len(times) < 5:
        return np.zeros(len(times), dtype=bool)
    off = np.pad(np.nan_to_num(_fourth_differences(times)), 2)
    before, after = np.roll(off, 1), np.roll(off, -1)
    alone = (np.abs(off) >= np.abs(before)) & (np.abs(off) >= np.abs(after))
    return np.asarray(alone & (off * before < 0) & (off * after < 0) & (np.abs(off) > 8 * noise))
