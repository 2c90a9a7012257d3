import pytest

from slowspin.core import InputError, parse_mass_unit, parse_vibration_unit


@pytest.mark.parametrize(
    ("text", "si", "quantity"),
    [
        ("µm", 1e-6, "displacement"),
        ("Microns 0-pk", 1e-6, "displacement"),
        ("mils p-p", 12.7e-6, "displacement"),
        ("um peak-to-peak", 0.5e-6, "displacement"),
        ("mm/s RMS", 1.41421356e-3, "velocity"),
        ("ips pk", 0.0254, "velocity"),
        ("m/s^2", 1, "acceleration"),
        ("g rms", 13.868697, "acceleration"),
    ],
)
def test_vibration_units(text, si, quantity):
    unit = parse_vibration_unit(text)
    assert (unit.si, unit.quantity) == (pytest.approx(si), quantity)
    assert parse_vibration_unit(unit.name) == unit


@pytest.mark.parametrize(
    ("text", "si"), [("grams", 1e-3), ("oz", 0.0283495), ("g.mm", 1e-6), ("oz-in", 720.078e-6)]
)
def test_mass_units(text, si):
    assert parse_mass_unit(text).si == pytest.approx(si, rel=1e-5)


def test_unknown_units_list_the_known_ones():
    with pytest.raises(InputError, match="mm/s"):
        parse_vibration_unit("furlong")
