"""The amplifier's theory against tabulated values and the equation of motion itself."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from slowspin.core.errors import InputError
from slowspin.parametric import Amplifier, PumpPath, diagonal_ratios, pump_threshold
from slowspin.parametric.curves import response_branches
from tests.rigs import lag

# Tresser, Dolev and Bucher, table 1 and sections 3.2 and 3.3.
SHAPES = np.array([[0.6411, 0.6312], [0.6231, -0.6614]])
FREQUENCIES, DAMPINGS = math.tau * np.array([18.9, 29.07]), (0.01, 0.0045)
UNBALANCES = lag(230.7e-6, 269), lag(291.6e-6, 174)
SPEED = math.tau * 8


def published(mode, blend_degrees=0.0, **changes):
    ratios = diagonal_ratios(SHAPES, mode=mode)
    own, other = SHAPES[:, mode], 1 - mode
    least = pump_threshold(FREQUENCIES[mode], DAMPINGS[mode], shapes=own, ratios=ratios)
    natural = FREQUENCIES[other]
    one_x = UNBALANCES[other] * SPEED**2
    one_x /= complex(natural**2 - SPEED**2, 2 * DAMPINGS[other] * natural * SPEED)
    amplifier = Amplifier(
        frequency=FREQUENCIES[mode],
        damping=DAMPINGS[mode],
        speed=SPEED,
        response_frequency=FREQUENCIES[mode] * (1 - (0.01, 0.0044)[mode]),
        unbalance=UNBALANCES[mode],
        blend_phase=math.radians(blend_degrees),
        paths=[
            PumpPath(
                shape=own[i],
                pump=1.35 * least * ratios[i],
                blend=2.8 * least * ratios[i],
                cubic=2.5e8,
                other_one_x=SHAPES[i, other] * one_x,
            )
            for i in (0, 1)
        ],
    )
    return replace(amplifier, **changes)


def detuned(detuning, **changes):
    return published(0, 20, response_frequency=FREQUENCIES[0] * (1 + detuning), **changes)


@pytest.mark.parametrize(("mode", "threshold"), [(0, 712.0), (1, 725.3)])
def test_the_ratio_and_the_thresholds(mode, threshold):
    ratios = diagonal_ratios(SHAPES, mode=mode)
    assert ratios == pytest.approx([1, 0.98191], abs=5e-6)
    found = pump_threshold(FREQUENCIES[mode], DAMPINGS[mode], shapes=SHAPES[:, mode], ratios=ratios)
    assert found == pytest.approx(threshold, abs=0.05)


def test_three_coils_keep_one_of_three_modes_apart_and_two_cannot():
    shapes = np.array([[0.52, 0.70, 0.49], [0.68, 0.03, -0.72], [0.50, -0.71, 0.48]])
    coupling = shapes.T @ np.diag(diagonal_ratios(shapes, mode=2)) @ shapes
    assert coupling[2, :2] == pytest.approx([0, 0], abs=1e-12)
    assert abs(coupling[2, 2]) > 0.5
    with pytest.raises(InputError, match="add a coil"):
        diagonal_ratios(shapes[:2], mode=2)


@pytest.mark.parametrize(
    ("mode", "blend", "mm", "degrees"),
    [
        (0, 0, 0.6057, -111.9),
        (0, 45, 0.4532, -115.8),
        (0, 90, 0.4512, 71.9),
        (0, 135, 0.6020, 70.4),
        (1, 0, 0.2693, -109.6),
        (1, 45, 0.4222, -110.9),
        (1, 90, 0.4369, -112.4),
        (1, 135, 0.3299, -114.8),
    ],
)
def test_second_order_amplitudes_derived_separately(mode, blend, mm, degrees):
    (state,) = published(mode, blend).steady_states()
    assert state.stable
    assert 1000 * SHAPES[0, mode] * abs(state.amplitude) == pytest.approx(mm, abs=1.5e-4)
    assert math.degrees(cmath.phase(state.amplitude)) == pytest.approx(degrees, abs=0.06)


@pytest.mark.parametrize(("mode", "um", "degrees"), [(0, 90.03, 175.50), (1, 42.21, -86.48)])
def test_the_blend_alone_matches_an_integration_of_both_modes(mode, um, degrees):
    amplifier = published(mode, response_frequency=FREQUENCIES[mode])
    paths = [replace(path, pump=0, cubic=0) for path in amplifier.paths]
    (state,) = replace(amplifier, paths=paths).steady_states()
    assert 1e6 * SHAPES[0, mode] * state.amplitude == pytest.approx(lag(um, -degrees), rel=2e-3)


def test_one_coil_mixes_in_the_other_modes_unbalance():
    """Their appendix A: only the diagonal pump is blind to the other mode."""
    both = published(0)
    forces = {
        count: [
            replace(
                both,
                paths=[replace(p, other_one_x=k * p.other_one_x) for p in both.paths[:count]],
            )
            .coefficients()
            .force
            for k in (0, 1)
        ]
        for count in (1, 2)
    }
    assert forces[2][1] == pytest.approx(forces[2][0], rel=1e-9)
    assert abs(forces[1][1] / forces[1][0] - 1) == pytest.approx(15.1 / 32.3, rel=0.04)


def test_a_lagging_loop_matches_the_equation_of_motion():
    natural, damping, corner, response = 100.0, 0.02, 600.0, 97.6
    pump, blend, cubic, speed, unbalance = 900.0, 700.0, 2e8, 41.0, lag(6e-4, 70)

    def rates(t, state):
        x, v, force = state
        stiffness = pump * math.cos(2 * response * t - 0.4) + cubic * x * x
        stiffness += blend * math.cos((response - speed) * t - 1.0)
        spin = (speed**2 * unbalance * cmath.exp(1j * speed * t)).real
        push = spin + force - 2 * damping * natural * v - natural**2 * x
        return v, push, corner * (-stiffness * x - force)

    times = np.linspace(7, 9, 2000)
    motion = solve_ivp(rates, (0, 9), [0, 0, 0], t_eval=times, rtol=1e-6, atol=1e-10).y[0]
    window = np.hanning(len(times))
    measured = 2 * (window * motion) @ np.exp(-1j * response * times) / window.sum()
    amplifier = Amplifier(
        frequency=natural,
        damping=damping,
        speed=speed,
        response_frequency=response,
        unbalance=unbalance,
        paths=[PumpPath(pump=pump, blend=blend, cubic=cubic)],
        pump_phase=0.4,
        blend_phase=1.0,
    )
    (state,) = replace(amplifier, loop=1 / complex(1, response / corner)).steady_states()
    assert state.amplitude == pytest.approx(measured, rel=0.03)
    assert amplifier.steady_states()[0].amplitude != pytest.approx(measured, rel=0.08)


@pytest.mark.parametrize(("detuning", "count", "stable"), [(0.0, 3, 2), (0.02, 5, 3)])
def test_only_stable_states_hold_a_nudged_envelope(detuning, count, stable):
    amplifier = detuned(detuning)
    linear, cubic, pump, force = amplifier.coefficients()

    def rate(t, a):
        total = (linear + cubic * abs(a) ** 2) * a + pump * a.conj() + force
        return total * 0.5j / amplifier.response_frequency

    states = amplifier.steady_states()
    assert (len(states), sum(state.stable for state in states)) == (count, stable)
    for state in states:
        assert abs(rate(0, np.array(state.amplitude))) < 1e-9
        start = [state.amplitude * (1 + 0.003 + 0.003j)]
        end = solve_ivp(rate, (0, 12), start, rtol=1e-7, atol=1e-12).y[0, -1]
        assert (abs(end / state.amplitude - 1) < 1e-3) == state.stable


@pytest.mark.parametrize("detuning", [-0.015, 0.0, 0.02])
def test_sensitivities_are_the_slopes_of_the_amplitude(detuning):
    def sizes(factor):
        states = detuned(detuning, unbalance=UNBALANCES[0] * factor).steady_states()
        return np.array([abs(state.amplitude) for state in states])

    states, step = detuned(detuning).steady_states(), 1e-4
    by_size = (sizes(1 + step) - sizes(1 - step)) / (2 * step)
    by_lag = (sizes(cmath.exp(-1j * step)) - sizes(cmath.exp(1j * step))) / (2 * step)
    assert [state.size_sensitivity for state in states] == pytest.approx(by_size, rel=1e-3)
    assert [state.phase_sensitivity for state in states] == pytest.approx(by_lag, rel=1e-3)


def test_with_no_unbalance_the_mode_oscillates_only_past_the_threshold():
    least, cubic = pump_threshold(100.0, 0.01), 1e8
    quiet = Amplifier(
        frequency=100.0,
        damping=0.01,
        speed=40.0,
        response_frequency=100.0,
        unbalance=0,
        paths=[PumpPath(pump=0.99 * least, cubic=cubic)],
        second_order=False,
    )
    assert [(s.amplitude, s.stable) for s in quiet.steady_states()] == [(0, True)]
    loud = replace(quiet, paths=[PumpPath(pump=1.25 * least, cubic=cubic)])
    rest, *pair = loud.steady_states()
    assert loud.oscillates() and not quiet.oscillates() and not rest.stable
    # (3/4) k₃ |A|² = 2ζω² √(1.25² - 1)
    assert [abs(state.amplitude) for state in pair] == pytest.approx([(200 / cubic) ** 0.5] * 2)
    assert all(state.stable for state in pair)


def test_two_branches_that_cross_are_both_found():
    amplifier = detuned(0.0, unbalance=UNBALANCES[0] / 10)
    low, high = 0.0, math.pi

    def first_is_larger(phase):
        stable = [s for s in replace(amplifier, blend_phase=phase).steady_states() if s.stable]
        assert len(stable) == 2
        return stable[-1].amplitude.imag > 0

    start = first_is_larger(low)
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if first_is_larger(middle) == start else (low, middle)


def test_branches_are_smooth_and_keep_their_stability():
    branches = response_branches(published(0, 20), np.linspace(-0.03, 0.025, 200).tolist())
    assert sorted(branch.stable for branch in branches) == [False, False, True, True, True]
    for branch in branches:
        assert np.abs(np.diff([state.amplitude for state in branch.states])).max() < 3e-4
