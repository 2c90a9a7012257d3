"""A trim is a test: stop if the mounted weights did not do what was predicted, and say why."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from slowspin.balancing.conclusion import Totals, plane_totals
from slowspin.balancing.trim_effect import (
    Explanation,
    TrimEffect,
    compare_effect,
    misplaced_by_plane,
)
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.result import Caution
from slowspin.core.rig import Rig
from slowspin.core.uncertainty import RADIUS_95
from slowspin.procedures.steps.session import Session

# A prediction rests on a model, on one whose mark a trial mass has found, or on trials alone.
Basis = Literal["model", "mark", "trials"]

# Up to this share of their effect, weights that miss still helped, and another trim converges.
_MOST_MISS = 0.4
# Turned by 60 degrees or doubled, a correction leaves as much unbalance as it found.
_MOST_TURN = math.radians(60)
_MOST_SCALE = 2.0
_LEAST_TURN = math.radians(4)
_LEAST_SCALE = 1.07
_NO_EFFECT = 0.2
_AS_LIKELY = 3.0  # in score
_RIG_ERRORS = "a probe's angle or gain, a wrong mode shape, or a mode that the rig file leaves out"
_TRIAL_ERRORS = "a misplaced trial weight, a loose part or a rub, or a speed that was not repeated"
_UNTESTED = (
    "The polarities of the probes, and of any coils, are not all reversed together.",
    "The probes, with any coils, are not swapped end for end.",
    "mark_angle, the direction of rotation and each probe's angle are as stated.",
)


@dataclass(frozen=True)
class TrimCheck:
    """What a trim showed. The default stands for no trim at all.

    Attributes
    ----------
    gain
        What the weights did over what was predicted, where that is only a turn or a scale; else 1.
    miss
        What remains unexplained, as a share of the predicted effect.
    is_confirmed
        Whether the weights did what was predicted, but for `gain`.
    has_failed
        Whether a live job would have stopped here. Only a replay returns such a check.
    rig_gain
        `gain` if the rig is what turned or scaled the weights, and 1 if hands may have done it.
    unplaced
        For each plane, the kg by which its weight may be off, at 95 %, by the readings alone.
    """

    gain: complex = 1
    miss: float = 0.0
    is_confirmed: bool = False
    has_failed: bool = False
    warnings: tuple[Caution, ...] = ()
    rig_gain: complex = 1
    unplaced: tuple[float, ...] = ()

    @property
    def assumes(self) -> tuple[str, ...]:
        """What a method with no trial weight takes on trust until a trim has confirmed it."""
        return () if self.is_confirmed else _UNTESTED

    def apply(self, rig: Rig, totals: Totals) -> Totals:
        """Correct what is still to be added by the gain, and widen its circles by the miss."""
        on = plane_totals(rig.planes, totals.on_rotor)
        increment = (totals.masses - on) / self.gain
        # The miss may have come from any plane, so each gets a share of the whole increment.
        spread = np.maximum(np.abs(increment), np.linalg.norm(increment) / math.sqrt(len(on)))
        radii = np.hypot(totals.radii / abs(self.gain), RADIUS_95 * self.miss * spread)
        if self.warnings and not self.is_confirmed:
            # Nobody knows whether the weights or the readings were at fault.
            radii = np.maximum(radii, spread)
        return replace(
            totals,
            masses=on + increment,
            radii=radii,
            unplaced=np.array(self.unplaced) if self.unplaced else None,
            is_confirmed=self.is_confirmed,
        )


def check_trim(
    session: Session,
    *,
    effects: Complexes,
    added: Complexes,
    observed: Complexes,
    sigmas: Floats,
    unshared: Floats | None = None,
    basis: Basis = "model",
) -> TrimCheck:
    """Judge the measurements made since the session's last `mount`.

    Parameters
    ----------
    effects
        Rows by planes: what a kg is predicted to do. A row is a mode, or a probe at a speed, and
        the rows are scaled so that their sizes compare.
    added
        The kg by which each plane's weights differ between the two runs.
    observed
        The change of each row between them.
    sigmas
        The rms by which each row may differ from its prediction through noise and the method's own
        errors. The error of mounting is added here.
    unshared
        The part of `sigmas` that is not common to the rows, if that is known. Where planes act
        much alike, swapped ends change the rows by less than `sigmas`, but in a telling pattern.
    basis
        Where `effects` come from. Trial weights rule out some causes.

    Raises
    ------
    InputError
        On a live rig, if the weights failed. A resumed job measures them again.
    """
    rig = session.rig
    effect = compare_effect(effects, added, observed, sigmas)
    if unshared is not None:
        finer = compare_effect(effects, added, observed, unshared)
        if finer.explanations and finer.explanations[0].kind == "swapped":
            effect = finer

    def unplaced(gain: complex = 1) -> tuple[float, ...]:
        return tuple(misplaced_by_plane(effects * gain, added, observed, sigmas).tolist())

    if effect.is_as_predicted or (effect.is_slight and effect.miss > _MOST_MISS):
        # Weights that are rounded to nothing, or lost in the noise, pass and confirm nothing.
        miss = min(effect.miss, _MOST_MISS)
        is_confirmed = miss < _MOST_MISS and bool(added.any())
        return TrimCheck(miss=miss, is_confirmed=is_confirmed, unplaced=unplaced())
    likely = [e for e in effect.explanations if e.score < effect.explanations[0].score + _AS_LIKELY]
    turn = next((e for e in likely if e.kind == "turned" and _is_correctable(e.factor)), None)
    is_gross = _is_gross(effect)
    causes = _causes(rig, effect, basis)
    if turn and not is_gross:
        message = (
            f"The weights acted {_how(turn.factor)}, and what is still to be added has been "
            f"corrected for that. {causes}"
        )
        # If one misplaced weight explains it as well, the circles must hold that answer too.
        is_unsure = np.count_nonzero(added) > 1 and any(e.kind == "misplaced" for e in likely)
        # After a trial only hands can have made the turn, and they may not make it again.
        is_unsure = is_unsure or basis != "model"
        rig_gain = 1 if is_unsure else turn.factor
        return TrimCheck(
            gain=turn.factor,
            miss=effect.miss if is_unsure else turn.miss,
            is_confirmed=True,
            warnings=(Caution("trim-corrected", message),),
            rig_gain=rig_gain,
            unplaced=unplaced(rig_gain),
        )
    found = _found(effect, "weights")
    if effect.miss <= _MOST_MISS and not is_gross:
        message = f"The circles are widened, because {found}. {causes}"
        warnings = (Caution("trim-unlike-prediction", message),)
        return TrimCheck(miss=effect.miss, warnings=warnings, unplaced=unplaced())
    return replace(fail_trim(session, found, causes), miss=effect.miss, unplaced=unplaced())


def check_stage(
    session: Session,
    name: str,
    *,
    effects: Complexes,
    added: Complexes,
    observed: Complexes,
    sigmas: Floats,
) -> TrimCheck:
    """Judge weights that only clear the way to a higher speed, as `check_trim` does a trim's.

    Later weights make up for their miss, so it widens only the totals. The job stops only for a
    mistake that the later ones would repeat.
    """
    effect = compare_effect(effects, added, observed, sigmas)
    unplaced = tuple(misplaced_by_plane(effects, added, observed, sigmas).tolist())
    if effect.is_as_predicted:
        return TrimCheck(unplaced=unplaced)
    found, causes = _found(effect, f"weights of {name}"), _causes(session.rig, effect, "trials")
    if effect.miss > _MOST_MISS and _is_gross(effect):
        return replace(fail_trim(session, found, causes), unplaced=unplaced)
    message = f"The totals' circles are widened, because {found}. {causes}"
    return TrimCheck(warnings=(Caution("trim-unlike-prediction", message),), unplaced=unplaced)


def fail_trim(session: Session, found: str, causes: str) -> TrimCheck:
    """Stop a live job for what was `found`. A replay goes on with the failed check."""
    failure = Caution(
        "bad-trim",
        f"The trim failed: {found}. Take the trim weights off before the rotor runs again. "
        f"{causes} After mending the wiring or the rig file, start a new job. If only a trim "
        "weight was misplaced, resume this one.",
    )
    session.reject(failure)
    return TrimCheck(has_failed=True, warnings=(failure,))


def _is_gross(effect: TrimEffect) -> bool:
    return any(one.kind in ("opposite", "mirrored", "swapped") for one in effect.explanations[:1])


def _found(effect: TrimEffect, weights: str) -> str:
    return f"what the {weights} did differs from the prediction by {100 * effect.miss:.0f} % of it"


def _is_correctable(factor: complex) -> bool:
    return abs(cmath.phase(factor)) < _MOST_TURN and 1 / _MOST_SCALE < abs(factor) < _MOST_SCALE


def _how(factor: complex) -> str:
    angle = math.degrees(cmath.phase(factor))
    way = "with" if angle > 0 else "against"
    return f"{abs(factor):.2f} times as strongly as predicted, {abs(angle):.0f}° {way} rotation"


def _causes(rig: Rig, effect: TrimEffect, basis: Basis) -> str:
    general = _TRIAL_ERRORS if basis == "trials" else _RIG_ERRORS
    is_opposite = any(one.kind == "opposite" for one in effect.explanations)
    distinct = [one for one in effect.explanations if not (is_opposite and one.kind == "turned")]
    named = list(dict.fromkeys(_cause(rig, one, basis) for one in distinct))
    if basis != "trials" and any(one.kind == "turned" for one in distinct):
        named.append("weights that were all misplaced alike")  # no reading can tell that apart
    if not named:
        return f"No single mistake explains it. Look for misplaced weights, {general}."
    return (
        f"The likeliest cause is {named[0]}. It may also be {'; or '.join([*named[1:], general])}."
    )


def _cause(rig: Rig, one: Explanation, basis: Basis) -> str:
    names = [f"'{rig.planes[index].name}'" for index in one.planes]
    if one.kind == "mirrored":
        return (
            "reversed rotation: the rotor turns the other way than was thought, or the angles were "
            "counted the other way round than weight_angles says"
        )
    if one.kind == "swapped":
        wiring = "" if basis == "trials" else "the probes and coils, or "
        return f"swapped ends: {wiring}the weights of planes {names[0]} and {names[1]} exchanged"
    if one.kind == "misplaced":
        if abs(one.factor) < _NO_EFFECT:
            return f"a weight missing from plane {names[0]}"
        return f"a misplaced weight in plane {names[0]}, which acted {_how(one.factor)}"
    if abs(one.factor) < _NO_EFFECT:
        return "weights that were not mounted, or have come off"
    if basis == "trials":
        return "misplaced weights: a zero mark or a radius other than that of the trial weights"
    if one.kind == "opposite" and basis == "model":
        return "reversed polarities on the probes and coils, or a mark_angle that is 180° out"
    turn, causes = cmath.phase(one.factor), []
    if abs(turn) > _LEAST_TURN and basis == "mark":
        causes.append("a misplaced trial mass, from which the zero mark was found")
    elif abs(turn) > _LEAST_TURN:
        mark = round(math.degrees((rig.keyphasor.mark_angle or 0.0) + turn)) % 360
        causes.append(f"a wrong mark_angle, which should be about {mark}")
    if max(abs(one.factor), 1 / abs(one.factor)) > _LEAST_SCALE or not causes:
        causes.append("a wrong coil gain (max_force_n) or radius_mm")
    return ", with ".join(causes)
