import cmath
import math

import pytest

from slowspin.core import Conventions, InputError, Polar, from_lag, parse_polar, to_lag


@pytest.mark.parametrize(
    "text", ["7.2@238", " 7.2 @ 238° ", "7,2∠238", "7.2@−122", "7.2<238 deg", "72e-1\xa0@\xa0238º"]
)
def test_phasors_as_people_write_them(text):
    assert from_lag(*parse_polar(text)) == pytest.approx(cmath.rect(7.2, math.radians(122)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("7.2", "amplitude@"),
        ("nan@3", "amplitude@"),
        ("1e999@3", "finite"),
        ("-1@3", "negative"),
        ("1,234@3", "ambiguous"),
    ],
)
def test_bad_phasors_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_polar(text)


def test_a_lag_is_the_shaft_angle_of_the_positive_peak():
    assert (from_lag(2, 70) * cmath.exp(1j * math.radians(70))).real == pytest.approx(2)


def test_the_other_senses_mirror_the_angle():
    mirrored = Conventions("lead", "with-rotation")
    assert mirrored.reading(Polar(1, 90)) == pytest.approx(1j)
    assert mirrored.weight_polar(from_lag(1, 30)) == pytest.approx((1, 330))
    assert Conventions("lead").weight(Polar(1, 90)) == pytest.approx(-1j)


def test_angles_stay_below_360():
    assert to_lag(complex(1, 1e-17)).degrees == 0
    assert str(Polar(1, 359.99)) == "1@0.0"
