"""Job files for tests, and rotors whose answers are known in closed form."""

import cmath
import math

import numpy as np
import tomlkit

from slowspin.solve import solve_file


def random_complex(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def text(value, sense=-1):
    """Lag, or against rotation, unless `sense` is 1."""
    return f"{abs(value):.12g}@{sense * math.degrees(cmath.phase(value)):.10f}"


def named(prefix, values, sense=-1):
    return {f"{prefix}{i + 1}": text(value, sense) for i, value in enumerate(values)}


def run(name, readings, weights=(), **more):
    mounted = {f"P{i + 1}": text(weight) for i, weight in enumerate(weights) if weight}
    return {"name": name, "weights": mounted, "readings": named("s", readings), **more}


def planes(count, **keys):
    return [{"name": f"P{i + 1}", **keys} for i in range(count)]


def trial_job(influence, baseline, **keys):
    """One trial of 1@0 in each plane in turn."""
    count = influence.shape[1]
    runs = [run("as found", baseline)]
    for i, trial in enumerate(np.eye(count)):
        runs.append(run(f"trial {i + 1}", baseline + influence @ trial, trial))
    return {"planes": planes(count), "runs": runs, **keys}


def known_job(influence, baseline, **keys):
    rows = [{"probe": f"s{i + 1}", "per_mass": named("P", row)} for i, row in enumerate(influence)]
    job = {"planes": planes(influence.shape[1]), "runs": [run("as found", baseline)]}
    return job | {"influence": rows, **keys}


def write(folder, job, name="job.toml"):
    path = folder / name
    path.write_text(job if isinstance(job, str) else tomlkit.dumps(job), encoding="utf-8")
    return path


def solve(folder, job, method=None):
    return solve_file(write(folder, job), method)


def grams(result):
    return np.array([correction.mass for correction in result.corrections]) * 1e3


def codes(result):
    return [warning.code for warning in result.warnings]


def message(result, code):
    return next(warning.message for warning in result.warnings if warning.code == code)


def detail(result, key):
    table = next(table for table in result.details if table.key == key)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


class Beam:
    """A pinned shaft as a sum of sine modes, with a probe beside each plane.

    `twist` turns each plane's share of the modes, so that they are no longer planar.
    """

    criticals = np.array([950.0, 3500.0, 7600.0, 13200.0])

    def __init__(self, places, modes=3, twist=0.0):
        numbers = np.arange(1, modes + 1)[:, None]
        self.places = np.array(places)
        self.shapes = np.sin(np.pi * numbers * self.places)
        self.forcing = self.shapes * np.exp(1j * twist * numbers * self.places)
        self.unbalance = np.array([2 + 1j, -1 + 1.5j, 0.5 - 2j, 1j])[:modes]

    def read(self, rpm, weights):
        ratio = rpm / self.criticals[: len(self.shapes)]
        gain = ratio**2 / (1 - ratio**2 + 0.02j * ratio)
        return self.shapes.T @ (gain * (self.unbalance + self.forcing @ weights))

    def run(self, name, rpm, weights):
        return run(name, self.read(rpm, np.asarray(weights)), weights, rpm=rpm)
