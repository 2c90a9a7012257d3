"""Cut a rotor into uniform pieces, with a node wherever something sits, and sample loads on it.

Both solvers work in whirl components. With x = Re(X e^{st}) and y = Re(Y e^{st}), the forward
part is (X + iY)/2 and the backward part (X - iY)/2. A round shaft keeps the two apart, and only
anisotropic bearings couple them. Unbalance and bow drive the forward part alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.rotor.checks import MAX_DEGREE, SAME_PLACE
from slowspin.rotor.description import BowPoint, Load, Rotor, Segment

MAX_PIECES = 20_000
WHIRL_SIGNS = np.array([1.0, -1.0])
_FROM_WHIRL = np.array([[1, 1], [-1j, 1j]])
_TO_WHIRL = np.array([[1, 1j], [1, -1j]]) / 2
_points, _weights = np.polynomial.legendre.leggauss(MAX_DEGREE + 1)
# Gauss points on [0, 1], enough to carry the highest polynomial eccentricity exactly.
POINTS, WEIGHTS = (_points + 1) / 2, _weights / 2


def to_whirl(matrices: ArrayLike) -> Complexes:
    """Matrices on (x, y) as matrices on (forward, backward)."""
    return np.asarray(np.einsum("ai,...ij,jb->...ab", _TO_WHIRL, np.asarray(matrices), _FROM_WHIRL))


def along(whirl: Complexes, angles: ArrayLike) -> Complexes:
    """The motion seen at `angles` from x, given (forward, backward) on the last axis."""
    turn = np.exp(1j * np.asarray(angles))
    return np.asarray(whirl[..., 0] / turn + whirl[..., 1] * turn)


def wave_numbers(segment: Segment, frequency: float) -> tuple[float, float]:
    """Upper bounds, in 1/m, on the bending wave number and on that of shear and rotary inertia."""
    material = segment.material
    inertia = material.density * segment.area * frequency**2 + segment.external_damping * frequency
    bending = (inertia / (material.youngs_modulus * segment.second_moment)) ** 0.25
    shear = inertia / (segment.shear_factor * material.shear_modulus * segment.area)
    # Backward synchronous whirl trebles the rotary inertia.
    rotary = 3 * material.density * frequency**2 / material.youngs_modulus
    return bending, max(shear, rotary) ** 0.5


@dataclass(frozen=True)
class Forcing:
    """Loads on a grid, one a row, in the frame of the keyphasor's pulse.

    `points` (loads, nodes) is kg m and `spread` (loads, pieces, POINTS) kg m a metre: both push
    with the square of the speed. `curvature` (loads, pieces, POINTS) is the bow's. `forces`
    (loads, nodes, whirls) is in newtons.
    """

    points: Complexes
    spread: Complexes
    curvature: Complexes
    forces: Complexes


class Grid:
    """Nodes and the pieces between them. `longest` gives the longest piece for a segment."""

    def __init__(
        self, rotor: Rotor, positions: Iterable[float], longest: Callable[[Segment], float]
    ) -> None:
        self.rotor = rotor
        ends = np.cumsum([segment.length for segment in rotor.segments])
        fixed = [*(disc.at for disc in rotor.discs), *(bearing.at for bearing in rotor.bearings)]
        stations = _distinct(np.clip([0, *ends, *fixed, *positions], 0, ends[-1]))
        spans = np.diff(stations)
        owners = np.searchsorted(ends, stations[:-1] + spans / 2)
        limits = np.array([longest(segment) for segment in rotor.segments])
        cuts = np.maximum(np.ceil(spans / limits[owners] - 1e-9), 1)
        if not cuts.sum() <= MAX_PIECES:
            raise InputError(
                f"this rotor at this speed needs more than the limit of {MAX_PIECES} elements; "
                "check the speed, and that sizes are in metres and moduli in Pa"
            )
        counts = cuts.astype(int)
        self.lengths: Floats = np.repeat(spans / counts, counts)
        self.nodes: Floats = np.concatenate([[0], np.cumsum(self.lengths)])
        owner = np.repeat(owners, counts)
        self.materials = list(dict.fromkeys(segment.material for segment in rotor.segments))
        numbers = {material: number for number, material in enumerate(self.materials)}
        self.material_index = np.array([numbers[part.material] for part in rotor.segments])[owner]
        sections = np.array([_section(segment) for segment in rotor.segments])[owner].T
        self.bending, self.shear, self.line_mass, self.line_inertia, self.line_damping = sections
        discs = np.zeros((4, len(self.nodes)))
        for disc, node in zip(rotor.discs, self.nodes_at(fixed[: len(rotor.discs)]), strict=True):
            discs[:, node] += (
                disc.mass,
                disc.transverse_inertia,
                disc.polar_inertia,
                disc.external_damping,
            )
        self.disc_mass, self.disc_transverse, self.disc_polar, self.disc_damping = discs
        self.bearing_nodes = self.nodes_at(fixed[len(rotor.discs) :])

    def nodes_at(self, positions: ArrayLike) -> NDArray[np.intp]:
        return np.asarray(np.searchsorted(self.nodes[:-1] + self.lengths / 2, positions))

    @property
    def samples(self) -> Floats:
        """The z of every piece's Gauss points."""
        return self.nodes[:-1, None] + self.lengths[:, None] * POINTS

    def whirls(self, forcing: Forcing) -> int:
        """1 if nothing can whirl backward, which halves the work, and else 2."""
        isotropic = all(bearing.is_isotropic for bearing in self.rotor.bearings)
        return 1 if isotropic and not forcing.forces[..., 1].any() else 2

    def modulus_ratios(self, frequencies: Floats, spins: Floats) -> Complexes:
        """E*/E, shaped (speeds, materials, whirls). The shaft is strained at ω ∓ Ω."""
        strain = frequencies[:, None] - WHIRL_SIGNS * spins[:, None]
        return np.stack([material.modulus_ratio(strain) for material in self.materials], axis=1)

    def bearing_impedances(self, roots: Complexes, spins: Floats) -> list[Complexes]:
        """Each bearing's K + sC on whirl components, shaped (speeds, 2, 2)."""
        tables = (bearing.coefficients(spins) for bearing in self.rotor.bearings)
        return [to_whirl(k + roots[:, None, None] * c) for k, c in tables]

    def forcing(self, loads: Sequence[Load]) -> Forcing:
        points = np.zeros((len(loads), len(self.nodes)), complex)
        samples = self.samples
        spread, curvature = np.zeros((2, len(loads), *samples.shape), complex)
        for row, load in enumerate(loads):
            nodes = self.nodes_at([unbalance.at for unbalance in load.unbalances])
            np.add.at(points[row], nodes, [unbalance.amount for unbalance in load.unbalances])
            for span in load.eccentricities:
                pieces = slice(*self.nodes_at([span.start, span.end]))
                spread[row, pieces] += self.line_mass[pieces, None] * span.at(samples[pieces])
            if load.bow:
                curvature[row] = bow_shape(self.rotor, load.bow, samples, derivative=2)
        mark = self.rotor.mark
        forces = np.zeros((*points.shape, 2), complex)
        return Forcing(points * mark, spread * mark, curvature * mark, forces)


