"""A series of measurements and the model fitted to them, for a report to plot."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Trace:
    """Values are already in the units that the labels name. Complex ones are library phasors.

    `fitted` lies on `fitted_x`, or on `x` if that is empty. `marks` are places on x to rule.
    Traces with one title share a chart, as before and after, and `name` tells them apart.
    """

    title: str
    x_label: str
    y_label: str
    x: tuple[float, ...]
    measured: tuple[complex, ...]
    fitted: tuple[complex, ...] = ()
    fitted_x: tuple[float, ...] = ()
    marks: tuple[float, ...] = ()
    name: str = "measured"
