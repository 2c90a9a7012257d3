"""Exact and least-squares balancing (Goodman 1964; Darlow, equations 6.13 to 6.27)."""

import numpy as np
from numpy.typing import ArrayLike

from slowspin.balancing.cone import Limits, Rows, minimise
from slowspin.balancing.solution import Solution, checked, each
from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError

SINGULAR = 1e-9


def least_squares(
    influence: ArrayLike,
    baseline: ArrayLike,
    *,
    weighting: ArrayLike | None = None,
    max_weight: ArrayLike | None = None,
    max_residual: ArrayLike | None = None,
) -> Solution:
    """Minimise the sum of |weighting * (baseline + influence @ weights)|².

    `influence` is readings by planes. `weighting` and `max_residual` are one number or one a
    reading, and `max_weight` one number or one a plane; infinity is no limit.
    """
    matrix, vector = checked(influence, baseline)
    scale = each("weighting", weighting, len(vector), 1.0)
    goal = Rows(matrix * scale[:, None], vector * scale)
    weights, rank = _fit(goal)
    is_unique = rank == matrix.shape[1]
    if max_weight is not None or max_residual is not None:
        limits = Limits.of(matrix, vector, max_residual, max_weight)
        if not is_unique:
            require_independent(matrix[(scale > 0) | np.isfinite(limits.sizes[: len(vector)])])
        if not limits.are_met(weights):
            weights = minimise("squares", goal, limits)
    elif not is_unique:
        require_independent(goal.matrix)
    return Solution(weights, vector + matrix @ weights)


def exact(influence: ArrayLike, baseline: ArrayLike) -> Solution:
    """Solve baseline + influence @ weights = 0, with as many readings as planes."""
    matrix, vector = checked(influence, baseline)
    readings, planes = matrix.shape
    if readings != planes:
        cure = "least-squares" if readings > planes else "linear-program"
        raise InputError(
            f"an exact solution needs as many readings as planes, not {readings} and {planes}; "
            f"use {cure}"
        )
    return least_squares(matrix, vector)


def require_independent(influence: Complexes) -> None:
    readings, planes = influence.shape
    rank = _fit(Rows(influence, np.zeros(readings, complex)))[1] if readings else 0
    if rank < planes:
        raise InputError(
            f"the influence matrix is singular: its readings tell only {rank} of {planes} planes "
            "apart; drop a plane, add readings, or use the linear program"
        )


def _fit(goal: Rows) -> tuple[Complexes, int]:
    columns = np.linalg.norm(goal.matrix, axis=0)
    columns[columns == 0] = 1.0
    scaled, _, rank, _ = np.linalg.lstsq(goal.matrix / columns, -goal.offset, rcond=SINGULAR)
    return scaled / columns, int(rank)
