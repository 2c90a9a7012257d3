"""Least squares and min-max under limits, as second-order cone programs for Clarabel."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from slowspin.balancing.solution import LimitsConflict, each
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError

_SLACK = 1e-7


@dataclass(frozen=True)
class Rows:
    """The complex values `offset + matrix @ weights`."""

    matrix: Complexes
    offset: Complexes

    def sizes(self, weights: Complexes) -> Floats:
        return np.abs(self.offset + self.matrix @ weights)

    def take(self, chosen: ArrayLike) -> "Rows":
        index = np.asarray(chosen)
        return Rows(self.matrix[index], self.offset[index])


@dataclass(frozen=True)
class Limits:
    """The largest size of each residual, then of each weight. Infinity is no limit."""

    residuals: Rows
    sizes: Floats

    @classmethod
    def of(
        cls,
        influence: Complexes,
        baseline: Complexes,
        max_residual: ArrayLike | None,
        max_weight: ArrayLike | None,
    ) -> "Limits":
        readings, planes = influence.shape
        sizes = np.r_[
            each("max_residual", max_residual, readings, np.inf),
            each("max_weight", max_weight, planes, np.inf),
        ]
        if not sizes.all():
            raise InputError("a limit must be more than zero; leave the plane or reading out")
        return cls(Rows(influence, baseline), sizes)

    def usage(self, weights: Complexes) -> Floats:
        return np.asarray(np.r_[self.residuals.sizes(weights), np.abs(weights)] / self.sizes)

    def are_met(self, weights: Complexes) -> bool:
        return bool(self.usage(weights).max() <= 1 + _SLACK)

    def rows(self) -> Rows:
        """The finite limits, scaled so that each says |row| <= 1."""
        planes = self.residuals.matrix.shape[1]
        matrix = np.vstack([self.residuals.matrix, np.eye(planes)]) / self.sizes[:, None]
        offset = np.r_[self.residuals.offset, np.zeros(planes)] / self.sizes
        return Rows(matrix, offset).take(np.isfinite(self.sizes))


def minimise(norm: Literal["peak", "squares"], goal: Rows, limits: Limits) -> Complexes:
    """The weights that make the goal's rows smallest within the limits."""
    weights = _solve(norm, goal, limits.rows())
    if weights is None or limits.usage(weights).max() > 1 + 1e-4:
        raise _conflict(limits)
    # The solver may overstep by its tolerance, and a stated limit is to hold exactly.
    caps = limits.sizes[-len(weights) :]
    return weights / np.maximum(1.0, np.abs(weights) / caps)


def _conflict(limits: Limits) -> InputError:
    """Find which limits bind when the residuals come as near to theirs as they can."""
    readings = len(limits.residuals.offset)
    on_reading = np.flatnonzero(np.isfinite(limits.sizes)) < readings
    rows = limits.rows()
    nearest = (
        _solve("peak", rows.take(on_reading), rows.take(~on_reading)) if on_reading.any() else None
    )
    if nearest is None or limits.usage(nearest)[:readings].max() < 1 - 1e-3:
        return InputError("the cone solver failed; check the coefficients for dependent planes")
    usage = limits.usage(nearest)
    factor = float(usage[:readings].max())
    return LimitsConflict(
        np.flatnonzero(usage[:readings] > 0.999 * factor).tolist(),
        np.flatnonzero(usage[readings:] > 0.999).tolist(),
        factor,
    )


def _solve(norm: Literal["peak", "squares"], goal: Rows, bounded: Rows) -> Complexes | None:
    """Minimise t with the goal inside t and every bounded row inside 1. None if infeasible."""
    import clarabel

    # SI coefficients span many decades, so the solver sees unit columns and a unit goal.
    size = float(np.abs(goal.offset).max()) or 1.0
    columns = np.abs(np.vstack([goal.matrix / size, bounded.matrix])).max(axis=0)
    columns[columns == 0] = 1.0
    goal = Rows(goal.matrix / size / columns, goal.offset / size)
    bounded = Rows(bounded.matrix / columns, bounded.offset)

    if norm == "squares":
        # Only the part of the baseline that the planes can reach matters.
        q, r = np.linalg.qr(goal.matrix)
        goal = Rows(r, q.conj().T @ goal.offset)
    matrix, offset = _three_row_cones(goal, along_t=1.0, constant=0.0)
    dimensions = [3] * len(goal.offset)
    if norm == "squares":
        one_head = (np.arange(len(offset)) % 3 > 0) | (np.arange(len(offset)) == 0)
        matrix, offset = matrix[one_head], offset[one_head]
        dimensions = [len(offset)]
    limit_matrix, limit_offset = _three_row_cones(bounded, along_t=0.0, constant=1.0)
    dimensions += [3] * len(bounded.offset)

    unknowns = matrix.shape[1]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    answer = clarabel.DefaultSolver(
        _compressed(np.zeros((unknowns, unknowns))),
        np.eye(unknowns)[-1],
        _compressed(-np.vstack([matrix, limit_matrix])),
        np.r_[offset, limit_offset],
        [clarabel.SecondOrderConeT(dimension) for dimension in dimensions],
        settings,
    ).solve()
    if str(answer.status) not in ("Solved", "AlmostSolved"):
        return None
    real, imaginary = np.reshape(answer.x[:-1], (2, -1))
    weights: Complexes = (real + 1j * imaginary) / columns
    return weights


def _three_row_cones(rows: Rows, along_t: float, constant: float) -> tuple[Floats, Floats]:
    """Each row as (head, real part, imaginary part) of [Re w, Im w, t]."""
    count, planes = rows.matrix.shape
    matrix = np.zeros((count, 3, 2 * planes + 1))
    matrix[:, 0, -1] = along_t
    matrix[:, 1, :-1] = np.hstack([rows.matrix.real, -rows.matrix.imag])
    matrix[:, 2, :-1] = np.hstack([rows.matrix.imag, rows.matrix.real])
    offset = np.column_stack([np.full(count, constant), rows.offset.real, rows.offset.imag])
    return matrix.reshape(3 * count, 2 * planes + 1), offset.ravel()


def _compressed(matrix: Floats) -> SimpleNamespace:
    """The five attributes of a CSC matrix that Clarabel reads; it checks no type.

    Importing scipy.sparse for them would double the command's time. Every min-max test passes
    through here, so a release of Clarabel that reads more cannot go unnoticed.
    """
    columns, rows = np.nonzero(matrix.T)
    return SimpleNamespace(
        shape=matrix.shape,
        data=matrix[rows, columns].tolist(),
        indices=rows.tolist(),
        indptr=np.searchsorted(columns, np.arange(matrix.shape[1] + 1)).tolist(),
        has_canonical_format=True,
    )
