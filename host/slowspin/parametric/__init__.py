"""The parametric amplifier: its theory, its tuning and the estimators that use it."""

from slowspin.parametric.amplifier import (
    Amplifier,
    PumpPath,
    SteadyState,
    diagonal_ratios,
    pump_threshold,
)
from slowspin.parametric.curves import response_branches
from slowspin.parametric.plan import plan_pumping
from slowspin.parametric.sine_rule import (
    calibration_correction,
    unbalance_axis,
    unbalance_by_sine_rule,
)
from slowspin.parametric.speed_screen import Resonance, propose_speed, screen_speed

__all__ = [
    "Amplifier",
    "PumpPath",
    "Resonance",
    "SteadyState",
    "calibration_correction",
    "diagonal_ratios",
    "plan_pumping",
    "propose_speed",
    "pump_threshold",
    "response_branches",
    "screen_speed",
    "unbalance_axis",
    "unbalance_by_sine_rule",
]
