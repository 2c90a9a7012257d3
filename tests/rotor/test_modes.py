"""Frequencies, damping, whirl and shapes against closed forms and the papers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from slowspin.core import InputError
from slowspin.rotor import Bearing, Disc, campbell, critical_speeds, natural_modes
from slowspin.rotor.reduced import default_top_speed
from slowspin.rotor.trust import stability_cautions
from tests.rotor.samples import (
    HZ,
    IDEAL,
    JEFFCOTT_CRITICAL,
    JEFFCOTT_MASS,
    JEFFCOTT_STIFFNESS,
    RPM,
    STEEL,
    example,
    jeffcott,
    pinned,
)

both = pytest.mark.parametrize("method", ["fe", "nat"])
STUBBY = pinned(1.0, 0.12)


def timoshenko_frequency(order, sense, spin=None):
    """A root of the pinned, spinning beam's frequency equation. No spin means a critical."""
    shaft, k = STUBBY.segments[0], order * math.pi
    shear = 0.89 * STEEL.shear_modulus * shaft.area

    def determinant(frequency):
        tilt = frequency**2 - 2 * sense * (frequency if spin is None else spin) * frequency
        bending = shaft.second_moment * (STEEL.youngs_modulus * k**2 - STEEL.density * tilt)
        inertia = STEEL.density * shaft.area * frequency**2
        return (shear * k**2 - inertia) * (bending + shear) - (shear * k) ** 2

    euler = k**2 * math.sqrt(STEEL.youngs_modulus / STEEL.density) * 0.12 / 4
    return brentq(determinant, 0.6 * euler, 1.1 * euler, xtol=1e-10)


@pytest.mark.parametrize(("method", "tolerance"), [("fe", 1e-5), ("nat", 1e-7)])
@pytest.mark.parametrize("spin", [0, 3000, None])
def test_pinned_timoshenko_beam(method, tolerance, spin):
    if spin is None:
        modes = critical_speeds(STUBBY, 15000, method=method)
    else:
        modes = natural_modes(STUBBY, spin, 15000, method=method)
    expected = [timoshenko_frequency(n, sense, spin) for n in (1, 2, 3) for sense in (-1, 1)]
    assert_allclose([mode.frequency for mode in modes], expected, rtol=tolerance)
    assert [mode.whirl for mode in modes] == ["backward", "forward"] * 3


def test_shapes_are_mass_normalised_sines():
    slender = pinned(2.0, 0.01)
    for order, mode in enumerate(natural_modes(slender, 0, 300)[1::2], 1):
        sine = math.sqrt(2 / slender.mass) * np.sin(order * math.pi * mode.positions / 2)
        assert_allclose(np.abs(mode.forward), np.abs(sine), atol=1e-3)
    assert order == 3


@both
def test_jeffcott_rotor(method):
    modes = critical_speeds(jeffcott(0.05), 2 * JEFFCOTT_CRITICAL, method=method)
    assert sorted(mode.whirl for mode in modes) == ["backward", "forward"]
    for mode in modes:
        assert mode.speed == pytest.approx(JEFFCOTT_CRITICAL * math.sqrt(1 - 0.05**2), rel=1e-6)
        assert mode.damping == pytest.approx(0.05, rel=1e-5)
        assert mode.log_decrement == pytest.approx(math.tau * 0.05 / math.sqrt(0.9975), rel=1e-5)


def test_anisotropic_bearings_split_the_critical_into_two_planar_modes():
    bearings = tuple(Bearing(at=at, stiffness=(((3e5, 0), (0, 9e5)),)) for at in (0, 0.6))
    modes = critical_speeds(replace(jeffcott(0), bearings=bearings), 400)
    springs = [1 / (1 / JEFFCOTT_STIFFNESS + 1 / (2 * k)) for k in (3e5, 9e5)]
    assert_allclose([m.speed for m in modes], np.sqrt(np.array(springs) / JEFFCOTT_MASS), 1e-6)
    assert [mode.whirl for mode in modes] == ["mixed", "mixed"]


