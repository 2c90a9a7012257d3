"""Reduce phasors taken turn by turn to one reading a channel, and to a run-up if there is one."""

import math
from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.units import VibrationUnit, rpm_from_rad_s
from slowspin.signals.run_up import Critical, RunUp, bin_by_speed, find_criticals
from slowspin.signals.tachometer import Tachometer

RUN_UP_RATIO = 1.25
_BATCHES = 8
_UNSTEADY_DEGREES = 5.0
# A sweep slower than this many (ζω)² rad/s² leaves a resonance's shape nearly steady.
_SLOW_SWEEP = 0.6


@dataclass(frozen=True, eq=False)
class Track:
    """Phasors in SI against time and speed, shaped (time, channel, order). 1X comes first."""

    names: tuple[str, ...]
    units: tuple[VibrationUnit, ...]
    orders: tuple[int, ...]
    times_s: Floats
    speeds: Floats
    phasors: Complexes


@dataclass(frozen=True)
class ChannelReading:
    """One channel's orders in SI, with `unit` to show them in.

    `sigma` is the rms error of the complex 1X, and `phase_scatter` the rms swing of its angle
    from one eighth of the recording to another.
    """

    name: str
    unit: VibrationUnit
    orders: dict[int, complex]
    sigma: float | None
    phase_scatter: float | None

    @property
    def phasor(self) -> complex:
        return self.orders[1]


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a recording says. `channels` holds at `speed`, in rad/s."""

    speed: float
    channels: tuple[ChannelReading, ...]
    track: Track
    run_up: RunUp | None = None
    tachometer: Tachometer | None = None
    warnings: tuple[Caution, ...] = ()


def summarise(track: Track, *, speed: float | None = None) -> Analysis:
    """Average a steady recording. Read a run-up at `speed`, or else where it dwells."""
    slowest, fastest = float(track.speeds.min()), float(track.speeds.max())
    span = f"{rpm_from_rad_s(slowest):.0f} to {rpm_from_rad_s(fastest):.0f} rpm"
    if speed is not None and not 0.95 * slowest <= speed <= 1.05 * fastest:
        raise InputError(
            f"the recording runs at {span}, not at {rpm_from_rad_s(speed):g} rpm; "
            "correct the speed or the sample rate"
        )
    warnings, run_up = [], None
    used = np.arange(len(track.speeds))
    if fastest > RUN_UP_RATIO * slowest:
        run_up = _run_up(track)
        warnings += _too_fast(run_up.criticals)
        used = _turns_near(track.speeds, speed or _typical_speed(track.speeds))
    # Each turn lasts 1/speed, so this is the mean over time.
    mean_speed = float(1 / np.mean(1 / track.speeds[used]))
    if run_up and speed is None:
        message = (
            f"the speed runs from {span}. The readings are those at "
            f"{rpm_from_rad_s(mean_speed):.0f} rpm; choose another speed with --rpm."
        )
        warnings.append(Caution("run-up", message))
    channels = tuple(
        _reading(name, unit, track.orders, track.phasors[used, index])
        for index, (name, unit) in enumerate(zip(track.names, track.units, strict=True))
    )
    warnings += [
        Caution(
            "unsteady-phase",
            f"channel '{channel.name}': the 1X phase is unsteady, by "
            f"{math.degrees(channel.phase_scatter):.0f}° rms. Record for longer, at a steady "
            "speed and temperature, away from a critical speed.",
        )
        for channel in channels
        if channel.phase_scatter and math.degrees(channel.phase_scatter) > _UNSTEADY_DEGREES
    ]
    return Analysis(mean_speed, channels, track, run_up, warnings=tuple(warnings))


def _run_up(track: Track) -> RunUp:
    criticals = [
        critical
        for index, name in enumerate(track.names)
        for critical in find_criticals(
            name, track.times_s, track.speeds, track.phasors[:, index, 0]
        )
    ]
    return RunUp(*bin_by_speed(track.speeds, track.phasors), tuple(criticals))


def _too_fast(criticals: tuple[Critical, ...]) -> list[Caution]:
    for critical in criticals:
        rate = abs(critical.sweep_rate)
        if rate > _SLOW_SWEEP * (critical.damping * critical.speed) ** 2:
            message = (
                f"the critical speed near {rpm_from_rad_s(critical.speed):.0f} rpm was passed at "
                f"{rpm_from_rad_s(rate):.0f} rpm/s, too fast for it to build up. Its speed and "
                "damping allow for that, but the phasors near it are not the steady ones."
            )
            return [Caution("fast-sweep", message)]
    return []


def _typical_speed(speeds: Floats) -> float:
    """The speed held for a third of the turns if there is one, and else the mean."""
    ordered = np.sort(speeds)
    held = np.searchsorted(ordered, 1.02 * ordered) - np.arange(len(ordered))
    first = int(np.argmax(held))
    if held[first] >= len(speeds) / 3:
        return float(ordered[first + held[first] // 2])
    return float(1 / np.mean(1 / speeds))


def _turns_near(speeds: Floats, speed: float) -> np.ndarray:
    distance = np.abs(speeds - speed)
    third_nearest = np.sort(distance)[:3][-1]
    return np.flatnonzero(distance <= max(0.005 * speed, third_nearest))


def _reading(
    name: str, unit: VibrationUnit, orders: tuple[int, ...], phasors: Complexes
) -> ChannelReading:
    mean = phasors.mean(axis=0)
    by_order = {k: complex(x) for k, x in zip(orders, mean, strict=True) if np.isfinite(x)}
    count = min(_BATCHES, len(phasors) // 2)
    if count < 2 or not mean[0]:
        return ChannelReading(name, unit, by_order, None, None)
    # Neighbouring turns share their noise and their drift, so batches tell the scatter.
    batches = np.array([batch.mean() for batch in np.array_split(phasors[:, 0], count)])
    sigma = float(np.std(batches, ddof=1)) / math.sqrt(count)
    scatter = math.sqrt(np.mean(np.angle(batches / mean[0]) ** 2))
    return ChannelReading(name, unit, by_order, sigma, scatter)
