"""Influence coefficients that are refined move by move, and the cautious step that they give."""

from collections.abc import Sequence

import numpy as np

from slowspin.balancing.least_squares import least_squares
from slowspin.core.arrays import Complexes, Floats
from slowspin.heads.geometry import Head

_MOST_DOUBT = 0.5  # of a head's coefficients: forgetting stops there
_RIDGE = 1e-4  # settles a tie between two heads in favour of the smaller move
_SWEEPS = 2000


class Estimator:
    """Recursive least squares for change = matrix @ move, with a covariance for each probe.

    Readings are weighted, so that the probes compare.
    """

    def __init__(self, probes: int, heads: int) -> None:
        self.matrix = np.zeros((probes, heads), complex)
        self.known = np.zeros(heads, bool)
        self._covariance = np.zeros((probes, heads, heads), complex)

    @property
    def gains(self) -> Floats:
        """Each head's rms effect on the probes."""
        return np.asarray(np.sqrt(np.mean(np.abs(self.matrix) ** 2, axis=0)))

    @property
    def sigmas(self) -> Floats:
        return np.asarray(np.sqrt(np.einsum("pjj->pj", self._covariance).real))

    def set_column(self, head: int, column: Complexes, variance: Floats) -> None:
        self.matrix[:, head] = column
        self._covariance[:, head, :] = self._covariance[:, :, head] = 0
        self._covariance[:, head, head] = variance
        self.known[head] = True

    def variance(self, move: Complexes) -> Floats:
        """How unsure each probe's predicted change is."""
        return np.asarray(np.maximum((move @ self._covariance @ move.conj()).real, 0.0))

    def doubt(self, share: float, forgetting: float = 1.0) -> None:
        """Let the past count less, and allow that the coefficients have wandered by `share`."""
        grown = self._covariance / forgetting + np.diag((share * self.gains) ** 2)
        sigmas = np.sqrt(np.einsum("pjj->pj", grown).real)
        shrink = np.minimum(1.0, _MOST_DOUBT * self.gains / np.maximum(sigmas, 1e-300))
        self._covariance = grown * shrink[:, :, None] * shrink[:, None, :]

    def update(self, move: Complexes, change: Complexes, noise: Floats) -> None:
        spread = self._covariance @ move.conj()
        gain = spread / (self.variance(move) + noise)[:, None]
        self.matrix += gain * (change - self.matrix @ move)[:, None]
        self._covariance -= gain[:, :, None] * spread.conj()[:, None, :]

    def free_move(self, reading: Complexes, usable: Sequence[int], *, cautious: bool) -> Complexes:
        """The best move of the usable heads, as if they had no limit."""
        rows = self._rows(usable, cautious)
        move = np.zeros(len(self.known), complex)
        baseline = np.r_[reading, np.zeros(len(usable))]
        move[list(usable)] = least_squares(rows, baseline).weights
        return move

    def best_move(
        self, reading: Complexes, heads: Sequence[Head], now: Complexes, usable: Sequence[int]
    ) -> Complexes:
        """Minimise the expected |reading + matrix @ move|² within the heads' reach.

        The expectation adds the variance of the prediction, which shortens a move while the
        coefficients are unsure. For one head at a time the cost is round, so its best reachable
        correction is the nearest to its best free one; taking the heads in turn converges.
        """
        move = self.free_move(reading, usable, cautious=True)
        rows = self._rows(usable, cautious=True)
        normal = rows.conj().T @ rows
        gradient = rows[: len(reading)].conj().T @ reading
        chosen = move[list(usable)]
        for _ in range(_SWEEPS):
            largest = 0.0
            for row, index in enumerate(usable):
                free = chosen[row] - (gradient[row] + normal[row] @ chosen) / normal[row, row]
                reached = heads[index].limit(now[index] + free) - now[index]
                largest = max(largest, abs(reached - chosen[row]) / heads[index].capacity)
                chosen[row] = reached
            if largest < 1e-6:
                break
        move[list(usable)] = chosen
        return move

    def _rows(self, usable: Sequence[int], cautious: bool) -> Complexes:
        index = list(usable)
        penalty = np.diag((_RIDGE * self.gains[index]) ** 2).astype(complex)
        if cautious:
            penalty += self._covariance.sum(axis=0).conj()[np.ix_(index, index)]
        return np.vstack([self.matrix[:, index], np.linalg.cholesky(penalty).conj().T])
