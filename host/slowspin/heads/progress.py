"""What a live display shows of a run with heads."""

from dataclasses import dataclass

from slowspin.heads.diagnosis import HeadFault
from slowspin.heads.geometry import Head, Positions


@dataclass(frozen=True, kw_only=True)
class Progress:
    """`one_x` is the latest block's, less runout, and empty while the rotor is at rest."""

    time: float
    speed: float
    one_x: tuple[complex, ...]
    heads: tuple[Head, ...]
    positions: Positions
    activity: str
    moves: int
    faults: tuple[HeadFault, ...] = ()
