"""From a tachometer and vibration channels to phasors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.units import VibrationUnit, rpm_from_rad_s
from slowspin.signals.channel import Channel
from slowspin.signals.edges import Edge
from slowspin.signals.orders import TurnOrders, turn_orders
from slowspin.signals.sensor import Scaling, Sensitivity, scaling
from slowspin.signals.shaft import Shaft
from slowspin.signals.summary import Analysis, Track, summarise
from slowspin.signals.tachometer import read_tachometer

MAX_ORDER = 64
MAX_PHASORS = 12_000_000
_LIKELY_RPM = (30, 600_000)
_MOST_MARKS = 4


def analyse(
    tach: Channel,
    channels: Sequence[Channel],
    *,
    orders: Sequence[int] = (1,),
    edge: Edge = "rising",
    threshold: float | None = None,
    sensitivities: Mapping[str, Sensitivity] | None = None,
    units: Mapping[str, VibrationUnit] | None = None,
    speed: float | None = None,
) -> Analysis:
    """Each channel's orders, with x = Σ Re(X_k e^{ikθ}) and θ = 0 at the tachometer's edge.

    `sensitivities` and `units` go by channel name. A unit of another quantity integrates or
    differentiates. `speed`, in rad/s, is where to read a run-up.
    """
    wanted = tuple(sorted({1, *orders}))
    if wanted[0] < 1 or wanted[-1] > MAX_ORDER or any(k != int(k) for k in wanted):
        raise InputError(f"orders must be whole numbers from 1 to {MAX_ORDER}")
    scalings = [
        scaling(c.name, c.unit, (sensitivities or {}).get(c.name), (units or {}).get(c.name))
        for c in channels
    ]
    tachometer = read_tachometer(tach, edge=edge, threshold=threshold)
    if not channels and not tachometer.pulsed:
        raise InputError(
            f"has no tachometer: its only channel, '{tach.name}', holds no pulses; balancing "
            "needs a channel with one pulse a turn beside the vibration"
        )
    if tachometer.pulses * len(channels) * len(wanted) > MAX_PHASORS:
        raise InputError(
            f"turns × channels × orders is past the limit of {MAX_PHASORS:,}; "
            "ask for fewer channels or orders"
        )
    shafts = _within(tachometer.shafts, channels)
    parts = [turn_orders(channels, shaft, wanted) for shaft in shafts]
    track = _track(channels, scalings, wanted, shafts, parts)
    summary = summarise(track, speed=speed)
    warnings = (
        *tachometer.warnings,
        *(warning for entry in scalings for warning in entry.warnings),
        *_channel_warnings(channels, parts, track),
        *_speed_warnings(track, len(shafts[0].pulses_s) - 2),
        *summary.warnings,
    )
    return replace(summary, tachometer=tachometer, warnings=warnings)


def analyse_track(
    track: Track,
    names: Sequence[str],
    orders: Sequence[int],
    sensitivities: Mapping[str, Sensitivity],
    units: Mapping[str, VibrationUnit],
    speed: float | None,
) -> Analysis:
    """The same as `analyse`, for phasors that a board has already taken."""
    wanted = tuple(sorted({1, *orders}))
    if not set(wanted) <= set(track.orders):
        held = ", ".join(map(str, track.orders))
        raise InputError(f"holds only the orders {held}; record raw samples for others")
    rows = [track.names.index(name) for name in names]
    phasors = track.phasors[:, rows][:, :, [track.orders.index(k) for k in wanted]]
    frequencies, shown = np.outer(track.speeds, wanted), []
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        stored = track.units[row]
        entry = scaling(name, stored.name, sensitivities.get(name), units.get(name))
        phasors[:, index] *= entry.gains(frequencies) / stored.si
        shown.append(entry.unit)
    chosen = Track(tuple(names), tuple(shown), wanted, track.times_s, track.speeds, phasors)
    return summarise(chosen, speed=speed)


def _within(shafts: Sequence[Shaft], channels: Sequence[Channel]) -> list[Shaft]:
    """The turns for which every channel has samples."""
    start = max((c.start_s - 1 / c.rate_hz for c in channels), default=-math.inf)
    end = min((c.end_s + 1 / c.rate_hz for c in channels), default=math.inf)
    kept = []
    for shaft in shafts:
        inside = (shaft.pulses_s >= start) & (shaft.pulses_s <= end)
        if inside.sum() >= 3:
            kept.append(Shaft(shaft.pulses_s[inside], shaft.periods_s[inside]))
    if not kept:
        raise InputError(
            "the channels share fewer than two turns with the tachometer; "
            "choose those recorded with it, using --channel"
        )
    return kept


def _track(
    channels: Sequence[Channel],
    scalings: Sequence[Scaling],
    orders: tuple[int, ...],
    shafts: Sequence[Shaft],
    parts: Sequence[TurnOrders],
) -> Track:
    speeds: Floats = math.tau / np.concatenate([shaft.periods_s[1:-1] for shaft in shafts])
    phasors = np.concatenate([part.phasors for part in parts])
    frequencies = np.outer(speeds, orders)
    for index, (channel, entry) in enumerate(zip(channels, scalings, strict=True)):
        aliased = frequencies >= math.pi * channel.rate_hz
        if aliased[:, 0].any():
            raise InputError(
                f"channel '{channel.name}' has under two samples a turn; "
                "record it faster, or leave it out with --channel"
            )
        phasors[:, index] *= channel.gain * entry.gains(frequencies)
        phasors[:, index][aliased] = np.nan
    return Track(
        names=tuple(channel.name for channel in channels),
        units=tuple(entry.unit for entry in scalings),
        orders=orders,
        times_s=np.concatenate([shaft.pulses_s[1:-1] for shaft in shafts]),
        speeds=speeds,
        phasors=phasors,
    )


def _channel_warnings(
    channels: Sequence[Channel], parts: Sequence[TurnOrders], track: Track
) -> Iterator[Caution]:
    for index, channel in enumerate(channels):
        name = f"channel '{channel.name}'"
        clipped = sum(part.clipped[index] for part in parts)
        if clipped:
            yield Caution(
                "clipping",
                f"{name} is clipped in {clipped:,} samples "
                f"({100 * clipped / len(channel.samples):.2g} %), so its 1X reads low. "
                "Lower the gain and record again.",
            )
        if not track.phasors[:, index, 0].any():
            yield Caution("dead-channel", f"{name} is constant; check its sensor and cable.")
        aliased = np.isnan(track.phasors[:, index]).any(axis=0)
        if aliased.any():
            yield Caution(
                "order-aliased",
                f"{name}: order {track.orders[int(np.argmax(aliased))]} and those above it are "
                "left out where they pass half the sample rate.",
            )


def _speed_warnings(track: Track, unbroken: int) -> Iterator[Caution]:
    """Signs of a wrong sample rate, or of several pulses a turn in the first `unbroken` turns."""
    rpm = rpm_from_rad_s(float(np.median(track.speeds)))
    if not _LIKELY_RPM[0] <= rpm <= _LIKELY_RPM[1]:
        yield Caution(
            "unlikely-speed",
            f"the speed comes out as {rpm:.3g} rpm. If that is wrong, so is the sample rate: "
            "give --rate, or the time column's unit, as in `time (ms)`.",
        )
    for index, name in enumerate(track.names):
        if marks := _marks_suggested(track.phasors[:unbroken, index, 0]):
            yield Caution(
                "several-marks",
                f"channel '{name}' vibrates mostly once in {marks} pulses. If the tachometer gives "
                f"{marks} a turn, the speed and these phasors are wrong: leave it one mark.",
            )
            return


def _marks_suggested(phasors: Complexes) -> int | None:
    """With m pulses a turn, the true 1X turns these phasors by a whole circle every m pulses."""
    if len(phasors) < 6 * _MOST_MARKS:
        return None
    pulse, power = np.arange(len(phasors)), float(np.mean(np.abs(phasors) ** 2))
    steady = abs(phasors.mean())
    lines = {
        marks: abs(np.mean(phasors * np.exp(-1j * math.tau * pulse / marks)))
        for marks in range(2, _MOST_MARKS + 1)
    }
    # Each turn's window passes only this share of a slower wave.
    sizes = {marks: line / np.sinc(1 - 1 / marks) ** 2 for marks, line in lines.items()}
    marks = max(sizes, key=sizes.__getitem__)
    noise = math.sqrt(max(power - lines[marks] ** 2 - steady**2, 0) / len(phasors))
    return marks if sizes[marks] > 2 * steady and lines[marks] > 6 * noise else None
