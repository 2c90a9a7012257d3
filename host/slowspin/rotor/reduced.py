"""A rotor on a few shapes: small enough for eigenvalues and for the virtual rig.

The shapes are the low modes of one bending plane at rest, plus the static deflections under a
force at each bearing and under those modes' gyroscopic moments. The added shapes let the same
basis follow bearings that are anisotropic, damped, speed-dependent or being fitted.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, splu

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.units import rad_s_from_rpm, rpm_from_rad_s
from slowspin.rotor.checks import check_rotor
from slowspin.rotor.description import Bearing, Rotor, Segment
from slowspin.rotor.finite_elements import FiniteElements, element_length_for
from slowspin.rotor.grid import WHIRL_SIGNS, Grid, to_whirl
from slowspin.rotor.steady import MAX_SPEED

MAX_MODES = 40
_LEAST_ELEMENTS = 100  # so that a shape can be read between nodes by linear interpolation
_MOST_ELEMENTS = 2000
_ROUNDING = 1e-3


def _matrix(diagonals: Floats) -> Any:
    size = len(diagonals)
    return sparse.dia_array((diagonals.T, np.arange(3, -4, -1)), shape=(size, size)).tocsc()


class _Plane:
    """One bending plane at rest, on its bearings' mean stiffness."""

    def __init__(self, rotor: Rotor, frequency: float) -> None:
        check_rotor(rotor)
        length = rotor.length

        def longest(segment: Segment) -> float:
            wanted = element_length_for(segment, frequency)
            return min(max(wanted, length / _MOST_ELEMENTS), length / _LEAST_ELEMENTS)

        places = [entry.at for kind in (rotor.probes, rotor.coils, rotor.planes) for entry in kind]
        self.elements = FiniteElements(Grid(rotor, [*places, *rotor.load.positions], longest))
        grid = self.elements.grid
        # A spring on every mass holds a free rotor still, and shifts every ω² by the same amount.
        self.shift = float(grid.bending.min() / (rotor.mass * length**3))
        held = np.sum(self.elements.stiffness, axis=0) + self.shift * self.elements.mass
        for bearing, node in zip(rotor.bearings, grid.bearing_nodes, strict=True):
            held[2 * node, 3] += np.abs(np.diagonal(bearing.stiffness, axis1=1, axis2=2)).mean()
        self.stiffness, self.mass = _matrix(held), _matrix(self.elements.mass)

    def modes(self, count: int) -> tuple[Floats, Floats]:
        start = np.random.default_rng(0).standard_normal(self.mass.shape[0])
        try:
            squares, shapes = eigsh(self.stiffness, count, self.mass, sigma=0, v0=start)
        except RuntimeError:
            raise InputError(
                "the rotor's modes cannot be found; check that its sizes are in metres and its "
                "moduli in Pa"
            ) from None
        order = np.argsort(squares)
        return np.sqrt(np.maximum(squares[order] - self.shift, 0)), shapes[:, order]

    def resolved(self, frequency: float) -> float:
        """A mode's frequency or, if that is only the rounding of a free motion's, the shaft's."""
        scale = float(self.shift**0.5)
        return frequency if frequency > _ROUNDING * scale else scale


def _free_motions(rotor: Rotor) -> int:
    """A bearing with no stiffness is only a damper, and holds nothing."""
    return max(0, 2 - len({one.at for one in rotor.bearings if np.any(one.stiffness)}))


def frequency_of_mode(rotor: Rotor, number: int) -> float:
    """Roughly where a bending plane's mode lies at rest, in rad/s, skipping free motions."""
    free = _free_motions(rotor)
    plane = _Plane(rotor, 0.0)
    return plane.resolved(float(plane.modes(min(number, MAX_MODES) + free)[0][-1]))


def default_top_speed(rotor: Rotor) -> float:
    """A round rpm past the third mode, unless that lies far beyond what the first suggests."""
    first, third = frequency_of_mode(rotor, 1), frequency_of_mode(rotor, 3)
    top = min(1.25 * third, 20 * first, MAX_SPEED / 2)
    return rad_s_from_rpm(float(f"{rpm_from_rad_s(top):.2g}"))


