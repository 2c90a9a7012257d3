"""Trial runs: size the weights so that they are both safe and felt, and keep their effects."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from slowspin.balancing.conclusion import weights_with
from slowspin.balancing.jobs.judgement import LEAST_TRIAL_EFFECT, small_trial
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.rig import Rig
from slowspin.core.uncertainty import MOUNTING_ERROR
from slowspin.procedures.at_speed.guard import derivative_order
from slowspin.procedures.at_speed.runs import LiveRun, Runner, rpm_text

_ATTEMPTS = 5
_SAME_WEIGHTS = 0.02
_WANTED_EFFECT = 0.5
_MOST_GROWTH = 5.0
_RETREAT = -0.3
_CLEAR_OF_NOISE = 20.0
# What a trial may add, as a share of the allowed vibration, on its way through a lower critical.
_TRIAL_SHARE = 0.35
_SHAPE_SHARE = 0.2


def first_trial_masses(rig: Rig, speeds: Sequence[float]) -> Floats:
    """Stated; or a tenth of the most that the plane takes; or what the mode shapes allow."""
    masses = []
    for index, plane in enumerate(rig.planes):
        mass = plane.trial_mass or (plane.max_mass and plane.max_mass / 10)
        if (
            not mass
            and plane.radius
            and rig.modes
            and all(m.probes and m.planes for m in rig.modes)
        ):
            usage = max(
                abs(mode.receptance(speed) * shape * mode.planes[index] / probe.trip)
                * speed ** (2 + derivative_order(probe))
                for mode in rig.modes
                for speed in speeds
                for probe, shape in zip(rig.probes, mode.probes, strict=True)
            )
            mass = _SHAPE_SHARE / usage / plane.radius if usage else None
        if not mass:
            raise InputError(
                f"plane '{plane.name}' has no trial_mass_g; add a mass whose force is about a "
                "tenth of the rotor's weight (see the trial-weight method of `slowspin solve`)"
            )
        masses.append(mass)
    return np.array(masses)


def _within_limits(rig: Rig, on: Complexes, trial: Complexes) -> Complexes:
    """A trial that would overfill a plane is turned against the weight there, and cut to fit."""
    limits = np.array([plane.max_mass or np.inf for plane in rig.planes])
    over = (np.abs(on + trial) / limits - 1) * (trial != 0)
    if over.max() <= 1e-6:
        return trial
    fullest = int(over.argmax())
    trial = trial * np.exp(1j * np.angle(-on[fullest] / trial[fullest]))
    used = trial != 0
    # For each plane, the multiple of its trial that puts the total on the limit's circle.
    start, radius = on[used] / trial[used], limits[used] / np.abs(trial[used])
    room = np.sqrt(np.maximum(radius**2 - start.imag**2, 0)) - start.real
    return np.asarray(trial * np.clip(room.min(), 0, 1), complex)


class Trials:
    """The effect at each speed of every combination of weights that was tried there."""

    def __init__(self, runner: Runner, first_masses: Floats, speeds: Sequence[float]) -> None:
        self._balancing_speeds = speeds
        self.runner = runner
        self.warnings: list[Caution] = []
        self.weakest = 1.0
        self._first_masses = first_masses
        self._tried: dict[float, list[tuple[Complexes, Complexes]]] = {}
        self._handled: dict[float, list[Floats]] = {}

    def knows(self, speed: float, weights: Complexes) -> bool:
        """Whether these weights are a mix of those tried at this speed."""
        return self.untried_share(speed, weights) <= _SAME_WEIGHTS

    def untried_share(self, speed: float, weights: Complexes) -> float:
        if speed not in self._tried:
            return 1.0
        tried = np.array([trial for trial, _ in self._tried[speed]]).T
        nearest = tried @ np.linalg.lstsq(tried, weights)[0]
        return float(np.linalg.norm(nearest - weights) / (np.linalg.norm(weights) or 1.0))

    def influence(self, speed: float) -> Complexes:
        """Probes by planes. It holds only for weights that `knows` accepts."""
        trials, changes = (np.array(part) for part in zip(*self._tried[speed], strict=True))
        return np.asarray(np.linalg.lstsq(trials, changes)[0].T, complex)

    def effect(self, speed: float, weights: Complexes) -> Complexes:
        """What these weights do at this speed, or nothing if that was never measured."""
        if not self.knows(speed, weights):
            return np.zeros(len(self.runner.rig.probes), complex)
        return self.influence(speed) @ weights

    def mounting_errors(self, speed: float, weights: Complexes) -> Floats:
        """The rms kg in each plane by which the trials' mounting puts the effect of these out.

        Trials that are much alike have to cancel to make up the weights, and their errors do not.
        """
        if not self.knows(speed, weights):
            return MOUNTING_ERROR * np.abs(weights)
        tried = np.array([trial for trial, _ in self._tried[speed]]).T
        errors = np.hypot(MOUNTING_ERROR * np.abs(tried), np.transpose(self._handled[speed]))
        return np.asarray(np.linalg.norm(errors * np.linalg.lstsq(tried, weights)[0], axis=1))

    def measure(self, name: str, base: LiveRun, direction: Complexes, speed: float) -> Complexes:
        """Add a multiple of `direction` to the base run's weights, and read up to `speed`.

        Returns the weights that were tried, after any rounding to the stock.
        """
        speeds = [stop for stop in base.stops if stop <= speed]
        unit = direction / (np.abs(direction) / self._first_masses).max()
        most = self._most(base, unit, speeds)
        size = min(1.0, most)
        kept: tuple[Complexes, LiveRun, float] | None = None
        for _ in range(_ATTEMPTS):
            added = _within_limits(self.runner.rig, base.totals, size * unit)
            weights = weights_with(self.runner.rig.planes, base.weights, added, is_trial=True)
            run = self.runner.run(name, weights, speeds)
            if speed not in run.stops:
                if kept:
                    break
                size *= _RETREAT
                most = abs(size)
                continue
            kept = run.totals - base.totals, run, self._felt(base, run, speed)
            if self.runner.decide(
                "is-enough", kept[2] >= LEAST_TRIAL_EFFECT or abs(size) > 0.7 * most
            ):
                break
            grown = min(_MOST_GROWTH, _WANTED_EFFECT / max(kept[2], 1e-9), most / abs(size))
            size *= grown
        if kept is None:
            raise InputError(
                f"{name}: even a small trial weight keeps the rotor from {rpm_text(speed)}; "
                "check that the readings repeat, and lower trial_mass_g"
            )
        trial, run, felt = kept
        plane = self.runner.rig.planes[int(np.abs(trial).argmax())].name
        change = run.stops[speed].values - base.stops[speed].values
        if (np.abs(change) < 5 * np.hypot(run.stops[speed].sigmas, base.stops[speed].sigmas)).all():
            raise InputError(
                f"{name}: weight in plane '{plane}' changed no reading at {rpm_text(speed)}; "
                "check that it was mounted, and the probes, or raise trial_mass_g"
            )
        # A trial short of a balancing speed only clears the way, and leaves no mark on the result.
        if speed in self._balancing_speeds:
            self.weakest = min(self.weakest, felt)
            if felt < LEAST_TRIAL_EFFECT:
                self.warnings.append(small_trial(name, plane, felt))
        for stop in speeds:
            if not self.knows(stop, trial):
                change = run.stops[stop].values - base.stops[stop].values
                self._tried.setdefault(stop, []).append((trial, change))
                self._handled.setdefault(stop, []).append(self.runner.handling(base, run))
        return trial

    def _most(self, base: LiveRun, unit: Complexes, speeds: Sequence[float]) -> float:
        """The largest multiple that the planes take, and that passes the lower criticals."""
        runner = self.runner
        room = np.array([plane.max_mass or np.inf for plane in runner.rig.planes])
        room = np.maximum(room - np.abs(base.totals), 0.1 * self._first_masses)
        usage = [float((np.abs(unit) / room).max()), 1e-9]
        for low, high in pairwise(speeds):
            ahead = runner.guard.growth(low, min(high, 1.2 * low))
            added = np.abs(self.effect(low, unit)) * ahead / runner.allowed
            usage.append(float(added.max()) / _TRIAL_SHARE)
        return 1 / max(usage)

    def _felt(self, base: LiveRun, run: LiveRun, speed: float) -> float:
        """The readings' change as a share of what they were, or of a floor above the noise."""
        before, after = base.stops[speed], run.stops[speed]
        level = np.maximum(np.abs(before.values), _CLEAR_OF_NOISE / _WANTED_EFFECT * before.sigmas)
        allowed = self.runner.allowed
        change = np.linalg.norm((after.values - before.values) / allowed)
        return float(change / (np.linalg.norm(level / allowed) or 1e-12))
