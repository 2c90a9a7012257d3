"""What the user knows about a rig's balancing heads, and how they are to be run. SI."""

from dataclasses import dataclass
from typing import Literal

HeadKind = Literal["polar", "cartesian"]


@dataclass(frozen=True, kw_only=True)
class RigHead:
    """`capacity` is in kg m, and `max_rate` in steps a second.

    `directions` are unit phasors: where each ring's weight points at its index, or the way each
    slider goes on a forward step. `sense` is 1 if forward turns a ring with rotation, else -1.
    `home` is an axis' position at its index.
    """

    name: str
    plane: str
    kind: HeadKind
    channel: int
    capacity: float
    steps: int
    max_rate: int
    directions: tuple[complex, complex]
    sense: int = -1
    home: int = 0
    backlash: int = 0
    self_locking: bool = True


@dataclass(frozen=True, kw_only=True)
class ActiveSettings:
    """Levels are weighted readings: each probe in its own unit, times its `weighting`."""

    weighting: tuple[float, ...] = ()
    dead_band: float | None = None
    hysteresis: float = 2.0
    tolerance: float | None = None
    test_share: float = 0.02
    forgetting: float = 0.8
    move_s: float = 2.0
    settle_s: float | None = None
    measure_s: float = 2.0
    home_below: float = 0.0
