"""One run: mount the weights, then climb from stop to stop as far as the vibration allows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from slowspin.balancing.conclusion import plane_totals
from slowspin.balancing.jobs.net import probe_pairs
from slowspin.balancing.whirl import whirl
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.measurements import Phasors
from slowspin.core.rig import Rig
from slowspin.core.speeds import settling_time, slow_roll_speed
from slowspin.core.uncertainty import MOUNTING_ERROR
from slowspin.core.units import rpm_from_rad_s
from slowspin.core.vocabulary import Weight
from slowspin.procedures.at_speed.guard import SpeedGuard
from slowspin.procedures.at_speed.route import Route, as_journalled, stop_key
from slowspin.procedures.steps.decisions import decide
from slowspin.procedures.steps.session import Session
from slowspin.procedures.steps.slow_roll import measure_slow_roll, runout_of, sees_runout

# The 1X may use this share of the way to the trip level; the rest is for noise and harmonics.
_ONE_X_SHARE = 0.8
_READING_S = 1.5
_GLANCE_S = 0.3
_SLOW_ROLL_SHARE = 0.1


@dataclass(frozen=True)
class Stop:
    """Net readings at a speed, and the share of the allowed vibration that each probe used."""

    values: Complexes
    sigmas: Floats
    usage: Floats
    held_speed: float


@dataclass(frozen=True)
class LiveRun:
    """`stops` is by the speed that was asked for, lowest first."""

    name: str
    weights: tuple[Weight, ...]
    totals: Complexes
    stops: dict[float, Stop] = field(default_factory=dict)

    @property
    def top(self) -> float:
        return max(self.stops)


def rpm_text(speed: float) -> str:
    return f"{rpm_from_rad_s(speed):.0f} rpm"


def _forward_whirl(rig: Rig) -> Complexes:
    """The matrix that leaves, of each pair's two readings, only their forward whirl."""
    matrix = np.eye(len(rig.probes), dtype=complex)
    for first, second in probe_pairs(rig.probes).values():
        rows = [index for index, probe in enumerate(rig.probes) if probe in (first, second)]
        forward = whirl(np.array([1, 0]), np.array([0, 1]), first.angle, second.angle)[0]
        matrix[np.ix_(rows, rows)] = np.outer(
            np.exp([-1j * first.angle, -1j * second.angle]), forward
        )
    return matrix


class Runner:
    """Makes a job's runs through the session's journal, and keeps them."""

    def __init__(self, session: Session, lowest_speed: float) -> None:
        self.session = session
        self.rig = session.rig
        self.guard = SpeedGuard(self.rig)
        self.runs: list[LiveRun] = []
        self.runout = np.zeros(len(self.rig.probes), complex)
        self.allowed = _ONE_X_SHARE * np.array([probe.trip for probe in self.rig.probes])
        self._forward = _forward_whirl(self.rig)
        self._first_stop = self.guard.first_stop(lowest_speed)
        if any(sees_runout(self.rig)):
            speed = slow_roll_speed(self.rig, _SLOW_ROLL_SHARE * lowest_speed)
            if speed > self._first_stop:
                raise InputError(
                    f"{self.rig.source}: slow_roll_hz: must be below "
                    f"{self._first_stop / 2 / np.pi:.3g} Hz, where the rotor hardly bends; lower it"
                )
            slow = measure_slow_roll(session, speed, seconds=3.0, min_turns=4)
            self.runout = runout_of(self.rig, slow)

    @property
    def has_next_run(self) -> bool:
        """Whether the journal goes on with another run."""
        return self.session.has(f"run-{len(self.runs) + 1}/weights")

    def decide(self, question: str, answer: bool) -> bool:
        """Journal an answer about the latest run, unless the journal has one."""
        return decide(self.session, f"run-{len(self.runs)}/{question}", answer)

    def handling(self, before: LiveRun, after: LiveRun) -> Floats:
        """The rms error, in kg, of the change in each plane, beyond that of one weight as heavy.

        Pieces of stock may partly cancel, and a full plane's come off for its total to go on.
        """
        was, now = Counter(before.weights), Counter(after.weights)
        moved = list(((was - now) + (now - was)).elements())
        squares = [
            sum(abs(weight.mass) ** 2 for weight in moved if weight.plane == plane.name)
            for plane in self.rig.planes
        ]
        beyond = np.maximum(squares - np.abs(after.totals - before.totals) ** 2, 0)
        return np.asarray(MOUNTING_ERROR * np.sqrt(beyond), float)

    def run(
        self, name: str, weights: Sequence[Weight], targets: Sequence[float], *, share: float = 1.0
    ) -> LiveRun:
        """Read each target that can be reached within `share` of the allowed vibration.

        A run that is held back also reads the speed at which it stopped.
        """
        key = f"run-{len(self.runs) + 1}"
        mounted = self.session.mount(f"{key}/weights", weights) if self.runs else ()
        run = LiveRun(name, mounted, plane_totals(self.rig.planes, mounted))
        self.runs.append(run)
        route, ahead = Route(self.session.journal, len(self.runs)), sorted(targets)
        speed = as_journalled(min(route.stop_after(0.0) or self._first_stop, ahead[0]), ahead[0])
        while True:
            is_target = speed == ahead[0]
            self.session.announce(f"Run {len(self.runs)}, {name}: {rpm_text(speed)}")
            stop = self._read(speed, thorough=is_target)
            if is_target:
                run.stops[ahead.pop(0)] = stop
                if not ahead:
                    return run
            following = route.stop_after(speed)
            if not (following or route.ends_at(speed, is_target=is_target)):
                following = self.guard.next_stop(stop.held_speed, ahead[0], stop.usage / share)
            following = following and as_journalled(min(following, ahead[0]), ahead[0])
            if following is None or following <= speed:
                if not is_target:
                    run.stops[speed] = self._read(speed, thorough=True)
                return run
            speed = following

    def _read(self, speed: float, *, thorough: bool) -> Stop:
        key = stop_key(len(self.runs), speed, thorough=thorough)
        if not thorough:
            return self._net(self.session.phasors(key, speed, seconds=_GLANCE_S), speed)
        raw = self.session.phasors(key, speed, seconds=_READING_S, settle_s=settling_time(self.rig))
        return self._net(raw, speed)

    def _net(self, raw: Phasors, speed: float) -> Stop:
        runout = self.runout * self.rig.probe_responses(raw.speed)
        net, sigmas = np.array(raw.one_x) - runout, np.array(raw.sigma)
        taken = np.abs(np.array(raw.gaps) - [probe.zero for probe in self.rig.probes])
        room = self.allowed - taken - np.abs(self.runout) - np.abs(raw.two_x)
        usage = (np.abs(net) + 2 * sigmas) / np.maximum(room, 1e-3 * self.allowed)
        net = self._forward @ net
        return Stop(net * np.array(self.guard.scale_to(speed, raw.speed)), sigmas, usage, raw.speed)
