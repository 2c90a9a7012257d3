"""What tells the three methods apart: which weights they try, and how they find a correction."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from slowspin.balancing.least_squares import least_squares
from slowspin.balancing.modal import set_gains, weight_sets
from slowspin.balancing.significance import significance
from slowspin.balancing.unified import modal_trial_set
from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.rig import Mode, Rig
from slowspin.core.text import suggest
from slowspin.procedures.at_speed.runs import LiveRun
from slowspin.procedures.at_speed.trials import Trials

_INDEPENDENT = 0.2
_BARELY_INDEPENDENT = 0.02


class Strategy(ABC):
    """A stage is one of `speeds`, from the lowest. The constructor checks the rig file."""

    name: str

    def __init__(self, rig: Rig, speeds: Sequence[float]) -> None:
        self.rig = rig
        self.speeds = list(speeds)
        self.warnings: list[Caution] = []
        self.single = np.eye(len(rig.planes), dtype=complex)
        self.levers = np.array([plane.radius or 1.0 for plane in rig.planes])
        # Readings of different kinds compare as shares of their trip levels.
        self.scale = np.array([1 / probe.trip for probe in rig.probes])

    @abstractmethod
    def targets(self, stage: int) -> list[float]:
        """The speeds that a run of this stage should reach."""

    @abstractmethod
    def learn(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> None:
        """Make the trial runs that `gain` needs. `speeds` has one entry for each stage so far."""

    @abstractmethod
    def gain(self, trials: Trials, speeds: Sequence[float]) -> Complexes:
        """The matrix that takes the readings at `speeds`, stacked, to the weights to add."""

    def correction(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> Complexes:
        return self.gain(trials, speeds) @ stacked(base, speeds)

    def expected(self, trials: Trials, speed: float, correction: Complexes) -> Complexes:
        """The change of the readings that a correction should bring."""
        return trials.effect(speed, correction)

    def _try_each_plane(self, trials: Trials, base: LiveRun, speed: float) -> None:
        """Sets already tried count too, so the plane that they tell least about goes first."""
        while not all(trials.knows(speed, alone) for alone in self.single):
            shares = [round(trials.untried_share(speed, alone), 6) for alone in self.single]
            index = shares.index(max(shares))
            trials.measure(
                f"trial in {self.rig.planes[index].name}", base, self.single[index], speed
            )


def stacked(run: LiveRun, speeds: Sequence[float]) -> Complexes:
    return np.concatenate([run.stops[speed].values for speed in speeds])


class ByInfluence(Strategy):
    """A trial in every plane, and least squares over every speed that can be reached."""

    name = "influence"

    def __init__(self, rig: Rig, speeds: Sequence[float]) -> None:
        super().__init__(rig, speeds)
        self._corrected: list[Sequence[float]] = []

    def targets(self, stage: int) -> list[float]:
        return self.speeds

    def learn(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> None:
        self._try_each_plane(trials, base, speeds[-1])

    def gain(self, trials: Trials, speeds: Sequence[float]) -> Complexes:
        matrix, scale, planes = self._system(trials, speeds)
        return np.asarray(-planes @ np.linalg.pinv(matrix @ planes) * scale, complex)

    def correction(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> Complexes:
        matrix, scale, planes = self._system(trials, speeds)
        self._corrected.append(speeds)
        present = planes.T @ base.totals
        limits = np.array([plane.max_mass or np.inf for plane in self.rig.planes])
        totals = least_squares(
            matrix @ planes,
            stacked(base, speeds) * scale - matrix @ planes @ present,
            max_weight=limits[planes.any(axis=1)],
        ).weights
        return planes @ (totals - present)

    def _system(
        self, trials: Trials, speeds: Sequence[float]
    ) -> tuple[Complexes, Complexes, Complexes]:
        """Until the top speed is in, fewer modes are seen, so planes that depend are left out.

        They come back in if two corrections without them did not get the rotor any farther.
        """
        scale = np.tile(self.scale, len(speeds))
        matrix = np.vstack([trials.influence(speed) for speed in speeds]) * scale[:, None]
        found = significance(matrix, threshold=_INDEPENDENT)
        is_final = list(speeds) == self.speeds
        if is_final and not found.independent.all():
            name = self.rig.planes[int(found.factors.argmin())].name
            message = (
                f"Plane '{name}' depends on the others (significance {found.factors.min():.2f}), "
                "so the weights may fight each other. Move a plane or a probe, or add a speed."
            )
            self.warnings = [Caution("dependent-planes", message)]
        if is_final or self._corrected.count(speeds) >= 2:
            found = significance(matrix, threshold=_BARELY_INDEPENDENT)
        return matrix, scale, found.dropped


class ByModes(Strategy):
    """One weight set for each stage, tried and sized as if it were a single plane."""

    def __init__(self, rig: Rig, speeds: Sequence[float]) -> None:
        super().__init__(rig, speeds)
        self.sets: list[Complexes] = []
        self.modes = _modes_of(rig, speeds)
        if len(rig.planes) < len(speeds):
            raise InputError(f"planes: {len(speeds)} modes need as many planes; add some")

    def targets(self, stage: int) -> list[float]:
        return self.speeds[: stage + 1]

    def learn(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> None:
        weights = self.sets[len(speeds) - 1]
        if not trials.knows(speeds[-1], weights):
            tried = trials.measure(f"trial set for mode {len(speeds)}", base, weights, speeds[-1])
            if not trials.knows(speeds[-1], weights):  # the stock could not make it exactly
                self.sets[len(speeds) - 1] = tried * np.linalg.norm(weights) / np.linalg.norm(tried)

    def gain(self, trials: Trials, speeds: Sequence[float]) -> Complexes:
        sets = np.array(self.sets[: len(speeds)]).T
        scale, probes = np.tile(self.scale, len(speeds)), len(self.scale)
        effects = np.array(
            [np.concatenate([trials.effect(s, w) for s in speeds]) for w in sets.T]
        ).T
        rows = [range(stage * probes, (stage + 1) * probes) for stage in range(len(speeds))]
        sizes = set_gains(effects * scale[:, None], np.eye(len(speeds), dtype=complex), rows)
        return np.asarray(sets @ sizes * scale, complex)

    def expected(self, trials: Trials, speed: float, correction: Complexes) -> Complexes:
        effects = np.array([trials.effect(speed, weights) for weights in self.sets])
        sizes = np.linalg.lstsq(np.array(self.sets).T, correction)[0]
        return np.asarray(sizes @ effects, complex)


class Modal(ByModes):
    """The sets are orthogonal by the rig file's shapes."""

    name = "modal"

    def __init__(self, rig: Rig, speeds: Sequence[float]) -> None:
        super().__init__(rig, speeds)
        if not self.modes or not all(mode.planes for mode in self.modes):
            raise InputError(
                "modes: modal balancing needs each mode's shape at the planes; add them as "
                "planes = { ... }, or use the unified method, which measures them"
            )
        self.sets = list(weight_sets([mode.planes for mode in self.modes]).T / self.levers)


