"""A recording's phasors as JSON, as tables for people, and as a table to export."""

import math
from collections.abc import Iterator

import numpy as np

from slowspin.core.phasor import Polar, to_lag
from slowspin.core.result import Cell, Table
from slowspin.core.units import rpm_from_rad_s
from slowspin.report.json_result import Json, table_json, warnings_json
from slowspin.signals.summary import Analysis, ChannelReading

_MAX_SPEED_POINTS = 1000


def analysis_json(analysis: Analysis) -> Json:
    track, tach = analysis.track, analysis.tachometer
    shown = np.unique(np.linspace(0, len(track.speeds) - 1, _MAX_SPEED_POINTS).astype(int))
    return {
        "rpm": rpm_from_rad_s(analysis.speed),
        "rpm_min": rpm_from_rad_s(float(track.speeds.min())),
        "rpm_max": rpm_from_rad_s(float(track.speeds.max())),
        "units": {
            "angle": "degrees",
            "vibration": {c.name: c.unit.name for c in analysis.channels},
        },
        "conventions": {"phase": "lag", "reference": _reference(analysis)},
        "channels": [_channel(channel) for channel in analysis.channels],
        "tachometer": tach
        and {
            "channel": tach.channel,
            "edge": tach.edge,
            "threshold": tach.threshold,
            "duty": tach.duty,
            "pulses": tach.pulses,
            "extra_pulses": tach.extra,
            "missing_pulses": tach.missing,
        },
        "criticals": table_json(_criticals_table(analysis)),
        "run_up": table_json(phasor_table(analysis)) if analysis.run_up else [],
        "speed": [
            {"time_s": float(track.times_s[i]), "rpm": rpm_from_rad_s(float(track.speeds[i]))}
            for i in shown
        ],
        **warnings_json(analysis.warnings),
    }


def analysis_tables(analysis: Analysis) -> list[Table]:
    return [t for t in (_readings_table(analysis), _criticals_table(analysis)) if t.rows]


def analysis_sentences(analysis: Analysis) -> list[str]:
    speeds, tach = analysis.track.speeds, analysis.tachometer
    slowest, fastest = (rpm_from_rad_s(float(speed)) for speed in (speeds.min(), speeds.max()))
    sentences = [
        f"Speed: {rpm_from_rad_s(analysis.speed):.1f} rpm, from {slowest:.1f} to {fastest:.1f}."
    ]
    if tach:
        level = "following its levels" if tach.threshold is None else f"{tach.threshold:.3g}"
        sentences.append(
            f"Tachometer: {tach.pulses} pulses, threshold {level}, "
            f"above it {float(f'{100 * tach.duty:.2g}'):g} % of the time."
        )
        resting = tach.duty if tach.edge == "rising" else 1 - tach.duty
        if resting > 0.7:
            other = "falling" if tach.edge == "rising" else "rising"
            sentences.append(
                f"The {tach.edge} edge ends the shorter level. If that level is the mark, "
                f"--edge {other} counts from its start."
            )
    return [
        *sentences,
        "Amplitudes are 0-peak unless the unit says otherwise. Phases are lag, from "
        f"{_reference(analysis)} to the next positive peak.",
    ]


def _reference(analysis: Analysis) -> str:
    tach = analysis.tachometer
    return f"the {tach.edge} edge of '{tach.channel}'" if tach else "the keyphasor"


def _channel(channel: ChannelReading) -> Json:
    def polar(value: complex) -> Json:
        return dict(zip(("amplitude", "phase"), to_lag(value / channel.unit.si), strict=True))

    sigma, scatter = channel.sigma, channel.phase_scatter
    return {
        "name": channel.name,
        **polar(channel.phasor),
        "unit": channel.unit.name,
        "standard_error": None if sigma is None else sigma / channel.unit.si,
        "phase_scatter": None if scatter is None else math.degrees(scatter),
        "orders": [{"order": k, **polar(value)} for k, value in channel.orders.items()],
    }


def _readings_table(analysis: Analysis) -> Table:
    def row(entry: Json, order: Json) -> tuple[Cell, ...]:
        error, scatter = entry["standard_error"], entry["phase_scatter"]
        known = order["order"] == 1 and error is not None
        return (
            entry["name"],
            f"{order['order']}X",
            str(Polar(order["amplitude"], order["phase"])),
            entry["unit"],
            float(f"{error:.2g}") if known else None,
            f"{scatter:.1f}°" if known else None,
        )

    return Table(
        "channels",
        f"Vibration at {rpm_from_rad_s(analysis.speed):.1f} rpm (amplitude@degrees)",
        ("channel", "order", "vibration", "unit", "error", "scatter"),
        tuple(row(e, order) for e in map(_channel, analysis.channels) for order in e["orders"]),
    )


def _criticals_table(analysis: Analysis) -> Table:
    units = {channel.name: channel.unit for channel in analysis.channels}
    return Table(
        "criticals",
        "Critical speeds",
        ("channel", "rpm", "damping", "amplification", "amplitude", "unit"),
        tuple(
            (
                c.channel,
                rpm_from_rad_s(c.speed),
                c.damping,
                c.amplification,
                c.amplitude / units[c.channel].si,
                units[c.channel].name,
            )
            for c in (analysis.run_up.criticals if analysis.run_up else ())
        ),
    )


def phasor_table(analysis: Analysis) -> Table:
    """A row for each speed, channel and order: one speed, or all those of a run-up."""
    return Table(
        "phasors",
        "Phasors against speed",
        ("rpm", "channel", "order", "amplitude", "phase", "unit"),
        tuple(
            (
                rpm_from_rad_s(speed),
                channel.name,
                k,
                *to_lag(x / channel.unit.si),
                channel.unit.name,
            )
            for speed, channel, k, x in _points(analysis)
        ),
    )


def _points(analysis: Analysis) -> Iterator[tuple[float, ChannelReading, int, complex]]:
    run_up = analysis.run_up
    for index, channel in enumerate(analysis.channels):
        for column, order in enumerate(analysis.track.orders):
            if run_up:
                for speed, x in zip(run_up.speeds, run_up.phasors[:, index, column], strict=True):
                    if np.isfinite(x):
                        yield float(speed), channel, order, complex(x)
            elif order in channel.orders:
                yield analysis.speed, channel, order, channel.orders[order]
