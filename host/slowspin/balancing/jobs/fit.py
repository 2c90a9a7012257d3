"""One point's baseline and coefficients as a linear estimate, so that errors can be followed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from slowspin.balancing.regression import centred, slope_estimator
from slowspin.core.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Design:
    """What the points with the same runs and the same stated planes share.

    The observations are the runs' readings, then the stated coefficients. `estimator` takes them
    to [baseline, coefficients], and `misfit` to each run's measured minus fitted reading.
    `blind` holds the changes of the coefficients that no run would notice. The baseline is
    carried back from the weights `anchor`.
    """

    runs: tuple[int, ...]
    stated: tuple[int, ...]
    estimator: Complexes
    misfit: Complexes
    blind: Complexes
    anchor: Complexes

    def assuming_no_effect(self, weights: Complexes) -> "Design":
        """Fill the blind spots so that these weights (planes by sets) do as little as possible."""
        if not self.blind.size or not weights.size:
            return self
        directions = (weights / np.linalg.norm(weights, axis=0)).T
        left, values, right = np.linalg.svd(directions @ self.blind, full_matrices=False)
        kept = values > 0.02
        inverse = (right[kept].conj().T / values[kept]) @ left[:, kept].conj().T
        change = -self.blind @ inverse @ directions @ self.estimator[1:]
        return replace(self, estimator=self.estimator + np.vstack([-self.anchor @ change, change]))

    def tried_part(self, weights: Complexes) -> Complexes:
        """The part of a change of weights whose effect was measured."""
        return weights - self.blind.conj() @ (self.blind.T @ weights)


@dataclass(frozen=True)
class Fit:
    design: Design
    observed: Complexes
    sigmas: Floats

    @property
    def readings(self) -> Complexes:
        return self.observed[: len(self.design.runs)]

    @property
    def estimate(self) -> Complexes:
        return self.design.estimator @ self.observed


def make_design(
    runs: tuple[int, ...],
    stated: tuple[int, ...],
    weights: Complexes,
    baselines: NDArray[np.int_],
    *,
    trim: bool,
    in_sets: bool,
) -> Design:
    """`weights` and `baselines` hold all of the job's runs; `runs` picks those of this point.

    The baseline comes from all runs of the latest state, or with `trim` from the last alone.
    """
    masses, states = weights[list(runs)], baselines[list(runs)]
    count, planes = masses.shape
    known = list(stated)
    unknown = [plane for plane in range(planes) if plane not in stated]
    readings = np.eye(count, count + len(known), dtype=complex)
    coefficients = np.zeros((planes, count + len(known)), complex)
    coefficients[known, count:] = np.eye(len(known))
    blind = np.zeros((planes, 0), complex)
    if unknown:
        slopes, unseen = slope_estimator(masses[:, unknown], states, in_sets=in_sets)
        coefficients[unknown] = slopes @ (readings - masses @ coefficients)
        blind = np.zeros((planes, unseen.shape[1]), complex)
        blind[unknown] = unseen
    unloaded = readings - masses @ coefficients
    basis = states == states.max()
    if trim:
        basis &= (masses == masses[basis][-1]).all(axis=1)
    return Design(
        runs,
        stated,
        np.vstack([unloaded[basis].mean(axis=0), coefficients]),
        centred(unloaded, states),
        blind,
        masses[basis].mean(axis=0),
    )