def test_a_disc_tilts_with_its_gyroscopic_moment():
    disc = Disc(at=0.3, mass=1e-3, polar_inertia=0.2, transverse_inertia=0.1)
    stiffness = 12 * 210e9 * (math.pi * 0.02**4 / 64) / 0.6
    spins = [0, 300, 900]
    for spin, modes in zip(
        spins, campbell(replace(jeffcott(), discs=(disc,)), spins, 2500)[:], strict=True
    ):
        root = math.sqrt(spin**2 + stiffness / 0.1)
        assert_allclose([mode.frequency for mode in modes], [root - spin, root + spin], rtol=1e-6)
        assert [mode.whirl for mode in modes] == ["backward", "forward"]


@both
def test_material_damping_destabilises_forward_whirl_above_the_critical(method):
    rotor = jeffcott(0, replace(IDEAL, damping_modulus=2e9, damping_order=0.5))

    def forward_root(spin):
        root = 1j * JEFFCOTT_CRITICAL
        for _ in range(50):
            ratio = 1 + 2e9 / 210e9 * (1j * (root.imag - spin)) ** 0.5
            root = 1j * JEFFCOTT_CRITICAL * ratio**0.5
        return root

    for ratio, warnings in ((0.5, 0), (2.0, 1)):
        spin = ratio * JEFFCOTT_CRITICAL
        modes = natural_modes(rotor, spin, 400, method=method)
        (forward,) = [mode for mode in modes if mode.whirl == "forward"]
        assert forward.root == pytest.approx(forward_root(spin), rel=1e-5)
        assert len(list(stability_cautions(modes))) == warnings


def test_a_free_shaft_has_the_free_free_frequency():
    free = replace(pinned(2.0, 0.005), bearings=())
    euler = (4.73004 / 2) ** 2 * math.sqrt(210e9 / 7850) * 0.005 / 4
    assert_allclose([m.frequency for m in natural_modes(free, 0, 1.5 * euler)], [euler] * 2, 1e-4)


@both
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quinz-rotor", [56.79 * HZ, 137.73 * HZ]),
        ("shu-rotor", [63.6 * HZ, 116.6 * HZ]),
        ("little-pilkey-rotor", [674 * RPM, 2656 * RPM, 5823 * RPM]),
    ],
)
def test_the_papers_forward_criticals(method, name, expected):
    modes = critical_speeds(example(name), 1.1 * expected[-1], method=method)
    assert_allclose([m.speed for m in modes if m.whirl == "forward"], expected, rtol=1e-3)


def test_solvers_agree_on_an_anisotropic_rotor():
    fe, nat = (critical_speeds(example(), 12000 * RPM, method=name) for name in ("fe", "nat"))
    assert len(fe) == 5
    assert_allclose([mode.root for mode in fe], [mode.root for mode in nat], rtol=1e-5)


def test_too_many_modes_are_refused():
    with pytest.raises(InputError, match="limit of 40 modes"):
        critical_speeds(pinned(30, 0.01), 5000)


@both
@pytest.mark.parametrize("stiffness", [1e3, 1e5])
def test_a_stubby_rotor_on_soft_mounts_bounces_as_a_rigid_body(method, stiffness):
    mounts = (Bearing.isotropic(0, stiffness, 1), Bearing.isotropic(0.2, stiffness, 1))
    rotor = replace(pinned(0.2, 0.15), bearings=mounts)
    bounce = math.sqrt(2 * stiffness / (7850 * math.pi * 0.075**2 * 0.2))
    found = critical_speeds(rotor, default_top_speed(rotor), method=method)
    assert [mode.speed for mode in found[:2]] == pytest.approx([bounce] * 2, rel=1e-3)
    assert natural_modes(rotor, 0, 2 * bounce)[0].frequency == pytest.approx(bounce, rel=1e-3)


def test_a_shaft_on_dampers_alone_is_searched_as_a_free_one():
    rotor = replace(pinned(1, 0.01), bearings=(Bearing.isotropic(0, 0), Bearing.isotropic(1, 0)))
    free_free = 4.730**2 * math.sqrt(210e9 / 7850) * 0.01 / 4
    first = critical_speeds(rotor, default_top_speed(rotor))[0]
    assert first.speed == pytest.approx(free_free, rel=2e-3)
