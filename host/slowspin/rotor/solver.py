"""The interface of the two solvers, and the banded solve that they share."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zgbsv

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.rotor.grid import Forcing, Grid

# Speeds are solved in batches of about this many nodes, which stay in the processor's cache.
_BATCH_NODES = 1024


class Solver(ABC):
    """The steady motion of a rotor's nodes under loads that vary as e^{st}."""

    grid: Grid

    def solve(
        self,
        roots: Complexes,
        spins: Floats,
        forcing: Forcing,
        nodes: NDArray[np.intp],
        frequencies: Floats,
    ) -> Complexes:
        """Displacements shaped (speeds, loads, nodes, whirl).

        Each s in `roots` has its spin, and the whirl frequency at which to take the material.
        """
        whirls = self.grid.whirls(forcing)
        motion = np.zeros((len(spins), len(forcing.points), len(nodes), 2), complex)
        step = max(1, _BATCH_NODES // len(self.grid.nodes))
        batches = [slice(start, start + step) for start in range(0, len(spins), step)]
        with np.errstate(all="ignore"):
            ratios = self.grid.modulus_ratios(frequencies, spins)[..., :whirls]
            impedances = np.reshape(
                self.grid.bearing_impedances(roots, spins), (-1, len(spins), 2, 2)
            )[..., :whirls, :whirls]
            self._prepare(forcing, whirls)
            for batch in batches:
                solved = self._solve(
                    roots[batch], spins[batch], ratios[batch], impedances[:, batch]
                )
                motion[batch, ..., :whirls] = solved[:, :, nodes].swapaxes(0, 1)
        if not np.isfinite(motion).all():
            raise _no_steady_motion()
        return motion

    @abstractmethod
    def _prepare(self, forcing: Forcing, whirls: int) -> None:
        """Work out what every batch shares."""

    @abstractmethod
    def _solve(
        self, roots: Complexes, spins: Floats, ratios: Complexes, impedances: Complexes
    ) -> Complexes:
        """One batch's displacements, shaped (loads, speeds, all nodes, whirls)."""


def solve_banded(bands: Complexes, right: Complexes, width: int) -> Complexes:
    """Solve every speed's system in one call, as blocks of one long banded matrix.

    Entry (i, j) of a speed's matrix is bands[speed, j, 2 width + i - j], which is LAPACK's layout
    with its room for pivoting. `right` is (loads, speeds, unknowns). Both are overwritten.
    """
    stacked = bands.reshape(-1, 3 * width + 1).T
    columns = right.reshape(len(right), -1).T
    *_, solution, failed = zgbsv(width, width, stacked, columns, overwrite_ab=1, overwrite_b=1)
    if failed:
        raise _no_steady_motion()
    return np.asarray(solution.T.reshape(right.shape))


def _no_steady_motion() -> InputError:
    return InputError(
        "the rotor has no steady motion at one of these speeds: nothing holds it, or it is "
        "exactly at an undamped critical speed; add bearings or damping, or move the speed"
    )
