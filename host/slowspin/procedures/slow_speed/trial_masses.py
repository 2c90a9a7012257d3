"""Put one real trial mass in each plane at slow speed, and see what it does to each mode."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slowspin.balancing.mounting import trial_weight
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution
from slowspin.core.rig import Rig
from slowspin.core.units import GRAM, hz_from_rad_s
from slowspin.core.vocabulary import Plane, Weight
from slowspin.parametric.estimate import noise_as_unbalance
from slowspin.parametric.lockin import lockin_estimate
from slowspin.parametric.modal_rig import ModeChannel, mode_channels, unmixing
from slowspin.parametric.runout import true_runout
from slowspin.procedures.slow_speed.mode_measurements import (
    LOCKIN_BESIDE_S,
    Spin,
    judge_gain,
    trial_runs,
)
from slowspin.procedures.slow_speed.passes import measure_spin, spin_speeds
from slowspin.procedures.steps.session import Session
from slowspin.procedures.steps.slow_roll import measure_slow_roll

_TRAVEL_SHARE = 0.02
_CLEAR_OF_NOISE = 10


@dataclass(frozen=True)
class MassesOff:
    """The operator has confirmed that the trial masses are off."""

    confirmed: bool = True


@dataclass(frozen=True)
class TrialMasses:
    """`effects[mode, plane]` is the modal unbalance along x for a unit of unbalance in the plane.

    It is on the scale of the coils' virtual trial weights, so their gain cancels from a balance.
    `noise` is its rms error, relative, for each mode.
    """

    effects: Complexes
    noise: Floats
    weights: tuple[Weight, ...]
    armed_s: float
    warnings: tuple[Caution, ...]


def _usual_mass(plane: Plane, channels: Sequence[ModeChannel], speed: float) -> float:
    """A round mass that would move the probes by a fiftieth of their trip level."""
    trips = [probe.trip for probe in channels[0].rig.probes]
    travel = sum(
        speed**2
        * abs(channel.mode.receptance(speed))
        * np.abs(channel.probe_shape / trips).max()
        * np.abs(channel.mode.coils).max()
        for channel in channels
    )
    grams = _TRAVEL_SHARE / travel / (plane.radius or 1.0) / GRAM
    decade = 10.0 ** math.floor(math.log10(grams))
    return max(step for step in (0.5, 1, 2, 5) if step * decade <= grams) * decade * GRAM


def measure_trial_masses(session: Session, rig: Rig) -> TrialMasses:
    """`rig` is the session's with its modes filled in. The masses are off again afterwards."""
    channels = mode_channels(rig, feedback=False)
    speed, slow_speed = spin_speeds(rig)
    slow = measure_slow_roll(session, slow_speed)
    session.announce(f"Spinning at {hz_from_rad_s(speed):.3g} Hz, as found")
    passive = measure_spin(session, rig, "as-found", speed)
    bare = Spin("as-found", speed, passive, true_runout(channels, slow, passive))
    virtual = [trial_runs(session, bare, channel, LOCKIN_BESIDE_S) for channel in channels]
    gains = [
        lockin_estimate(channel, runs, bare.runout)[1]
        for channel, runs in zip(channels, virtual, strict=True)
    ]
    warnings = [w for pair in zip(channels, gains, strict=True) for w in judge_gain(*pair)]
    noise = np.array([math.sqrt(2) * noise_as_unbalance(c, passive, speed) for c in channels])
    along_x = unmixing(channels, passive.speed) * cmath.exp(1j * (rig.keyphasor.mark_angle or 0))
    effects, errors, weights = [], [], list[Weight]()
    for number, plane in enumerate(rig.planes, 1):
        trial = trial_weight(plane, _usual_mass(plane, channels, speed))
        pieces = session.mount(f"plane-{number}/weights", [trial])
        weights += pieces
        session.announce(f"Spinning with the trial mass in plane '{plane.name}'")
        loaded = replace(bare, passive=measure_spin(session, rig, f"plane-{number}", speed))
        change = np.array([loaded.rough_unbalance(c) - bare.rough_unbalance(c) for c in channels])
        added = sum(piece.mass * (piece.radius or 1.0) for piece in pieces)
        effects.append(along_x @ (change / gains) / added)
        errors.append(np.linalg.norm(along_x * noise, axis=1) / abs(added))
    take_trials_off(session, "end", [])
    found, spread = np.array(effects).T, np.array(errors).T
    for plane, effect, error in zip(rig.planes, found.T, spread.T, strict=True):
        if (np.abs(effect) < _CLEAR_OF_NOISE * error).all():
            raise InputError(
                f"{rig.source}: planes ('{plane.name}'): the trial mass changed no mode; check "
                "that it was mounted, or raise trial_mass_g"
            )
    return TrialMasses(
        effects=found,
        noise=np.linalg.norm(spread, axis=1) / np.linalg.norm(found, axis=1),
        weights=tuple(weights),
        armed_s=sum(run.armed_s for runs in virtual for run in runs),
        warnings=tuple(warnings),
    )


def take_trials_off(session: Session, key: str, staying: Sequence[Weight]) -> None:
    """A mounting waits for the next measurement, and there may be none, so this one is forced."""

    def confirm() -> MassesOff:
        session.prepare(0.0)
        return MassesOff()

    session.mount(f"{key}/weights", staying)
    session.step(f"{key}/masses-off", MassesOff, confirm)
