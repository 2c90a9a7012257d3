"""What a rotor is made of. SI and radians; z runs along the shaft from its left end.

Unbalance, eccentricity and bow are phasors from the zero mark, as weights are.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from slowspin.core.arrays import Complexes, Floats

Matrix2 = tuple[tuple[float, float], tuple[float, float]]
NO_COEFFICIENTS: Matrix2 = ((0.0, 0.0), (0.0, 0.0))


@dataclass(frozen=True, kw_only=True)
class Material:
    """A shaft's material. With no `shear_factor`, Cowper's for a tube is used.

    Material damping follows Pritz's fractional-derivative law: strained at a frequency ω,
    E* = (E + damping_modulus (iω)^α) / (1 + damping_relaxation (iω)^α), α = `damping_order`.
    The shear modulus changes in proportion.
    """

    density: float
    youngs_modulus: float
    shear_modulus: float
    shear_factor: float | None = None
    damping_modulus: float = 0.0
    damping_order: float = 1.0
    damping_relaxation: float = 0.0

    @property
    def poisson_ratio(self) -> float:
        return self.youngs_modulus / (2 * self.shear_modulus) - 1

    def modulus_ratio(self, strain_frequency: ArrayLike) -> Complexes:
        """E*/E at a frequency (rad/s, either sign) as the turning shaft itself feels it."""
        power = (1j * np.asarray(strain_frequency, dtype=float)) ** self.damping_order
        stiffened = 1 + self.damping_modulus / self.youngs_modulus * power
        return np.asarray(stiffened / (1 + self.damping_relaxation * power), dtype=complex)


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A uniform tube. `external_damping` is in N s/m for each metre, against the ground."""

    length: float
    outer_diameter: float
    material: Material
    inner_diameter: float = 0.0
    external_damping: float = 0.0

    @property
    def area(self) -> float:
        return math.pi / 4 * (self.outer_diameter**2 - self.inner_diameter**2)

    @property
    def second_moment(self) -> float:
        return math.pi / 64 * (self.outer_diameter**4 - self.inner_diameter**4)

    @property
    def shear_factor(self) -> float:
        if self.material.shear_factor is not None:
            return self.material.shear_factor
        poisson = self.material.poisson_ratio
        bore = (self.inner_diameter / self.outer_diameter) ** 2
        tube = (1 + bore) ** 2
        return 6 * (1 + poisson) * tube / ((7 + 6 * poisson) * tube + (20 + 12 * poisson) * bore)


