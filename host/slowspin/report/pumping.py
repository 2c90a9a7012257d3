"""A pump plan as tables, and as curves against detuning."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from slowspin.core.result import Table
from slowspin.core.units import MM, hz_from_rad_s
from slowspin.parametric.amplifier import pump_threshold
from slowspin.parametric.curves import response_branches
from slowspin.parametric.plan import ModePlan, PumpPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RESONANCES_SHOWN = 6
_DETUNINGS = np.linspace(-3, 3.5, 400)  # in damping ratios
_PHASE_OFF_PEAK = math.pi / 4  # at the peak itself the phase sensitivity is nil


def _detuning(mode: ModePlan) -> float:
    return mode.tuning.response_frequency / mode.channel.mode.frequency - 1


def plan_tables(plan: PumpPlan) -> list[Table]:
    points = Table(
        "modes",
        "Operating points (amplitudes at the probe that moves most)",
        (
            "mode",
            "response_hz",
            "detuning_percent",
            "loop_lag_degrees",
            "target_mm",
            "expected_mm",
            "worst_mm",
        ),
        tuple(
            (
                mode.channel.number,
                hz_from_rad_s(mode.tuning.response_frequency),
                100 * _detuning(mode),
                -math.degrees(cmath.phase(mode.amplifier.loop)),
                mode.tuning.amplitude / MM,
                mode.expected / MM,
                mode.tuning.worst_amplitude / MM,
            )
            for mode in plan.modes
        ),
    )
    gains = Table(
        "gains",
        "Modal gains, in SI",
        ("mode", "threshold", "pump", "blend", "cubic", "trial_force", "peak_coil_force_n"),
        tuple(
            (
                mode.channel.number,
                pump_threshold(mode.channel.mode.frequency, mode.channel.mode.damping),
                mode.tuning.pump,
                mode.tuning.blend,
                mode.tuning.cubic,
                abs(mode.tuning.trial_force),
                mode.tuning.peak_force,
            )
            for mode in plan.modes
        ),
    )
    resonances = Table(
        "resonances",
        "The nearest resonances",
        ("pumping_mode", "cause", "meets", "spin_hz", "margin_hz", "struck"),
        tuple(
            (
                one.pumped,
                one.cause,
                one.victim,
                one.speed and round(hz_from_rad_s(one.speed), 3),
                round(hz_from_rad_s(one.margin), 3),
                one.clearance < 1,
            )
            for place, one in enumerate(plan.resonances)
            if place < _RESONANCES_SHOWN or one.clearance < 1
        ),
    )
    return [points, gains, resonances]


def plan_picture(plan: PumpPlan, file_format: str) -> bytes:
    from slowspin.report.charts import chart_file

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(3, len(plan.modes), sharex="col", squeeze=False)
        for column, mode in zip(grid.T, plan.modes, strict=True):
            _draw_mode(column, mode)
        labels = ("amplitude (mm)", "µm for 1 % more unbalance", "µm for 1° more lag")
        for axes, label in zip(grid[:, 0], labels, strict=True):
            axes.set_ylabel(label)
        handles, names = grid[0, 0].get_legend_handles_labels()
        named = dict(zip(names, handles, strict=True))
        figure.legend(named.values(), named, loc="outside lower center", ncols=3, frameon=False)
        figure.suptitle("Steady response and its sensitivities, with the blend 45° past its peak")
        figure.align_ylabels()

    return chart_file(draw, (max(7.6, 3.6 * len(plan.modes)), 7.0), file_format)


def _draw_mode(column: Sequence["Axes"], mode: ModePlan) -> None:
    from slowspin.report.charts import COLOURS

    amplifier = replace(mode.amplifier, blend_phase=mode.amplifier.blend_phase + _PHASE_OFF_PEAK)
    centre = _detuning(mode) + amplifier.damping
    detunings = centre + _DETUNINGS * min(amplifier.damping, 0.1)
    # To mm, to µm for 1 %, and to µm for a degree.
    scales = np.abs(mode.channel.probe_shape).max() * np.array([1e3, 1e4, math.radians(1e6)])
    drawn = []
    for branch in response_branches(amplifier, detunings.tolist()):
        rows = [(abs(s.amplitude), s.size_sensitivity, s.phase_sensitivity) for s in branch.states]
        drawn.append(np.array(rows) * scales)
        for axes, values in zip(column, drawn[-1].T, strict=True):
            axes.plot(
                100 * np.array(branch.detunings),
                values,
                color=COLOURS["s0" if branch.stable else "found"],
                linestyle="-" if branch.stable else "--",
                label="stable" if branch.stable else "unstable",
            )
    for axes in column:
        axes.axvline(100 * _detuning(mode), color=COLOURS["s5"], linestyle=":", label="chosen")
    # The sensitivities are infinite at a fold.
    for axes, values in zip(column[1:], np.vstack(drawn).T[1:], strict=True):
        if reach := 1.5 * np.percentile(np.abs(values), 95):
            axes.set_ylim(-reach, reach)
    frequency = hz_from_rad_s(amplifier.frequency)
    column[0].set(title=f"Mode {mode.channel.number}, {frequency:.4g} Hz", ylim=(0, None))
    column[-1].set_xlabel("detuning (% of the natural frequency)")