def bow_shape(rotor: Rotor, bow: Sequence[BowPoint], z: Floats, derivative: int = 0) -> Complexes:
    """The least curved line through the bow's points and the bearings, straight beyond them."""
    if not bow:
        return np.zeros(np.shape(z), complex)
    from scipy.interpolate import CubicSpline

    known = {bearing.at: 0j for bearing in rotor.bearings} | {p.at: p.amount for p in bow}
    knots = sorted(known)
    spline = CubicSpline(knots, np.array([known[knot] for knot in knots]), bc_type="natural")
    inside = np.clip(z, knots[0], knots[-1])
    beyond = 0 if derivative else spline(inside, 1) * (z - inside)
    return np.asarray(spline(inside, derivative) + beyond, dtype=complex)


def _distinct(positions: Floats) -> Floats:
    ordered = np.unique(positions).tolist()
    kept = ordered[:1]
    for position in ordered:
        if position - kept[-1] > SAME_PLACE * ordered[-1]:
            kept.append(position)
    return np.array(kept)


def _section(segment: Segment) -> tuple[float, ...]:
    material, area, second_moment = segment.material, segment.area, segment.second_moment
    return (
        material.youngs_modulus * second_moment,
        segment.shear_factor * material.shear_modulus * area,
        material.density * area,
        material.density * second_moment,
        segment.external_damping,
    )
