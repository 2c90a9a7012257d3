"""Compare what mounted weights did with what was predicted, and find what explains a difference.

Each mistake predicts its own effect: the opposite one, that of mirrored weights, that of swapped
planes, the whole turned or scaled, or one plane's part turned or scaled. Each is scored by its
misfit in standard deviations, with a penalty if it has a factor to fit.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.uncertainty import MOUNTING_ERROR, RADIUS_95

Kind = Literal["opposite", "mirrored", "swapped", "turned", "misplaced"]

_FACTOR_PENALTY = 3.0
# A mistake also bends the errors that were allowed for, so explaining this much of it is enough.
_MOST_UNEXPLAINED = 0.05
# A circular normal error of any size shrinks a vector k times with a chance of at most 1 / (e k²).
_MOST_HIDDEN = math.sqrt(20 / math.e)
_SEPARATE = 0.05  # a mix of planes that does less than this share of the strongest is not seen


@dataclass(frozen=True)
class Explanation:
    """`factor` is the observed effect over the predicted one: of all weights, or of one plane's.

    `planes` are the indices of those swapped or misplaced. `miss` is what remains unexplained,
    as a share of the predicted effect.
    """

    kind: Kind
    score: float
    miss: float
    factor: complex = 1
    planes: tuple[int, ...] = ()


@dataclass(frozen=True)
class TrimEffect:
    """`miss` is the difference from the prediction, as a share of the predicted effect.

    `explanations` are those that fit, the likeliest first. A miss `is_slight` if it would pass but
    for its pattern, which is that of turned or scaled weights.
    """

    is_as_predicted: bool
    miss: float
    explanations: tuple[Explanation, ...] = ()
    is_slight: bool = False


def compare_effect(
    effects: Complexes, added: Complexes, observed: Complexes, sigmas: Floats
) -> TrimEffect:
    """`effects` is rows by planes, and `sigmas` each row's rms error, that of mounting apart."""
    predicted, parts = effects @ added, (effects * added).T
    size = float(np.linalg.norm(predicted))
    if not size:
        return TrimEffect(True, 0.0)
    mounting = effects * MOUNTING_ERROR * np.abs(added)
    covariance = mounting @ mounting.conj().T + np.diag(sigmas**2 + (1e-6 * size) ** 2)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def misfit(expected: Complexes) -> tuple[float, float]:
        left = observed - expected
        return float(np.linalg.norm(whiten @ left) ** 2), float(np.linalg.norm(left) / size)

    def fit(kind: Kind, part: Complexes, planes: tuple[int, ...] = ()) -> Explanation:
        rest, along = predicted - part, whiten @ part
        factor = complex(np.vdot(along, whiten @ (observed - rest)) / np.vdot(along, along))
        score, miss = misfit(rest + factor * part)
        return Explanation(kind, score + _FACTOR_PENALTY, miss, factor, planes)

    score, miss = misfit(predicted)
    limit = _limit(len(observed))
    factors = [fit("turned", predicted)]
    factors += [fit("misplaced", part, (n,)) for n, part in enumerate(parts) if part.any()]
    factors.sort(key=lambda one: one.score)
    if score <= limit:
        # More rows must not make the test laxer for misplaced weights, which span only the planes.
        explained = score - (factors[0].score - _FACTOR_PENALTY)
        if explained <= _limit(len(added)):
            return TrimEffect(True, miss)
        fitting = [one for one in factors if one.score < score]
        return TrimEffect(False, miss, tuple(fitting), is_slight=True)
    found = [
        Explanation("opposite", *misfit(-predicted), -1),
        Explanation("mirrored", *misfit(effects @ added.conj())),
        *(
            Explanation("swapped", *misfit(effects @ added[order]), planes=planes)
            for planes, order in _swaps(len(added))
        ),
        *factors,
    ]
    fitting = [one for one in found if one.score <= max(limit, _MOST_UNEXPLAINED * score)]
    return TrimEffect(False, miss, tuple(sorted(fitting, key=lambda one: one.score)))


def _limit(rows: int) -> float:
    """A sound score's mean is the number of rows, and it stays under this 999 times in 1,000."""
    return rows + 3 * math.sqrt(rows) + 4


def most_misplaced(shown: Floats, radii: Floats) -> Floats:
    """How far each plane's weight may be off, at 95 %, whatever the care with which it went on.

    `shown` is how far it seems to be off, and `radii` are the prediction's 95 % radii. Its error
    may have hidden a part of the misplacement, but seldom cancels most of it.
    """
    return np.minimum(shown + radii, _MOST_HIDDEN * shown)


def misplaced_by_plane(
    effects: Complexes, added: Complexes, observed: Complexes, sigmas: Floats
) -> Floats:
    """`most_misplaced` for each plane, from the arguments of `compare_effect`."""
    to_planes = np.linalg.pinv(effects, _SEPARATE)
    shown = np.abs(to_planes @ (observed - effects @ added))
    shared = most_misplaced(shown, RADIUS_95 * np.linalg.norm(to_planes * sigmas, axis=1))
    # Planes that the rows cannot tell apart share the blame, though one alone may deserve it all.
    # Its weight is then off by at most twice itself, which is on the opposite side.
    alone = shared / np.maximum(np.abs(np.diag(to_planes @ effects)), _SEPARATE**2)
    return np.asarray(np.maximum(shared, np.minimum(alone, 2 * np.abs(added))), float)


def _swaps(count: int) -> Iterator[tuple[tuple[int, ...], list[int]]]:
    """Each two planes exchanged, and the whole rotor end for end."""
    for first, second in itertools.combinations(range(count), 2):
        order = list(range(count))
        order[first], order[second] = second, first
        yield (first, second), order
    if count > 3:
        yield (0, count - 1), list(reversed(range(count)))
