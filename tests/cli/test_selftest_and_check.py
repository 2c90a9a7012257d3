"""`slowspin selftest` and `slowspin check` find what was put wrong in the plant."""

import cmath
import math

import pytest

from tests.link.examples import LOOPBACK, PLANT, RIG, changed

QUICK_DRIVE = ("seed = 1", "seed = 1\nramp_hz_s = 8")


def values(outcome, name):
    return [check["value"] for check in outcome.json["checks"] if check["name"] == name]


def failures(outcome):
    failed = [check for check in outcome.json["checks"] if check["passed"] is False]
    assert (outcome.code, outcome.json["passed"]) == ((1, False) if failed else (0, True))
    return {(check["name"], check["subject"]): check["advice"] for check in failed}


def fault(kind, keys=""):
    return f'[[faults]]\nkind = "{kind}"\nsince = "start"\n{keys}'


@pytest.fixture
def selftest(cli, tmp_path):
    def run(*replacements, plant=LOOPBACK, add=""):
        port = f"sim://{changed(plant, tmp_path, *replacements, add=add)}"
        return cli("selftest", "--port", port, "--json")

    return run


@pytest.fixture
def check(cli, tmp_path):
    def run(*replacements, rig=RIG, add="", spin=False):
        port = f"sim://{changed(PLANT, tmp_path, QUICK_DRIVE, *replacements, add=add)}"
        return cli("check", rig, "--port", port, "--json", *([] if spin else ["--speed-hz", 0]))

    return run


def test_selftest_measures_the_loopback(selftest):
    outcome = selftest()
    assert not failures(outcome)
    assert values(outcome, "gain") == pytest.approx([0.997, 1.004], abs=5e-4)
    assert values(outcome, "offset") == pytest.approx([4, -6], abs=0.2)
    assert values(outcome, "noise") == pytest.approx([math.sqrt(1.5**2 + 1 / 12)] * 2, rel=0.1)
    # A code is applied one tick late, and sampled the tick after.
    assert values(outcome, "loop-delay") == pytest.approx([2, 2], abs=0.02)


def test_selftest_fails_a_bad_board(selftest):
    outcome = selftest(
        ("gain = 0.997", "gain = 0.95"),
        ("offset_um = -6", "offset_um = -40"),
        ("noise_um = 1.5", "noise_um = 6"),
        ("max_force_n = 1", "max_force_n = 1\nbandwidth_hz = 600"),
    )
    first, second = "DAC 0 to ADC 0", "DAC 1 to ADC 1"
    expected = {("gain", first), ("noise", first), ("loop-delay", first), ("offset", second)}
    assert set(failures(outcome)) == expected
    # A sampled first-order lag with pole p is (1 - p) / (z - p), after the tick of delay.
    pole, step = math.exp(-math.tau * 600 / 10000), math.tau / 25
    lag = cmath.phase(cmath.exp(1j * step) - pole) / step
    assert values(outcome, "loop-delay")[0] == pytest.approx(1 + lag, abs=0.03)


def test_selftest_names_crossed_wires(selftest):
    swapped = [('to = "DAC 1"', 'to = "DAC 0" '), ('to = "DAC 0"', 'to = "DAC 1"')]
    assert "arrives at ADC 1" in failures(selftest(*swapped))["wire", "DAC 0 to ADC 0"]


def test_selftest_reports_a_pin_at_its_rail(selftest):
    [(name, _)] = failures(selftest(add=fault("probe-open")))
    assert name == "trip"


def test_check_measures_a_sound_rig(check):
    outcome = check(spin=True)
    assert not failures(outcome)
    # Offset plus the runout at angle 0; then probe gain times coil gain.
    gaps = [60 + 10 * math.cos(math.radians(40)), -35 + 8 * math.cos(math.radians(205))]
    assert values(outcome, "gap") == pytest.approx(gaps, abs=0.2)
    assert values(outcome, "noise") == pytest.approx([1.04, 1.04], abs=0.06)
    assert values(outcome, "effect") == pytest.approx([1.0815, 1.0815, 1.029, 1.029], rel=0.02)
    assert values(outcome, "speed") == pytest.approx([8], rel=0.01)


