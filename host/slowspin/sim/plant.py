"""What a simulated rotor must offer. Sensors, converters and faults wrap it.

Implement `Plant` for any model at all, or `LinearPlant` to be simulated exactly and many times
faster. Probes and coils come in the order of the plant file's lists.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from slowspin.core.arrays import Complexes, Floats


@dataclass(frozen=True, kw_only=True)
class PlantInput:
    """One tick's inputs: mean coil forces (N), speed (rad/s) and the weights added in each plane.

    An unbalance is complex kg m, and pushes along x with speed² Re(unbalance e^{i angle}).
    """

    duration: float
    forces: Floats
    speed: float
    unbalances: Complexes


@dataclass(frozen=True, kw_only=True)
class PlantOutput:
    """The state at the tick's end: each probe's motion in SI, and the shaft's angle.

    `angle` is where the zero mark points, from x with rotation. It grows without wrapping.
    """

    motion: Floats
    angle: float


class Plant(Protocol):
    @property
    def planes(self) -> Sequence[str]: ...

    def step(self, inputs: PlantInput) -> PlantOutput: ...


@dataclass(frozen=True, kw_only=True)
class StateSpace:
    """With ψ the zero mark's angle from x, Ω the speed and w the weights in the planes:

        x' = a x + b forces + Re((Ω² (unbalance + planes w) + bow) e^{iψ})
        displacements = c x + Re(static_bow e^{iψ})

    The states must keep their meaning from one speed to the next.
    """

    a: Floats
    b: Floats
    c: Floats
    unbalance: Complexes
    planes: Complexes
    bow: Complexes | None = None
    static_bow: Complexes | None = None


@runtime_checkable
class LinearPlant(Protocol):
    @property
    def planes(self) -> Sequence[str]: ...

    def state_space(self, speed: float) -> StateSpace:
        """Called 100 times a simulated second. Return the same object while it still holds."""
