"""Choose weights from a stock of fixed sizes: an integer program, solved exactly."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError

Indices = NDArray[np.intp]

MAX_HALF_CHOICES = 2_000_000
_LEAST_HOLES = 24
# A further piece must bring the sum nearer by this share of the weight.
PIECE_COST = 0.005


def choose_stock(
    mass: complex,
    holes: ArrayLike,
    sizes: ArrayLike,
    *,
    max_pieces: int = 3,
    max_mass: float | None = None,
) -> Floats:
    """One of `sizes` or nothing for each hole (a phasor angle), so that the sum is nearest `mass`.

    Minimises |sum - mass| + 0.005 |mass| pieces, with |sum| <= `max_mass`. The program's linear
    relaxation is always met exactly and prunes nothing, so a general solver is slow on it.
    Matching half of the pieces against the other half finds the optimum at once. Where that
    would be too much, only the holes nearest the weight are searched, but at least 24.
    """
    angles, stock = np.asarray(holes, float), np.unique(np.asarray(sizes, float))
    if not len(angles) or not len(stock) or not (stock > 0).all():
        raise InputError("needs a free hole, and a stock of masses that fit it")
    most = min(max_pieces, len(angles))
    half = (most + 1) // 2
    searched = len(angles)
    while math.comb(searched, half) * len(stock) ** half > MAX_HALF_CHOICES:
        searched -= 1
    if searched < min(len(angles), _LEAST_HOLES):
        raise InputError(
            f"{max_pieces} pieces of {len(stock)} sizes in {len(angles)} holes is past the limit "
            "of the search; lower max_pieces, or list fewer sizes"
        )
    cap = math.inf if max_mass is None else max_mass
    target = mass * min(1.0, cap / abs(mass)) if mass else 0j
    near = np.sort(np.argsort(-np.cos(angles - np.angle(mass)))[:searched])
    pieces = np.outer(np.exp(1j * angles[near]), stock).ravel()
    best, best_cost = np.zeros(0, np.intp), abs(target)
    for count in range(1, most + 1):
        fee = PIECE_COST * abs(target) * count
        if fee >= best_cost:
            break
        halves = [_choices(searched, len(stock), n) for n in ((count + 1) // 2, count // 2)]
        found = _nearest(target, pieces, halves, len(stock), cap, best_cost - fee)
        if found is not None:
            best, best_cost = found, abs(pieces[found].sum() - target) + fee
    masses = np.zeros(len(angles))
    masses[near[best // len(stock)]] = stock[best % len(stock)]
    return masses


def _choices(holes: int, sizes: int, count: int) -> Indices:
    """Every way to fill `count` different holes. A piece's index is hole * sizes + size."""
    places = np.array(list(itertools.combinations(range(holes), count)), np.intp)
    fills = np.array(list(itertools.product(range(sizes), repeat=count)), np.intp)
    return (places[:, None] * sizes + fills).reshape(len(places) * len(fills), count)


def _nearest(
    target: complex, pieces: Complexes, halves: list[Indices], sizes: int, cap: float, within: float
) -> Indices | None:
    """The two halves whose sum is nearest the target, if any is nearer than `within`."""
    from scipy.spatial import KDTree

    first, second = halves
    sums = pieces[first].sum(axis=1)
    tree = KDTree(np.column_stack([sums.real, sums.imag]))
    best, neighbours = None, 2
    while len(second):
        rest = target - pieces[second].sum(axis=1)
        distances, matches = tree.query(np.column_stack([rest.real, rest.imag]), k=neighbours)
        row, rank = np.nonzero(np.asarray(distances) < within)
        both = np.hstack([first[np.asarray(matches)[row, rank]], second[row]])
        totals = pieces[both].sum(axis=1)
        apart = np.diff(np.sort(both // sizes, axis=1), axis=1).all(axis=1)
        errors = np.where(
            apart & (np.abs(totals) <= cap * (1 + 1e-9)), abs(totals - target), np.inf
        )
        if len(errors) and errors.min() < within:
            best, within = both[errors.argmin()], float(errors.min())
        # Look farther only where every neighbour so far was near enough, but not allowed.
        second = second[np.asarray(distances)[:, -1] < within * (1 - 1e-9)]
        neighbours *= 4
    return best
