"""The parametric amplifier: its theory, its tuning and the estimators that use it."""

from slowspin.parametric.sine_rule import (
    calibration_correction,
    unbalance_axis,
    unbalance_by_sine_rule,
)

__all__ = ["calibration_correction", "unbalance_axis", "unbalance_by_sine_rule"]
