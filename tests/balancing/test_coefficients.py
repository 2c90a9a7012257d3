"""Coefficients from runs: regression, two trials, whirl, reciprocity and averaging."""

import numpy as np
import pytest

from slowspin.balancing import (
    asymmetry,
    average_influence,
    fill_by_reciprocity,
    lund_tonnesen,
    regress,
    whirl,
)
from slowspin.core import Influence, InputError
from tests.balancing.jobs import random_complex
from tests.balancing.published import matrix


def test_regression_takes_any_mix_of_runs_and_baselines():
    rng = np.random.default_rng(0)
    influence, states = random_complex(rng, 4, 3), random_complex(rng, 2, 4)
    weights, baselines = random_complex(rng, 6, 3), np.array([0, 0, 0, 1, 1, 1])
    fit = regress(weights, states[baselines] + weights @ influence.T, baselines=baselines)
    assert fit.influence == pytest.approx(influence)
    assert fit.baseline == pytest.approx(states[1])


def test_planes_that_always_move_together_are_named():
    with pytest.raises(InputError, match=r"planes \[0, 1\]"):
        regress([[0, 0, 0], [1, 1, 0], [2j, 2j, 0], [0, 0, 1]], np.ones((4, 1)))


def test_two_trials_give_darlows_equations_6_49_and_6_52():
    rng = np.random.default_rng(1)
    x0, x1, x2 = random_complex(rng, 4), random_complex(rng, 3, 4), random_complex(rng, 3, 4)
    t1, t2 = random_complex(rng, 3, 1), random_complex(rng, 3, 1)
    size = abs(t1) ** 2 + abs(t2) ** 2
    error = np.sum((t1 - t2).conj() / size * (t1 * (x2 - x0) - t2 * (x1 - x0)), axis=0)
    error /= 1 + np.sum(abs(t1 - t2) ** 2 / size)
    alpha = (t1.conj() * (x1 - x0 - error) + t2.conj() * (x2 - x0 - error)) / size
    fit = lund_tonnesen(x0, t1[:, 0], x1, t2[:, 0], x2)
    assert fit.baseline == pytest.approx(x0 + error)
    assert fit.influence == pytest.approx(alpha.T)


@pytest.mark.parametrize("degrees", [(0, 90), (45, 135), (200, 130), (-30, 30)])
def test_whirl_from_a_sampled_ellipse(degrees):
    theta = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    orbit = 3 * np.exp(1j * (theta - 0.4)) + np.exp(-1j * (theta + 1.1))
    angles = np.radians(degrees)
    along = [orbit.real * np.cos(angle) + orbit.imag * np.sin(angle) for angle in angles]
    forward, backward = whirl(*(2 * np.mean(x * np.exp(-1j * theta)) for x in along), *angles)
    assert forward == pytest.approx(3 * np.exp(-0.4j))
    assert backward == pytest.approx(np.exp(1.1j))


def test_probes_on_one_line_give_no_whirl():
    with pytest.raises(InputError, match="one line"):
        whirl(1, 1, 0, np.pi)


def test_reciprocity_restores_darlows_table_9_1():
    table = np.array(
        [
            [8.68, -3.77, -3.38, 5.43],
            [-3.77, 2.37, 2.11, -3.38],
            [-3.38, 2.11, 2.37, -3.77],
            [5.43, -3.38, -3.77, 8.68],
        ]
    )
    assert fill_by_reciprocity(np.where(np.tri(4), table, np.nan)) == pytest.approx(table)


@pytest.mark.parametrize(
    ("rows", "printed_percent"),
    [
        (("25.7@-14.4 12.9@-14.7", "12.8@-14.8 6.67@-14.5"), 0.5),
        (("37.7@-22.8 19.3@-23.2", "18.8@-23.2 9.91@-22.9"), 2.6),
        (("6.46@93.2 2.70@100.7", "2.69@100.8 1.28@96.8"), 0.3),
        (("5.29@108.4 2.25@117.2", "2.32@117.2 1.10@108.6"), 3.0),
    ],
)
def test_asymmetry_of_darlows_table_9_3(rows, printed_percent):
    # Three printed digits leave each figure uncertain by up to 0.8.
    assert 100 * asymmetry(matrix(*rows))[0, 1] == pytest.approx(printed_percent, abs=0.35)


def test_darlows_measured_table_9_4_is_nearly_symmetric():
    at_926 = matrix(
        "14.8@346 19.4@353 14.2@351", "20.8@342 28.9@353 20.9@344", "13.3@345 19.7@348 16.9@348"
    )
    assert asymmetry(at_926).max() < 0.2
    at_926[0, 1] *= -1
    assert asymmetry(at_926).max() > 1.5


def test_a_series_is_averaged_with_its_scatter():
    rotors = [
        [Influence("s", "A", value, speed), Influence("s", "A", 9, 200.0)]
        for value, speed in [(1, 100.0), (2, 101.0), (3, 99.5)]
    ]
    slow, fast = average_influence(rotors)
    assert (slow.per_mass, slow.sigma) == (2, pytest.approx(np.sqrt(4 / 3)))
    assert (fast.per_mass, fast.speed) == (9, 200)
