"""One run's readings beside a rotor, and the unbalances that could explain them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.typing import ArrayLike, NDArray

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.rotor.description import Eccentricity, Load, Rotor, Unbalance
from slowspin.rotor.steady import checked_speeds

# A reading's error grows with its size. A small reading still has some, in proportion to the
# vibration at its speed, which is taken as no less than this share of the run's typical vibration.
_NOISE_FLOOR = 0.1


@dataclass(frozen=True)
class Measured:
    """`readings` is (speeds, the rotor's probes), in m. NaN marks a reading not taken."""

    speeds: Floats
    readings: Complexes

    @classmethod
    def of(cls, rotor: Rotor, speeds: ArrayLike, readings: ArrayLike) -> "Measured":
        spins, values = checked_speeds(speeds), np.atleast_2d(np.asarray(readings, dtype=complex))
        if values.shape != (len(spins), len(rotor.probes)):
            raise InputError(
                f"readings must be {len(spins)} speeds by {len(rotor.probes)} probes, "
                f"not of shape {values.shape}"
            )
        if np.isinf(values).any() or np.isnan(values).all(axis=1).any() or not spins.all():
            raise InputError("every speed must be above zero and have a finite reading")
        return cls(spins, values)

    @property
    def taken(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.readings))

    @property
    def scales(self) -> Floats:
        """What each taken reading's error is proportional to."""
        levels = np.sqrt(np.nanmean(np.abs(self.readings) ** 2, axis=1))
        levels = np.maximum(levels, _NOISE_FLOOR * np.median(levels) or levels.max() or 1.0)
        return np.asarray(np.hypot(np.abs(self.readings), levels[:, None] / 3)[self.taken])

    def equations(self, coefficients: Complexes) -> tuple[Complexes, Complexes]:
        """The taken rows of (speeds, probes, unknowns) and their readings, each over its scale."""
        scales = self.scales
        return coefficients[self.taken] / scales[:, None], self.readings[self.taken] / scales


def legendre_powers(rotor: Rotor, degree: int) -> Floats:
    """Column n holds the powers of z in the n-th Legendre polynomial over the shaft."""
    powers = np.zeros((degree + 1, degree + 1))
    for order in range(degree + 1):
        basis = Legendre.basis(order, domain=[0, rotor.length])
        powers[: order + 1, order] = basis.convert(kind=Polynomial).coef
    return powers


def eccentricity_loads(rotor: Rotor, degree: int) -> list[Load]:
    """A metre of eccentricity: of the shaft as each Legendre polynomial, then of each disc."""
    spans = (
        Eccentricity(start=0, end=rotor.length, coefficients=tuple(column))
        for column in legendre_powers(rotor, degree).T.tolist()
    )
    return [
        *(Load(eccentricities=(span,)) for span in spans),
        *(Load(unbalances=(Unbalance(at=disc.at, amount=disc.mass),)) for disc in rotor.discs),
    ]


def plausible_loads(rotor: Rotor) -> list[Load]:
    """Loads of like size that span what a real rotor may carry, old weights in its planes too."""
    share = rotor.mass / (len(rotor.planes) + 1)
    weights = (Unbalance(at=plane.at, amount=share) for plane in rotor.planes)
    return [*eccentricity_loads(rotor, 5), *(Load(unbalances=(weight,)) for weight in weights)]
