"""A rig file as a form."""

import pytest

from slowspin.core.errors import InputError
from slowspin.files.examples import examples
from slowspin.files.rig.form import field_errors, field_texts, with_field
from slowspin.files.rig.load import parse_rig

KIT = examples()["kit-rig.toml"]


def test_a_change_touches_only_its_value():
    assert with_field(KIT, ["spin_hz"], " 16 ") == KIT.replace("spin_hz = 18", "spin_hz = 16")
    spelled = KIT.replace("spin_hz", "Spin-Hz")
    assert with_field(spelled, ["spin_hz"], "16") == spelled.replace("Hz = 18", "Hz = 16")


@pytest.mark.parametrize("name", [name for name in examples() if name.endswith("rig.toml")])
def test_typing_every_field_again_changes_nothing(name):
    text = edited = examples()[name]
    for key, value in field_texts(text).items():
        entries = {(key,): value} if isinstance(value, dict) else {(): {key: value}}
        if isinstance(value, list):
            entries = {(key, index): entry for index, entry in enumerate(value)}
        for place, fields in entries.items():
            for field, typed in fields.items():
                edited = with_field(edited, [*place, field], typed)
    assert parse_rig(edited) == parse_rig(text)
    assert edited.count("#") == text.count("#")


def test_values_are_taken_as_people_type_them():
    text = KIT
    for place, typed in [
        (["trip_mm"], "0,4"),
        (["balancing_speeds_hz"], "20, 24,5"),
        (["serial"], "0012"),
        (["title"], 'a "b"\nkind = 1'),
        (["planes", 0, "radius_mm"], "2 in"),
        (["planes", 2], "third"),
        (["coils", 0], None),
        (["keyphasor", "mark_angle"], ""),
    ]:
        text = with_field(text, place, typed)
    rig = parse_rig(text)
    assert rig.probes[0].trip == pytest.approx(0.4e-3)
    assert rig.balancing_speeds == pytest.approx((125.66, 153.94), abs=0.01)
    assert (rig.record.serial, rig.title) == ("0012", 'a "b"\nkind = 1')
    assert rig.planes[0].radius == pytest.approx(0.0508)
    assert [part.name for part in (*rig.coils, rig.planes[2])] == ["outboard", "third"]
    assert rig.keyphasor.mark_angle is None


@pytest.mark.parametrize(
    ("place", "typed", "blamed", "cause"),
    [
        (["spin_hz"], "fast", "spin_hz", "'fast'"),
        (["spin_hz"], "200", "spin_hz", "not below top_speed_hz"),
        (["probes", 1, "range_mm"], "-1", "probes.1.range_mm", "greater than 0"),
        (["probes", 1, "range_mm"], "", "probes.1", "exactly one of"),
        (["probes", 2, "unit"], "furlong", "probes.2.unit", "furlong"),
        (["coils", 1, "force_limit_n"], "11", "coils.1.force_limit_n", "above max_force_n"),
        (["planes", 1, "blocked"], "17", "planes.1.blocked", "16 holes"),
        (["keyphasor", "source"], "encoder", "keyphasor.counts_per_turn", "encoder needs it"),
        (["balancing_speeds_hz"], "20, -1", "balancing_speeds_hz", "greater than 0"),
        (["balancing_speeds_hz"], "20,24", "balancing_speeds_hz", "'20.24' or '20, 24'"),
        (["planes", 0, "stock"], "1,2", "planes.0.stock", "ambiguous"),
    ],
)
def test_an_error_is_put_beside_its_field(place, typed, blamed, cause):
    ((found, words),) = field_errors(with_field(KIT, place, typed))
    assert found == blamed
    assert cause in words


@pytest.mark.parametrize("place", [[], ["probes", 9, "name"], ["title", "x"], [0], ["title", 0]])
def test_a_place_that_the_file_lacks_is_refused(place):
    with pytest.raises(InputError, match="has no"):
        with_field(KIT, place, "1")