class ReducedRotor:
    """Accurate for whirl and spin up to `top`, in rad/s, and statically at `forced` positions.

    `shapes` is (nodes, displacement and rotation, shapes). The shapes have unit mass.
    No resonance lies far below `slowest`.
    """

    def __init__(self, rotor: Rotor, top: float, forced: Sequence[float] = ()) -> None:
        plane = _Plane(rotor, top)
        self.rotor, self.elements, self.grid = rotor, plane.elements, plane.elements.grid
        for count in (6, 16, MAX_MODES + 2):
            frequencies, modes = plane.modes(count)
            if (low := int((frequencies < 2 * top).sum())) <= count - 2:
                break
        else:
            raise InputError(
                f"the rotor has more than the limit of {MAX_MODES} modes up to twice this speed; "
                "ask for a lower speed, or check that sizes are in metres"
            )
        self.slowest = plane.resolved(0.0 if _free_motions(rotor) else float(frequencies[0]))
        nodes = np.unique([*self.grid.bearing_nodes, *self.grid.nodes_at(forced)]).astype(int)
        pushes = np.zeros((len(modes), len(nodes)))
        pushes[2 * nodes, range(len(nodes))] = 1
        moments = _matrix(self.elements.polar) @ modes[:, :low]
        static = splu(plane.stiffness).solve(np.hstack([pushes, moments]))
        highest = 1e4 * max(top, frequencies[0])
        basis = _independent(np.hstack([modes[:, : low + 2], static]), plane, highest)
        self.shapes: Floats = basis.reshape(len(self.grid.nodes), 2, -1)

        def project(diagonals: Floats) -> Floats:
            return np.asarray(basis.T @ (_matrix(diagonals) @ basis))

        self.damping, self.polar = project(self.elements.damping), project(self.elements.polar)
        self.stiffness = np.array([project(part) for part in self.elements.stiffness])
        self.frequencies = np.sqrt(np.einsum("ij,ij->j", basis, plane.stiffness @ basis))
        self.at_bearings: Floats = self.shapes[self.grid.bearing_nodes, 0]

    @property
    def has_material_damping(self) -> bool:
        return any(material.damping_modulus for material in self.grid.materials)

    def at(self, positions: Sequence[float]) -> Floats:
        """Each shape's displacement at places that the rotor lists: (positions, shapes)."""
        return np.asarray(self.shapes[self.grid.nodes_at(positions), 0])

    def bearing_matrices(self, spin: float, bearings: Sequence[Bearing]) -> Floats:
        """Stiffness and damping, each (x or y, x or y, shapes, shapes)."""
        tables = np.reshape([bearing.coefficients(spin) for bearing in bearings], (-1, 2, 2, 2))
        return np.asarray(np.einsum("bkxy,bi,bj->kxyij", tables, *[self.at_bearings] * 2))

    def system(
        self, spin: float, frequency: float, bearings: Sequence[Bearing] | None = None
    ) -> Complexes:
        """The first-order matrix on whirl components, with the material as at `frequency`.

        The state is, for each whirl, the shapes' amplitudes times their frequencies, then their
        rates. That scaling keeps the low roots accurate beside very high ones.
        """
        held = self.bearing_matrices(spin, self.rotor.bearings if bearings is None else bearings)
        stiffness, damping = to_whirl(held.transpose(0, 3, 4, 1, 2)).transpose(0, 3, 1, 4, 2)
        ratios = self.grid.modulus_ratios(np.array([frequency]), np.array([spin]))[0]
        size = len(self.frequencies)
        system = np.zeros((2, 2, size, 2, 2, size), complex)
        for whirl, sign in enumerate(WHIRL_SIGNS):
            stiffness[whirl, :, whirl] += np.tensordot(ratios[:, whirl], self.stiffness, 1)
            damping[whirl, :, whirl] += self.damping - 1j * sign * spin * self.polar
            system[whirl, 0, :, whirl, 1] = np.diag(self.frequencies)
        system[:, 1, :, :, 0] = -stiffness / self.frequencies
        system[:, 1, :, :, 1] = -damping
        return system.reshape(4 * size, 4 * size)


def _independent(shapes: Floats, plane: _Plane, highest: float) -> Floats:
    """Shapes of unit mass that span the given ones, and that mass and stiffness do not couple."""
    kept = np.zeros((len(shapes), 0))
    for shape in shapes.T:
        before = shape @ (plane.stiffness @ shape)
        for _ in range(2):  # the second pass removes what rounding left of the first
            shape = shape - kept @ (kept.T @ (plane.stiffness @ shape))
        if (energy := shape @ (plane.stiffness @ shape)) > 1e-12 * before:
            kept = np.column_stack([kept, shape / np.sqrt(energy)])
    masses, mixes = np.linalg.eigh(kept.T @ (plane.mass @ kept))
    # A shape with next to no mass still yields, so it stays, with enough mass to be computed.
    return np.asarray((kept @ mixes / np.sqrt(np.maximum(masses, highest**-2)))[:, ::-1])
