"""Phasors from steady recordings, against closed forms."""

import numpy as np
import pytest
from scipy.signal import lfilter

from slowspin.core import InputError, parse_vibration_unit
from slowspin.signals import Channel, analyse, parse_sensitivity
from tests.signals.synthetic import Spin, assert_close, codes


def one(spin, tach, samples, unit="", **options):
    return analyse(spin.channel(tach, "tach"), [spin.channel(samples, unit=unit)], **options)


def test_a_peak_a_quarter_turn_after_the_rising_edge_lags_by_90_degrees():
    tach = np.tile([0, 1, 1, 0, 0, 0, 0, 0], 40)  # the edge is at sample 0.5
    probe = 3 * np.cos(2 * np.pi * (np.arange(320) - 2.5) / 8)
    found = analyse(Channel("tach", tach, 80), [Channel("probe", probe, 80)])
    assert found.speed == pytest.approx(2 * np.pi * 10)
    assert_close(found.channels[0].phasor, 3, 90, 0.1, 0.05)


@pytest.mark.parametrize("width", [0.02, 0.1, 0.5, 0.9])
@pytest.mark.parametrize(("extra", "missing"), [(0, 0), (0.03, 0), (0, 0.03), (0.03, 0.03)])
@pytest.mark.parametrize("seed", range(3))
def test_drift_width_and_faulty_pulses_cost_no_accuracy(width, extra, missing, seed):
    spin = Spin(hz=(24.7, 16.3, 49.1)[seed], drift=0.05)
    noise = np.random.default_rng(seed).normal(size=(2, len(spin.times)))
    tach = 5 * spin.pulses(width, extra=extra, missing=missing, seed=seed) + 0.1 * noise[0]
    probe = 40 + spin.wave(2, 238) + spin.wave(1, 75, order=2) + 0.1 * noise[1]
    found = one(spin, tach, probe, orders=(2,))
    assert_close(found.channels[0].phasor, 2, 238, 0.25, 0.25)
    assert_close(found.channels[0].orders[2], 1, 75)
    assert (found.tachometer.extra, found.tachometer.missing) == (spin.n_extra, spin.n_missing)
    assert codes(found) == ["pulses-repaired"] * bool(extra or missing)


@pytest.mark.parametrize("hz", [25.3, 24.68, 20.71])
def test_pulses_narrower_than_a_sample_come_and_go(hz):
    spin = Spin(hz=hz, rate_hz=1000, seconds=20, drift=0.002)
    found = one(spin, spin.pulses(0.02), spin.wave(1, 100))
    assert found.speed / (2 * np.pi) == pytest.approx(hz, rel=2e-3)
    assert_close(found.channels[0].phasor, 1, 100, degrees=1.5)


def test_a_negative_pulse_gives_either_edge():
    spin = Spin()
    tach = -8 - 10 * spin.pulses(0.05)
    falling = one(spin, tach, spin.wave(1, 100), edge="falling")
    assert_close(falling.channels[0].phasor, 1, 100)
    assert_close(one(spin, tach, spin.wave(1, 100)).channels[0].phasor, 1, 100 - 18)


@pytest.mark.parametrize("memory", [0.999, 0.99, 0.8])
def test_a_sound_cards_coupling_capacitor_does_not_move_the_edge(memory):
    spin = Spin()
    tach = lfilter([memory, -memory], [1, -memory], spin.pulses(0.3))
    tach += np.random.default_rng(0).normal(0, 0.005, len(tach))
    assert_close(one(spin, tach, spin.wave(1, 10)).channels[0].phasor, 1, 10, degrees=0.7)


def test_spikes_do_not_move_the_threshold():
    spin = Spin()
    tach = spin.pulses(0.02)
    tach[[5000, 17000, 31000]] = 40, -30, 25
    found = one(spin, tach, spin.wave(1, 10))
    assert found.tachometer.threshold == 0.5
    assert_close(found.channels[0].phasor, 1, 10)


def test_a_bouncing_edge_counts_once():
    spin = Spin()
    tach = spin.pulses(0.3)
    tach[np.flatnonzero(np.diff(tach) > 0)[:-1] + 2] = 0
    assert_close(one(spin, tach, spin.wave(1, 10)).channels[0].phasor, 1, 10)


@pytest.mark.parametrize("swing", [1, 0.2])
def test_a_drifting_or_growing_tachometer_keeps_its_edge(swing):
    spin = Spin()
    growth = np.linspace(swing, 1, len(spin.times))
    tach = growth * spin.pulses(0.2) + 2 * (swing == 1) * np.sin(0.5 * spin.times)
    found = one(spin, tach, spin.wave(1, 10))
    assert_close(found.channels[0].phasor, 1, 10)
    assert not found.warnings


def test_a_long_dropout_is_left_out_and_reported():
    spin = Spin(drift=0.05)
    tach = spin.pulses() * ((spin.times < 3) | (spin.times > 5.5))
    found = one(spin, tach, spin.wave(1, 300))
    assert_close(found.channels[0].phasor, 1, 300)
    assert "pulses-lost" in codes(found)


def test_a_strong_high_order_does_not_alias_into_1x():
    spin = Spin(hz=10.3, rate_hz=20000, seconds=3)
    mesh = spin.wave(300, 0, order=127) + spin.wave(300, 0, order=257)
    assert_close(one(spin, spin.pulses(), spin.wave(1, 45) + mesh).channels[0].phasor, 1, 45)


