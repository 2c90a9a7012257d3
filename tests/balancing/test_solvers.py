"""The solvers against published answers and against general-purpose optimisers."""

import numpy as np
import pytest
from scipy.optimize import minimize

from slowspin.balancing import exact, goodman, huber, least_squares, min_max, significance
from slowspin.core import InputError
from tests.balancing.jobs import random_complex
from tests.balancing.published import (
    DARLOW_BASELINE,
    DARLOW_DEPENDENT,
    DARLOW_INDEPENDENT,
    FOILES,
    FOILES_BASELINE,
    assert_near,
)

SOLVERS = [least_squares, min_max, goodman, huber]


def test_goodman_1964():
    solution = least_squares([[3, -2], [5, -2], [5, -3]], [1, -1, 0])
    assert solution.weights == pytest.approx([17 / 21, 31 / 21])


@pytest.mark.parametrize(
    ("influence", "printed", "recomputed"),
    [
        (
            DARLOW_INDEPENDENT,
            "1.39@356 1.25@216 0.98@168",
            "1.37453@356.499 1.22668@215.877 0.97727@167.724",
        ),
        (
            DARLOW_DEPENDENT,
            "0.87@101 4.74@100 5.08@273",
            "0.87535@99.443 4.77713@98.036 5.13673@271.067",
        ),
        (DARLOW_DEPENDENT[:, [0, 2]], "0.51@46 1.13@205", "0.52423@44.439 1.1375@204.52"),
    ],
)
def test_darlow_tables_6_1_to_6_3(influence, printed, recomputed):
    weights = least_squares(influence, DARLOW_BASELINE).weights
    assert_near(weights, printed, 3, 2)
    assert_near(weights, recomputed, 0.002, 0.001)


def test_darlow_significance_factors():
    assert significance(DARLOW_INDEPENDENT).factors == pytest.approx([0.336, 0.501, 1], abs=5e-4)
    found = significance(DARLOW_DEPENDENT)
    assert found.factors == pytest.approx([0.469, 0.109, 1], abs=5e-4)
    assert found.independent.tolist() == [True, False, True]


@pytest.mark.parametrize("ratio", [0.9, -0.9, 0.9j])
def test_a_tied_plane_helps_whatever_its_phase(ratio):
    column = np.array([1, 2j, -1])
    influence = np.column_stack([column, ratio * column])
    tied = significance(influence).tied
    assert (influence @ tied)[:, 0] == pytest.approx((1 + 0.81) * column)


def test_foiles_turbine():
    free = min_max(FOILES, FOILES_BASELINE)
    assert free.peak == pytest.approx(69.94, abs=0.005)
    assert_near(free.weights, "4.42@88 2.92@352 1.588@322 1.928@304", 3.3, 1.6)

    limited = min_max(FOILES, FOILES_BASELINE, max_weight=3.402)
    assert limited.peak == pytest.approx(72.93, abs=0.005)
    assert np.abs(limited.weights).max() <= 3.402 * (1 + 1e-12)

    critical = np.isin(np.arange(11), [1, 9])
    caps = np.where(critical, np.inf, 76)
    chosen = min_max(
        FOILES, FOILES_BASELINE, weighting=critical, max_weight=3.402, max_residual=caps
    )
    assert np.abs(chosen.residuals[critical]).max() == pytest.approx(45.14, abs=0.005)
    assert np.abs(chosen.residuals[~critical]).max() <= 76 + 1e-4


def test_goodmans_iteration_goes_from_least_squares_to_min_max():
    peaks = [goodman(FOILES, FOILES_BASELINE, iterations=n).peak for n in (0, 2, 100)]
    assert peaks[0] == pytest.approx(least_squares(FOILES, FOILES_BASELINE).peak)
    assert peaks[0] > peaks[1] > peaks[2]
    assert peaks[2] == pytest.approx(69.94, rel=0.01)


def test_weighting_multiplies_the_residual():
    # (1 + w)² + 9 (w - 1)² is least at w = 0.8.
    assert least_squares([[1], [1]], [1, -1], weighting=[1, 3]).weights == pytest.approx([0.8])
    assert min_max([[1], [1]], [1, -1], weighting=[1, 3]).weights == pytest.approx([0.5], abs=1e-6)


def test_limited_least_squares_agrees_with_slsqp():
    def residuals(x):
        return np.abs(FOILES_BASELINE + FOILES @ (x[:4] + 1j * x[4:])) / 100

    def margins(x):
        return np.r_[0.8**2 - residuals(x) ** 2, 3.0**2 - x[:4] ** 2 - x[4:] ** 2]

    other = minimize(
        lambda x: np.sum(residuals(x) ** 2),
        np.zeros(8),
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-12},
    ).x
    weights = least_squares(FOILES, FOILES_BASELINE, max_weight=3.0, max_residual=80).weights
    assert weights == pytest.approx(other[:4] + 1j * other[4:], abs=1e-3)


def test_huber_minimises_its_loss():
    def loss(x):
        sizes = np.abs(FOILES_BASELINE + FOILES @ (x[:4] + 1j * x[4:]))
        return np.sum(np.where(sizes < 40, sizes**2 / 2, 40 * (sizes - 20)))

    other = minimize(loss, np.zeros(8)).x
    weights = huber(FOILES, FOILES_BASELINE, threshold=40).weights
    assert weights == pytest.approx(other[:4] + 1j * other[4:], abs=1e-3)


def test_huber_shrugs_off_a_wild_reading():
    rng = np.random.default_rng(1)
    influence, truth = random_complex(rng, 12, 3), random_complex(rng, 3)
    baseline = -influence @ truth + 0.01 * random_complex(rng, 12)
    baseline[4] += 20
    assert np.abs(huber(influence, baseline).weights - truth).max() < 0.03
    assert np.abs(least_squares(influence, baseline).weights - truth).max() > 0.5


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("reading", "mass"), [(1e-9, 1e3), (1e6, 1e-6)])
def test_the_answer_does_not_depend_on_scale(solver, reading, mass):
    plain = solver(FOILES, FOILES_BASELINE, max_weight=3, max_residual=85)
    other = solver(
        FOILES * reading / mass,
        FOILES_BASELINE * reading,
        max_weight=3 * mass,
        max_residual=85 * reading,
    )
    assert other.weights / mass == pytest.approx(plain.weights, abs=2e-3)
    assert plain.peak <= 85.001


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_balanced_rotor_gets_no_weight(solver):
    assert solver(FOILES, np.zeros(11)).weights == pytest.approx(np.zeros(4), abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasible_limits_say_how_far_off_they_are(solver):
    with pytest.raises(InputError, match=r"max_weight at planes \[0\]") as caught:
        solver(FOILES, FOILES_BASELINE, max_weight=3.402, max_residual=60)
    assert caught.value.factor == pytest.approx(72.931 / 60, rel=1e-4)


@pytest.mark.parametrize("solver", [*SOLVERS, exact])
@pytest.mark.parametrize(
    ("influence", "baseline", "cause"),
    [
        ([[1, 2], [2, 4]], [1, 1], "singular"),
        ([[1, np.nan], [2, 4]], [1, 1], r"influence\[0, 1\] is not finite"),
        ([[1, 2], [2, 5]], [1, 1, 1], "2 rows"),
        ([], [], "must be a matrix"),
        (np.ones((2001, 2)), np.ones(2001), "past the limit"),
    ],
)
def test_bad_arrays_are_refused(solver, influence, baseline, cause):
    with pytest.raises(InputError, match=cause):
        solver(influence, baseline)
