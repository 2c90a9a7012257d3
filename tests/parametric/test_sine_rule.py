"""Tables 2 to 5 of Tresser, Dolev and Bucher, from their measured angles."""

import cmath
import math

import pytest

from slowspin.core import InputError, Polar
from slowspin.parametric import calibration_correction, unbalance_axis, unbalance_by_sine_rule
from tests.rigs import lag


def test_mode_1_is_244_at_266():
    correction = calibration_correction((136, 316), (-60, 120))
    as_found = unbalance_axis((53, 233), (-63, 117), correction)
    with_trial = unbalance_axis((76, 256), (-64, 116), correction)
    assert (correction, as_found, with_trial) == pytest.approx((14, 86, 64))
    found = unbalance_by_sine_rule(as_found, with_trial, Polar(101.7, 180))
    assert found == pytest.approx((244.0, 266), abs=0.05)


def test_mode_2_is_310_6_at_178():
    # The paper takes this correction against its analytic curve (4.5), and rounds it to 7.
    correction = calibration_correction((55.5, 228), (27, 206.5), known_angle=4.5)
    assert correction == pytest.approx(7, abs=0.5)
    as_found = unbalance_axis((54, 232), (32, 212), 7)
    with_trial = unbalance_axis((22, 199), (30.5, 210.5), 7)
    assert (as_found, with_trial) == pytest.approx((178, 32))
    found = unbalance_by_sine_rule(as_found, with_trial, Polar(204.8, 270))
    assert found == pytest.approx((310.6, 178), abs=0.05)


@pytest.mark.parametrize("angle", range(5, 360, 50))
def test_the_rule_undoes_vector_addition(angle):
    total = lag(120, angle) + lag(80, angle - 70)
    axis = -math.degrees(cmath.phase(total)) % 180
    found = unbalance_by_sine_rule(angle % 180, axis, Polar(80, angle - 70))
    assert found == pytest.approx((120, angle))


def test_a_trial_that_turns_nothing_is_refused():
    with pytest.raises(InputError, match="did not turn"):
        unbalance_by_sine_rule(40, 220, Polar(10, 40))
