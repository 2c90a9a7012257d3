"""How close the rotor models come to outside answers, and what the papers' examples give."""

import numpy as np

from slowspin import rotor as model
from slowspin.core import from_lag
from slowspin.rotor.identification import Identifier
from tests.rotor.samples import HZ, RPM, example, noisy, pinned
from tests.rotor.test_balancing import TestQuinz, TestShu, as_drawn
from tests.rotor.test_modes import STUBBY, timoshenko_frequency
from tests.rotor.test_steady import ROSS, sine_series, with_parabola


def worst(values, expected):
    return np.abs(np.asarray(values) / expected - 1).max()


def solvers():
    ross = np.array([[from_lag(*polar) for polar in row] for row in ROSS.values()]) * 1e-6
    frequencies = [timoshenko_frequency(n, sense) for n in (1, 2, 3) for sense in (-1, 1)]
    for method in ("fe", "nat"):
        ratio = model.response(example(), np.array(list(ROSS)) * RPM, method=method) / ross
        criticals = [mode.speed for mode in model.critical_speeds(STUBBY, 15000, method=method)]
        print(
            f"{method}: ROSS within {worst(np.abs(ratio), 1):.1e} and "
            f"{np.abs(np.angle(ratio, deg=True)).max():.3f} degrees; "
            f"Timoshenko criticals within {worst(criticals, frequencies):.1e}"
        )
    wire = with_parabola(pinned(30, 0.01, damping=1))
    error = worst(model.response(wire, 5000, method="nat"), sine_series(wire, 5000, 0.37 * 30))
    print(f"nat on a 30 m by 10 mm shaft at 5000 rad/s: within {error:.1e}")
    speeds = np.arange(100, 9001, 100) * RPM
    for name in ("rotor", "quinz-rotor", "shu-rotor", "little-pilkey-rotor"):
        both = [model.response(example(name), speeds, method=method) for method in ("fe", "nat")]
        print(f"{name}: fe against nat within {worst(*both):.1e}")


def quinz():
    rotor, speeds = example("quinz-rotor"), TestQuinz.speeds
    readings = model.response(rotor, speeds)
    matrix = model.influence_coefficients(rotor, speeds).reshape(6, 2)
    weights = -np.linalg.lstsq(matrix, readings.ravel())[0]
    print(f"Quinz, least squares: mean reduction {TestQuinz.mean_reduction(weights):.2%}")
    for planes in (None, ["left", "left"], ["left", "right"], ["right", "right"]):
        found = model.balance_modes_by_model(as_drawn(rotor), speeds, readings, unit_planes=planes)
        print(
            f"Quinz, modal with unit unbalances {found.unit_planes}: "
            f"{TestQuinz.mean_reduction(found.weights):.2%}"
        )
    print("Quinz, criticals:", ", ".join(f"{mode.speed / HZ:.3f} Hz" for mode in found.modes))


def shu():
    rotor, random = example("shu-rotor"), np.random.default_rng(0)
    readings = model.response(rotor, TestShu.speeds, method="nat")
    identifier = Identifier(as_drawn(rotor), TestShu.speeds, 5, None, "nat")
    for regularisation in ("truncated-svd", "tikhonov"):
        clean = identifier.identify(readings, regularisation, None)
        errors = np.array([c.value for c in clean.polynomial]) - (TestShu.x + 1j * TestShu.y)
        curve = np.abs(np.polyval(errors[::-1], np.linspace(0, 2, 201))).max()
        print(
            f"Shu, {regularisation}, no noise: coefficients within {np.abs(errors).max():.0e}, "
            f"curve within {curve:.0e} m"
        )
        for label, share in (("1 % rms", 0.01), ("1 % in each part", 0.01 * np.sqrt(2))):
            modes = [
                identifier.identify(
                    noisy(readings, share, random), regularisation, None
                ).unbalances[0]
                for _ in range(2000)
            ]
            true = clean.unbalances[0].value
            misses = np.abs([mode.value - true for mode in modes])
            print(
                f"  {label}: mode 1 within {np.percentile(misses, 95) / abs(true):.2%} (95th), "
                f"inside its circle {np.mean(misses < [mode.uncertainty for mode in modes]):.1%}"
            )


if __name__ == "__main__":
    solvers()
    quinz()
    shu()