@dataclass(frozen=True, kw_only=True)
class Disc:
    """A rigid body on the shaft. `external_damping` is in N s/m, against the ground."""

    at: float
    mass: float
    polar_inertia: float = 0.0
    transverse_inertia: float = 0.0
    external_damping: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Bearing:
    """Eight coefficients: the force on the shaft is -K (x, y) - C (ẋ, ẏ).

    `stiffness` and `damping` each hold one ((xx, xy), (yx, yy)), or one for each of `speeds`.
    Between those speeds they are interpolated linearly, and outside they are held.
    """

    at: float
    stiffness: tuple[Matrix2, ...]
    damping: tuple[Matrix2, ...] = (NO_COEFFICIENTS,)
    speeds: tuple[float, ...] = ()

    @classmethod
    def isotropic(cls, at: float, stiffness: float, damping: float = 0.0) -> "Bearing":
        return cls(
            at=at,
            stiffness=(((stiffness, 0.0), (0.0, stiffness)),),
            damping=(((damping, 0.0), (0.0, damping)),),
        )

    @property
    def is_isotropic(self) -> bool:
        """Whether a circular orbit meets a force that turns with it."""
        tables = (*self.stiffness, *self.damping)
        return all(xx == yy and xy == -yx for (xx, xy), (yx, yy) in tables)

    def coefficients(self, speeds: ArrayLike) -> tuple[Floats, Floats]:
        """K and C, each of shape (speeds, 2, 2)."""
        wanted = np.atleast_1d(np.asarray(speeds, dtype=float))

        def interpolate(table: tuple[Matrix2, ...]) -> Floats:
            if len(table) == 1:
                return np.broadcast_to(np.array(table, dtype=float), (len(wanted), 2, 2))
            columns = np.reshape(table, (-1, 4)).T
            values = [np.interp(wanted, self.speeds, column) for column in columns]
            return np.stack(values, axis=-1).reshape(-1, 2, 2)

        return interpolate(self.stiffness), interpolate(self.damping)

    def scaled(self, *, stiffness: ArrayLike = 1.0, damping: ArrayLike = 1.0) -> "Bearing":
        """This bearing with each table times a number, or times a 2 by 2 array of them."""

        def times(table: tuple[Matrix2, ...], factor: ArrayLike) -> tuple[Matrix2, ...]:
            rows = (np.array(table) * np.asarray(factor)).tolist()
            return tuple(((xx, xy), (yx, yy)) for (xx, xy), (yx, yy) in rows)

        return replace(
            self, stiffness=times(self.stiffness, stiffness), damping=times(self.damping, damping)
        )


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where a probe looks or a coil pushes. `angle` counts from x toward y."""

    name: str
    at: float
    angle: float = 0.0


@dataclass(frozen=True, kw_only=True)
class BalancePlane:
    name: str
    at: float
    radius: float | None = None


@dataclass(frozen=True, kw_only=True)
class Unbalance:
    """`amount` is in kg m."""

    at: float
    amount: complex


@dataclass(frozen=True, kw_only=True)
class Eccentricity:
    """The shaft's centre of mass off its axis, in m: Σ coefficients[n] (z - start)^n."""

    start: float
    end: float
    coefficients: tuple[complex, ...]

    def at(self, z: Floats) -> Complexes:
        values = np.polyval(self.coefficients[::-1], z - self.start)
        return np.asarray(np.where((z >= self.start) & (z <= self.end), values, 0), dtype=complex)


@dataclass(frozen=True, kw_only=True)
class BowPoint:
    """How far the unloaded shaft lies from the line through its bearings, in m."""

    at: float
    amount: complex


@dataclass(frozen=True, kw_only=True)
class Load:
    """All that shakes a rotor once a turn."""

    unbalances: tuple[Unbalance, ...] = ()
    eccentricities: tuple[Eccentricity, ...] = ()
    bow: tuple[BowPoint, ...] = ()

    @property
    def positions(self) -> list[float]:
        spans = [end for span in self.eccentricities for end in (span.start, span.end)]
        return [*(point.at for point in self.unbalances), *(p.at for p in self.bow), *spans]


@dataclass(frozen=True, kw_only=True)
class Rotor:
    """A shaft and all that is on it. It turns from x toward y.

    At the keyphasor's pulse its zero mark points at `mark_angle` from x, with rotation.
    Left unstated, it is taken as 0.
    """

    segments: tuple[Segment, ...]
    discs: tuple[Disc, ...] = ()
    bearings: tuple[Bearing, ...] = ()
    probes: tuple[Place, ...] = ()
    planes: tuple[BalancePlane, ...] = ()
    coils: tuple[Place, ...] = ()
    load: Load = Load()
    mark_angle: float | None = None
    title: str = ""

    @property
    def length(self) -> float:
        return math.fsum(segment.length for segment in self.segments)

    @property
    def mark(self) -> complex:
        """What turns a phasor from the zero mark into one from the keyphasor's pulse."""
        return cmath.exp(1j * (self.mark_angle or 0))

    @property
    def mass(self) -> float:
        shaft = sum(part.material.density * part.area * part.length for part in self.segments)
        return shaft + sum(disc.mass for disc in self.discs)

    def with_bearings_scaled(self, *, stiffness: float = 1.0, damping: float = 1.0) -> "Rotor":
        scaled = (bearing.scaled(stiffness=stiffness, damping=damping) for bearing in self.bearings)
        return replace(self, bearings=tuple(scaled))
