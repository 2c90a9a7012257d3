"""The linear program's properties on random problems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import linprog

from slowspin.balancing import linear_program
from slowspin.core import InputError
from tests.balancing.jobs import random_complex


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    readings = draw(st.integers(1, 7))
    planes = readings + draw(st.integers(1, 4))
    units = 10.0 ** rng.uniform(-7, 2, readings)
    influence = random_complex(rng, readings, planes) * units[:, None]
    return influence, random_complex(rng, readings) * units, random_complex(rng, planes)


def components(weights):
    return np.abs(np.r_[weights.real, weights.imag])


def dual_bound(influence, baseline):
    """By duality no bound is feasible below the largest b·y with |Aᵀy|₁ <= 1."""
    sizes = np.abs(influence).max(axis=1)
    a, b = influence / sizes[:, None], baseline / sizes
    transposed = np.block([[a.real, -a.imag], [a.imag, a.real]]).T
    count, unknowns = transposed.shape
    total = np.r_[np.zeros(unknowns), np.ones(count)]
    rows = np.block([[transposed, -np.eye(count)], [-transposed, -np.eye(count)], [total]])
    cost = np.r_[-b.real, -b.imag, np.zeros(count)]
    return -linprog(cost, rows, np.r_[np.zeros(2 * count), 1], bounds=(None, None)).fun


@given(problems())
def test_observations_met_bound_held_and_no_smaller_bound_feasible(problem):
    influence, baseline, objective = problem
    solution = linear_program(influence, baseline, objective=objective)
    assert (np.abs(solution.residuals) <= 1e-6 * np.abs(influence).max(axis=1)).all()
    assert components(solution.weights).max() <= solution.bound
    assert solution.bound == pytest.approx(dual_bound(influence, baseline), rel=1e-6)
    with pytest.raises(InputError, match="the smallest is"):
        linear_program(influence, baseline, bound=0.999 * solution.bound)


@given(problems())
def test_a_looser_bound_removes_the_most_harmful_unbalance(problem):
    influence, baseline, objective = problem
    tight = linear_program(influence, baseline)
    loose = linear_program(influence, baseline, objective=objective, bound=2 * tight.bound)
    assert (np.abs(loose.residuals) <= 1e-6 * np.abs(influence).max(axis=1)).all()
    assert components(loose.weights).max() <= 2 * tight.bound

    def harm(weights):
        return abs((objective @ weights).real + (objective @ weights).imag)

    free = null_space(influence / np.abs(influence).max(axis=1)[:, None])
    for step in random_complex(np.random.default_rng(0), 20, free.shape[1]) @ free.T:
        other = tight.weights + step * tight.bound / components(step).max()
        assert harm(other) <= harm(loose.weights) * (1 + 1e-6)


def test_a_limit_on_one_weight_moves_the_load_to_the_others():
    solution = linear_program([[1, 1]], [-4], max_weight=[1, np.inf])
    assert abs(solution.weights[0]) <= 1
    assert solution.bound == pytest.approx(3, abs=0.002)
    with pytest.raises(InputError, match=r"max_weight at planes \[0, 1\]"):
        linear_program([[1, 1]], [-4], max_weight=1)


def test_too_few_planes_are_refused():
    with pytest.raises(InputError, match="cannot cancel all 2 readings"):
        linear_program([[1], [1]], [1, 2])