@pytest.mark.parametrize(
    ("mistake", "culprit"),
    [
        (("gain = 0.98", "gain = -0.98"), "coil 'right'"),
        (("gain = 1.05", "gain = -1.05"), "probe 'left'"),
    ],
)
def test_check_names_what_is_reversed(check, mistake, culprit):
    failed = failures(check(mistake))
    assert [name for name, _ in failed] == ["sign", "sign"]
    assert all(advice.startswith(f"Reversed: {culprit}.") for advice in failed.values())


def test_check_sees_swapped_coils(check):
    swapped = [("gain = 1.03", "channel = 1"), ("gain = 0.98", "channel = 0")]
    assert [name for name, _ in failures(check(*swapped))] == ["effect"] * 4


def test_check_sees_a_bad_gap_noise_and_a_dead_coil_and_does_not_spin(check):
    outcome = check(
        ("offset_um = 60", "offset_um = 900"),
        ("noise_um = 1.0", "noise_um = 25"),
        add=fault("coil-open", 'coil = "right"'),
        spin=True,
    )
    expected = {("gap", "probe left"), ("noise", "probe left"), ("effect", "coil right")}
    assert set(failures(outcome)) == expected
    assert values(outcome, "speed") == [None]


def test_check_without_modes_still_judges_a_coil_at_its_own_probe(check, tmp_path):
    text = RIG.read_text()
    modes = text[text.index("[[modes]]") : text.index("[[probes]]")]
    outcome = check(("gain = 0.98", "gain = -0.98"), rig=changed(RIG, tmp_path, (modes, "")))
    assert set(failures(outcome)) == {("sign", "coil right → right")}
    at_8_hz = sum(
        shape**2 / (math.tau**2 * (hz**2 - 64)) for shape, hz in [(0.6411, 18.94), (0.6312, 29.01)]
    )
    assert values(outcome, "effect")[0] == pytest.approx(at_8_hz * 1e6 * 1.05 * 1.03, rel=0.02)


@pytest.mark.parametrize(
    ("trouble", "name", "advice"),
    [
        (fault("keyphasor-double"), "speed", "2 marks a turn"),
        (fault("keyphasor-extra-pulses", "rate_hz = 3\nafter_s = 7"), "stray", "gap"),
    ],
    ids=["double", "stray"],
)
def test_check_finds_keyphasor_trouble(check, tmp_path, trouble, name, advice):
    text = RIG.read_text()
    rig = tmp_path / "probes-only.toml"
    rig.write_text("spin_hz = 8\n" + text[text.index("[[probes]]") : text.index("[[coils]]")])
    assert advice in failures(check(rig=rig, add=trouble, spin=True))[name, "keyphasor"]


@pytest.mark.parametrize("hz", [0.01, 15, 18.9, 40, "nan"])
def test_check_refuses_an_unsafe_speed_before_it_opens_the_port(cli, tmp_path, hz):
    limits = "top_speed_hz = 35\nforbidden_bands_hz = [[14, 16]]\nspin_hz"
    rig = changed(RIG, tmp_path, ("spin_hz", limits))
    outcome = cli("check", rig, "--port", "no-such-port", "--speed-hz", hz)
    assert outcome.code == 2 and "--speed-hz" in outcome.err


def test_check_does_not_take_the_rig_files_spin_speed_onto_a_resonance(cli, tmp_path):
    rig = changed(RIG, tmp_path, ("spin_hz = 8.0", "spin_hz = 29"))
    outcome = cli("check", rig, "--port", "no-such-port")
    assert outcome.code == 2 and "resonance of mode 2" in outcome.err


def test_people_get_a_verdict_and_advice(cli):
    outcome = cli("selftest", "--port", f"sim://{PLANT}")
    assert outcome.code == 1
    assert "use `slowspin check`" in outcome.out
    assert outcome.out.endswith("FAIL: 2 above\n")
