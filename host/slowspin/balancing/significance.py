"""Darlow's significance factors: find dependent planes, and drop or tie them (6.58 to 6.74)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowspin.balancing.solution import finite
from slowspin.core.arrays import Complexes, Floats


@dataclass(frozen=True)
class Significance:
    """Each plane's factor, from 0 (dependent) to 1, and whether it reached the threshold.

    `dropped` and `tied` are planes by independent planes. Solve with `influence @ tied`, and
    mount `tied @ weights`; likewise for `dropped`.
    """

    factors: Floats
    independent: NDArray[np.bool_]
    dropped: Complexes
    tied: Complexes


def significance(influence: ArrayLike, *, threshold: float = 0.2) -> Significance:
    """Gram-Schmidt over the columns, the strongest first. A factor is the share that is new."""
    matrix = finite("influence", influence, 2)
    norms = np.linalg.norm(matrix, axis=0)
    factors = np.zeros(len(norms))
    independent = np.zeros(len(norms), bool)
    remainders = matrix.copy()
    # Rounded, so that planes of equal strength keep their order whatever the units.
    for plane in np.argsort(-np.round(norms / (norms.max() or 1.0), 9), kind="stable"):
        new = np.linalg.norm(remainders[:, plane])
        if norms[plane] <= 1e-12 * norms.max():
            continue
        factors[plane] = new / norms[plane]
        if factors[plane] >= max(threshold, 1e-9):
            independent[plane] = True
            direction = remainders[:, plane] / new
            remainders -= np.outer(direction, direction.conj() @ remainders)

    dropped = np.eye(len(norms), dtype=complex)[:, independent]
    tied = dropped.copy()
    # The conjugate turns a dependent plane's effect into phase with the plane that it follows.
    overlap = matrix[:, ~independent].conj().T @ matrix[:, independent]
    tied[~independent] = overlap / norms[independent] ** 2
    return Significance(factors, independent, dropped, tied)
