"""A fitted job's 1X readings so far, and the forecast and the weights that follow from them."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from slowspin.balancing.conclusion import Conclusion, Totals, plane_totals, rig_job
from slowspin.balancing.trim_effect import compare_effect, most_misplaced
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError, naming
from slowspin.core.measurements import Phasors
from slowspin.core.result import Caution
from slowspin.core.rig import free_travel
from slowspin.core.units import hz_from_rad_s, rpm_from_rad_s
from slowspin.core.vocabulary import Reading, Run, Weight
from slowspin.procedures.slow_speed.fitted.speeds import SlowSpeeds
from slowspin.procedures.steps.session import Session
from slowspin.procedures.steps.slow_roll import measure_slow_roll
from slowspin.procedures.steps.speed import SPEED_TOLERANCE
from slowspin.procedures.steps.trim_check import TrimCheck, check_trim
from slowspin.rotor.fitted.criticals import ForwardMode
from slowspin.rotor.fitted.diagnosis import check_turning
from slowspin.rotor.fitted.drawing import displacement_probes
from slowspin.rotor.fitted.estimate import estimate
from slowspin.rotor.fitted.forecast import Forecast
from slowspin.rotor.fitted.model import FittedRotor
from slowspin.rotor.fitted.problem import Observation, Trust

AS_FOUND, TRIAL = "as-found", "trial-mass"
_READING_S = 8.0
# Wide enough for the readings alone to settle how weights act.
_FREE = 0.35
# The model's error in a weight's effect at slow speed: fitted, or only drawn.
_MODEL_ERROR = {True: 0.04, False: 0.12}
# The part of a fitted model's error that the probes do not share.
_SHAPE_ERROR = 0.01
# A trial mass must move the probes this many times their noise, and by a believable amount.
_CLEAR_OF_NOISE, _TRIAL_OFF_BY = 5.0, 2.5


class Readings:
    """`passes` holds the observations under each name, such as "as-found", in their order."""

    def __init__(
        self,
        session: Session,
        fitted: FittedRotor,
        criticals: list[ForwardMode],
        speeds: SlowSpeeds,
    ) -> None:
        self.session, self.fitted, self.criticals, self.speeds = session, fitted, criticals, speeds
        self.rig = fitted.model.rig
        self.passes: dict[str, list[Observation]] = {}
        self.check, self.warnings = TrimCheck(), list[Caution]()
        self.trust = Trust(mark=cmath.exp(1j * (self.rig.keyphasor.mark_angle or 0.0)))
        self._forecast: Forecast | None = None
        # The masses and radii that rest on no trim weight.
        self._untrimmed: tuple[Complexes, Floats]

    @property
    def observations(self) -> list[Observation]:
        return [observation for each in self.passes.values() for observation in each]

    def _keep(self, name: str, phasors: Phasors) -> Observation:
        used = displacement_probes(self.session.rig)
        kept = replace(
            phasors,
            gaps=tuple(phasors.gaps[index] for index in used),
            one_x=tuple(phasors.one_x[index] for index in used),
            sigma=tuple(phasors.sigma[index] for index in used),
        )
        self.passes.setdefault(name, []).append(Observation(kept, self.session.weights))
        self._forecast = None
        return self.passes[name][-1]

    def read(self, key: str, speed: float) -> Observation:
        """The key begins with the name of its pass."""
        name = key.partition("/")[0]
        self.session.announce(
            f"Reading at {hz_from_rad_s(speed):.3g} Hz ({rpm_from_rad_s(speed):.0f} rpm), "
            f"{name.replace('-', ' ')}"
        )
        # A run-up has just rung a mode, where a change among slow speeds hardly does.
        settle_s = self.speeds.settle_s * (2 if speed > self.speeds.top else 1)
        return self._keep(
            name, self.session.phasors(key, speed, seconds=_READING_S, settle_s=settle_s)
        )

    def read_slow_speeds(self, name: str, *, skip: int = 0) -> None:
        for number, speed in list(enumerate(self.speeds.in_order, 1))[skip:]:
            self.read(f"{name}/speed-{number}", speed)

    def read_as_found(self) -> None:
        slow = measure_slow_roll(self.session, self.speeds.slow, seconds=_READING_S)
        self._keep(AS_FOUND, slow)
        self.read_slow_speeds(AS_FOUND, skip=1)
        self._as_found = self.forecast
        self._untrimmed = self.forecast.increments(())[:2]
        with naming(self.rig.source):
            check_turning(self._as_found.estimate, self.observations, self.trust)

    @property
    def free_travel(self) -> Floats:
        return free_travel(self.rig, self.observations[-1].phasors.gaps)

    @property
    def forecast(self) -> Forecast:
        if self._forecast is None:
            try:
                found = estimate(self.fitted, self.observations, self.trust)
                self._forecast = Forecast(found, self.criticals)
            except np.linalg.LinAlgError:
                raise InputError(
                    "no rotor like its drawing gives these readings. Take any trim weights off, "
                    "and look for swapped ends, misplaced weights, or a probe's angle or gain"
                ) from None
        return self._forecast

    def runs(self) -> list[Run]:
        """With the runout taken off, and the repeats of a speed averaged."""
        runout = self.forecast.estimate.runouts.mean(axis=0)
        model, point, runs = self.fitted.model, self.forecast.estimate.fitted.point, []
        # A speed goes by its first reading's, so that the passes can be set side by side.
        speeds = [observation.phasors.speed for observation in self.observations]
        for name, observations in self.passes.items():
            by_speed: dict[float, list[Phasors]] = {}
            for each in (observation.phasors for observation in observations):
                first = next(s for s in speeds if abs(s / each.speed - 1) < SPEED_TOLERANCE)
                by_speed.setdefault(first, []).append(each)
            readings = []
            for speed, repeats in sorted(by_speed.items()):
                values = np.mean([each.one_x for each in repeats], axis=0)
                values -= runout * model.probe_lags(point, np.array([speed]))[0]
                pairs = zip(self.rig.probes, values.tolist(), strict=True)
                readings += [Reading(probe.name, value, speed) for probe, value in pairs]
            runs.append(Run(name.replace("-", " "), tuple(readings), observations[0].weights))
        return runs

    @property
    def staying(self) -> tuple[Weight, ...]:
        """The weights that are on, unless they are only a trial."""
        return () if list(self.passes)[-1] == TRIAL else self.observations[-1].weights

    def _at_top(self, name: str) -> Complexes:
        """A pass's 1X at the highest slow speed, without runout."""
        top, runout = self.speeds.top, self._as_found.estimate.runouts.mean(axis=0)
        near = [o.phasors for o in self.passes[name] if abs(o.phasors.speed / top - 1) < 0.1]
        first = self.criticals[0].speed

        def growth(speed: float) -> float:
            """A speed that is set by hand may be some way off."""
            return speed**2 / (first**2 - speed**2)

        moved = [
            (each.one_x - runout * self.rig.probe_responses(each.speed))
            * (growth(top) / growth(each.speed))
            for each in near
        ]
        return np.asarray(np.mean(moved, axis=0))

    def effects(self) -> Complexes:
        """What a kg in each plane does to each probe at the highest slow speed."""
        radii = [plane.radius or 0.0 for plane in self.rig.planes]
        return np.asarray(self.fitted.response(self.speeds.top)[0] * radii * self.trust.mark)

    def _change(self, name: str) -> tuple[Complexes, Complexes]:
        """The kg that a pass had on, and what they did to the 1X at the highest slow speed."""
        added = plane_totals(self.rig.planes, self.passes[name][0].weights)
        return added, self._at_top(name) - self._at_top(AS_FOUND)

    def learn_mark(self) -> None:
        """Stop if the trial mass did not show, since its angle would then be that of the noise."""
        added, observed = self._change(TRIAL)
        predicted = self.effects() @ added
        size, along = float(np.linalg.norm(predicted)), complex(np.vdot(predicted, observed))
        noise = math.hypot(self._as_found.estimate.drift, *self.observations[-1].phasors.sigma)
        if size < _CLEAR_OF_NOISE * noise:
            cause = "is too small to show; raise trial_mass_g, and start a new job"
        elif not 1 / _TRIAL_OFF_BY < abs(along) / size**2 < _TRIAL_OFF_BY:
            cause = (
                f"acted {abs(along) / size**2:.2f} times as strongly as it should; check that it "
                "is on and in its place, and resume the job"
            )
        elif other := self._acted_as(added, observed * cmath.exp(-1j * cmath.phase(along))):
            cause = (
                f"acted as if it were in plane '{other}'. If it is, move it and resume the job. If "
                "not, the cause is swapped ends: exchange the probes and coils, and start a new job"
            )
        else:
            cause = ""
        if cause:
            self.session.reject(Caution("bad-trial-mass", f"The trial mass {cause}."))
        self._retrust(mark=self.trust.mark * cmath.exp(1j * cmath.phase(along)), angle=_FREE)
        self._untrimmed = self.forecast.increments(())[:2]

    def _acted_as(self, added: Complexes, observed: Complexes) -> str | None:
        """The other plane that a trial mass seems to be in. The fit would bend to explain it."""
        if (sigmas := self._sigmas(added)[1]) is None:
            return None
        found = compare_effect(self.effects(), added, observed, sigmas).explanations
        swapped = found[0].planes if found and found[0].kind == "swapped" else ()
        return next((self.rig.planes[index].name for index in swapped if not added[index]), None)

    def _sigmas(self, added: Complexes) -> tuple[Floats, Floats | None]:
        """The rms error of these weights' predicted effect, and its part that no probes share."""
        misfit, drift = self.fitted.misfit, 2 * self._as_found.estimate.drift
        sizes = np.abs(self.effects() @ added)
        whole = np.hypot(_MODEL_ERROR[misfit is not None] * sizes, drift)
        if misfit is None:
            return whole, None
        return whole, np.hypot(math.hypot(_SHAPE_ERROR, misfit) * sizes, drift)

    def test_weights(self) -> None:
        """Stop if the newest ones failed. If they only missed, let the readings count for more."""
        added, observed = self._change(list(self.passes)[-1])
        sigmas, unshared = self._sigmas(added)
        self.check = check = check_trim(
            self.session,
            effects=self.effects(),
            added=added,
            observed=observed,
            sigmas=sigmas,
            unshared=unshared,
            basis="mark" if TRIAL in self.passes else "model",
        )
        self.warnings += check.warnings
        masses, radii = self._untrimmed
        self._untrimmed = masses / check.rig_gain, radii / abs(check.rig_gain)
        if check.gain != 1:
            mark, weight = self.trust.mark * check.gain, math.hypot(self.trust.weight, check.miss)
            self._retrust(mark=mark, angle=_FREE, size=_FREE, weight=weight)
        elif check.warnings:
            self._retrust(weight=_FREE + check.miss, probe=check.miss)

    def _retrust(self, **changes: Any) -> None:
        self.trust, self._forecast = replace(self.trust, **changes), None

    @property
    def is_lost_in_noise(self) -> bool:
        """Whether nothing is on, and no weight would clearly help, as on a balanced rotor."""
        return not self.staying and not self.forecast.can_improve(())

    @property
    def is_settled(self) -> bool:
        """Whether the weights are best left as they are."""
        return self.is_lost_in_noise or self.conclusion().is_done

    def conclusion(self) -> Conclusion:
        on = self.staying
        added, radii, effects = self.forecast.increments(on)
        masses = plane_totals(self.rig.planes, on) + added
        # The whole fit places the weights far better than the one speed of `check.unplaced`.
        first, first_radii = self._untrimmed
        totals = Totals(
            masses=masses,
            radii=radii,
            on_rotor=on,
            is_trim=bool(on),
            unplaced=most_misplaced(np.abs(masses - first), first_radii) if on else None,
            is_confirmed=self.check.is_confirmed,
            effects=effects,
            can_improve=self.forecast.can_improve(on),
        )
        return Conclusion(rig_job(self.rig, self.runs()), totals)