class Unified(ByModes):
    """Each set is built from measured coefficients, so that it spares the modes below it."""

    name = "unified"

    def __init__(self, rig: Rig, speeds: Sequence[float]) -> None:
        super().__init__(rig, speeds)
        names = [probe.name for probe in rig.probes]
        for plane in rig.planes:
            if plane.probe and plane.probe not in names:
                raise InputError(
                    f"plane '{plane.name}': there is no probe '{plane.probe}'; "
                    f"{suggest(plane.probe, names)}"
                )
        self._beside = [names.index(plane.probe) for plane in rig.planes if plane.probe]

    def learn(self, trials: Trials, base: LiveRun, speeds: Sequence[float]) -> None:
        stage = len(speeds) - 1
        if stage == len(self.sets):
            # Highest first: those runs pass the lower speeds, and measure them on the way.
            spared = [self._coefficients(trials, base, lower) for lower in reversed(range(stage))]
            guess = self._guess(stage)
            alone = self.single[int(np.abs(guess).argmax())]
            self.sets.append(modal_trial_set(spared, guess) if spared else alone)
        super().learn(trials, base, speeds)

    def _coefficients(self, trials: Trials, base: LiveRun, stage: int) -> Complexes:
        """Step 4. By reciprocity, a set's effect beside each plane gives them with no more runs."""
        speed = self.speeds[stage]
        if len(set(self._beside)) == len(self.rig.planes):
            turns = np.exp([1j * probe.angle for probe in self.rig.probes])
            motion = trials.effect(speed, self.sets[stage]) * turns
            return np.array([motion[self._beside] * self.levers])
        self._try_each_plane(trials, base, speed)
        return np.asarray(trials.influence(speed) * self.scale[:, None], complex)

    def _guess(self, stage: int) -> Complexes:
        """The stated shape, or that of a uniform shaft with the planes in their listed order."""
        if self.modes and self.modes[stage].planes:
            return np.asarray(np.conj(self.modes[stage].planes) * self.levers, complex)
        count = len(self.rig.planes)
        return np.sin((stage + 1) * np.pi * np.arange(1, count + 1) / (count + 1)).astype(complex)


def _modes_of(rig: Rig, speeds: Sequence[float]) -> list[Mode]:
    """The mode that each speed is for, if the rig file lists any."""
    if not rig.modes:
        return []
    modes = [min(rig.modes, key=lambda mode: abs(np.log(mode.frequency / s))) for s in speeds]
    if len(set(modes)) < len(modes):
        raise InputError("balancing_speeds_hz: two are nearest to one mode; give one for each mode")
    return modes
