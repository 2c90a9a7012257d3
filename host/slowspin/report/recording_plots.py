"""The plots of a recording: polar, Bode, and the course of speed and 1X in time."""

from collections.abc import Iterator

import numpy as np

from slowspin.core.phasor import to_lag
from slowspin.core.units import rpm_from_rad_s
from slowspin.report.charts import Curve, amplitude_and_phase, line_chart, series_style
from slowspin.report.polar_plots import Plot, Series, polar_plot
from slowspin.signals.summary import Analysis, ChannelReading

_RPM = rpm_from_rad_s(1.0)
_MOST_POINTS = 400
_MOST_ORDERS = 6


def _caption(channel: ChannelReading) -> str:
    return channel.name + ("" if channel.unit.name == "none" else f" ({channel.unit.name})")


def recording_polars(analysis: Analysis) -> Iterator[Plot]:
    for index, channel in enumerate(analysis.channels):
        unit, run_up = channel.unit.si, analysis.run_up
        radius = channel.sigma and 1.73 * channel.sigma / unit  # the 95 % circle
        name = f"1X at {analysis.speed * _RPM:.0f} rpm"
        series = [Series(name, "found", [channel.phasor / unit], radius)]
        if run_up:
            marked = [c.speed for c in run_up.criticals if c.channel == channel.name]
            labels = {
                int(np.argmin(np.abs(run_up.speeds - speed))): f"{speed * _RPM:.0f}"
                for speed in (*marked, run_up.speeds[0], run_up.speeds[-1])
            }
            values = (run_up.phasors[:, index, 0] / unit).tolist()
            series.insert(0, Series("1X against rpm", "s0", values, labels=labels))
        yield polar_plot(_caption(channel), series, to_lag, "clockwise")


def against_speed(analysis: Analysis) -> Iterator[Plot]:
    run_up = analysis.run_up
    if run_up is None:
        return
    for index, channel in enumerate(analysis.channels):
        values = run_up.phasors[:, index] / channel.unit.si
        curves = [
            Curve(run_up.speeds * _RPM, Series(f"{k}X", series_style(n), values[:, n].tolist()))
            for n, k in enumerate(analysis.track.orders[:_MOST_ORDERS])
        ]
        marks = [c.speed * _RPM for c in run_up.criticals if c.channel == channel.name]
        labels = "speed (rpm)", "amplitude", "lag (°)"
        yield amplitude_and_phase(_caption(channel), curves, to_lag, labels, marks)


def against_time(analysis: Analysis) -> Iterator[Plot]:
    track = analysis.track
    starts = np.unique(np.linspace(0, len(track.speeds), _MOST_POINTS, endpoint=False).astype(int))
    counts = np.diff(starts, append=len(track.speeds))
    times, speeds = (np.add.reduceat(x, starts) / counts for x in (track.times_s, track.speeds))
    course = Curve(times, Series("speed", "s0", (speeds * _RPM).tolist()))
    yield line_chart("Speed", [course], ("time (s)", "rpm"))
    for index, channel in enumerate(() if analysis.run_up else analysis.channels):
        values = np.add.reduceat(track.phasors[:, index, 0], starts) / counts / channel.unit.si
        curve = Curve(times, Series("1X", "s0", values.tolist()), dots=True)
        labels = "time (s)", "amplitude", "lag (°)"
        yield amplitude_and_phase(_caption(channel), [curve], to_lag, labels)