def test_channels_keep_their_own_rate_and_start():
    fast, slow = Spin(rate_hz=20000), Spin(rate_hz=500)
    late = Channel("probe", slow.wave(1, 200)[123:], 500, start_s=123 / 500)
    assert_close(analyse(fast.channel(fast.pulses()), [late]).channels[0].phasor, 1, 200)


@pytest.mark.parametrize(
    ("unit", "amplitude", "lag"),
    [("µm", 50, 30), ("mm/s rms", 0.05 * 2 * np.pi * 24.7 / 2**0.5, 300), ("mil pk-pk", 3.937, 30)],
)
def test_an_accelerometer_integrates_with_the_right_phase(unit, amplitude, lag):
    spin = Spin(drift=0.001)
    metres = spin.wave(50e-6, 30)
    volts = 0.1 * np.gradient(np.gradient(metres, spin.times), spin.times) / 9.80665
    (found,) = one(
        spin,
        spin.pulses(),
        1000 * volts,
        unit="mV",
        sensitivities={"probe": parse_sensitivity("100 mV/g")},
        units={"probe": parse_vibration_unit(unit)},
    ).channels
    assert_close(found.phasor / found.unit.si, amplitude, lag, 0.2, 0.2)


def test_a_negative_sensitivity_turns_the_phase():
    spin = Spin()
    sensor = {"probe": parse_sensitivity("-7.874 V/mm")}
    (found,) = one(spin, spin.pulses(), spin.wave(7.874, 20), "V", sensitivities=sensor).channels
    assert_close(found.phasor, 1e-3, 200)


@pytest.mark.parametrize(
    ("stored", "options", "words"),
    [
        ("V", {"units": {"probe": parse_vibration_unit("mm/s")}}, "sensitivity"),
        ("g", {"sensitivities": {"probe": parse_sensitivity("100 mV/g")}}, "leave the sens"),
        ("", {"orders": (0,)}, "whole numbers"),
        ("", {"speed": 500.0}, "not at 4774"),
        ("", {"threshold": 7.0}, "does not cross 7"),
    ],
)
def test_requests_that_cannot_be_met(stored, options, words):
    spin = Spin(seconds=1)
    with pytest.raises(InputError, match=words):
        one(spin, spin.pulses(), spin.wave(1, 0), stored, **options)


@pytest.mark.parametrize("kind", ["constant", "white", "smooth", "random bits", "two pulses"])
@pytest.mark.parametrize("length", [300, 40000])
def test_a_channel_without_pulses_is_no_tachometer(kind, length):
    noise = np.random.default_rng(1).normal(size=length)
    tach = {
        "constant": np.ones(length),
        "white": noise,
        "smooth": lfilter([1], [1, -0.97], noise),
        "random bits": noise > 1.8,
        "two pulses": np.arange(length) % (length // 2) > length // 3,
    }[kind]
    with pytest.raises(InputError, match="no tachometer"):
        analyse(Channel("tach", tach, 1000), [Channel("probe", noise, 1000)])


def test_clipping_is_reported_and_a_quantised_crest_is_not():
    spin = Spin()
    assert codes(one(spin, spin.pulses(), spin.wave(1, 0).clip(max=0.93))) == ["clipping"]
    for counts in (3, 7.49, 20.3, 400.49):
        assert not one(spin, spin.pulses(), spin.wave(counts, 0).round()).warnings


def test_a_wandering_phase_is_reported():
    spin = Spin()
    found = one(spin, spin.pulses(), spin.wave(1, 5 * spin.times))
    assert codes(found) == ["unsteady-phase"]
    assert np.degrees(found.channels[0].phase_scatter) == pytest.approx(40 / 12**0.5, rel=0.05)


def test_the_standard_error_matches_that_of_white_noise():
    spin, random = Spin(seconds=4), np.random.default_rng(2)
    noisy = [spin.channel(random.normal(size=len(spin.times)), str(n)) for n in range(30)]
    sigmas = [c.sigma for c in analyse(spin.channel(spin.pulses()), noisy).channels]
    assert np.mean(np.square(sigmas)) == pytest.approx(4 / len(spin.times), rel=0.25)


def test_dead_channels_and_orders_past_nyquist_are_reported():
    spin = Spin(rate_hz=500)
    found = one(spin, spin.pulses(0.3), 0 * spin.times + 2, orders=(3, 11))
    assert codes(found) == ["dead-channel", "order-aliased"]
    assert list(found.channels[0].orders) == [1, 3]


@pytest.mark.parametrize("marks", [2, 3, 4])
def test_several_marks_on_the_shaft_are_noticed(marks):
    spin = Spin(seconds=2)
    noise = np.random.default_rng(0).normal(size=len(spin.times))
    found = one(spin, marks * spin.turns % 1 < 0.1, spin.wave(50, 120) + spin.wave(9, 0, 2) + noise)
    assert f"gives {marks} a turn" in found.warnings[codes(found).index("several-marks")].message


@pytest.mark.parametrize("seed", range(10))
def test_noise_is_not_taken_for_several_marks(seed):
    spin = Spin(seconds=1.2)
    noise = np.random.default_rng(seed).normal(size=len(spin.times))
    assert "several-marks" not in codes(one(spin, spin.pulses(), noise))
