"""The one conclusion: from any method's plane totals and their errors to its Result.

It keeps the totals within the planes' limits, rounds them to the stock, adds the error of
mounting, says when a trim is not worth making, and gives the verdict and the warnings.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slowspin.balancing.jobs.job import Job
from slowspin.balancing.jobs.verdict import judge_tolerance
from slowspin.balancing.least_squares import least_squares
from slowspin.balancing.mounting import combine, mount, mountable_weights
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution, Correction, Result, Table, Verdict
from slowspin.core.rig import Rig
from slowspin.core.uncertainty import MOUNTING_ERROR, RADIUS_95
from slowspin.core.units import GRAM, MM
from slowspin.core.vocabulary import Plane, Run, Weight

_ROUNDING = 1e-10
_AT_LIMIT = 0.998
# Among weights that do equally well within the limits, this prefers the method's own.
_TIE_BREAK = 1e-4
# A measurement too rough to place the weights that are on cannot call the job done.
_ROUGHEST_DONE = 0.25

_UNCONFIRMED = "No mounted weight has confirmed this result. Mount it and measure again."
_NO_COUPLE = "With one plane, these measurements cannot show a couple."
_MOUNTED_WELL = "Each weight is mounted within about 2 % and 2 degrees of what is stated."


@dataclass(frozen=True, kw_only=True)
class Totals:
    """What a method found. Each array has one entry for each plane.

    Attributes
    ----------
    masses
        The ideal weights for the as-found rotor, in kg at each plane's radius, before any limit.
    radii
        The radius of each one's 95 % circle, in kg, from the measurement alone.
    lasting
        More 95 % radii, of errors that no further trim can remove. They widen the totals and count
        in the verdict, and leave the increments alone.
    on_rotor
        The weights of the last run.
    is_trim
        Whether `masses` are those weights plus what one run with them on still asked for. Such a
        total inherits the errors with which they were mounted.
    unplaced
        The 95 % radius, in kg, of how far each plane's weights may lie from where they are said to,
        by the readings alone. A total's circle is at least that wide.
    is_confirmed
        Whether mounted weights were seen to do what the method predicts.
    effects
        Rows by planes: what a kg does to each thing that the weights are to cancel, scaled so that
        the rows compare. With it, a total past a plane's limit gives way to the best weights
        within the limits. Without it, such a total is refused.
    can_improve
        Whether the method knows the increments to be worth adding, even if each lies in its circle.
    readings
        What each of those rows read last. A grade is not shown as met while they hold more than
        weights in these planes can cancel.
    """

    masses: Complexes
    radii: Floats
    lasting: Floats | float = 0.0
    on_rotor: Sequence[Weight] = ()
    is_trim: bool = False
    unplaced: Floats | None = None
    is_confirmed: bool = False
    effects: Complexes | None = None
    can_improve: bool = False
    readings: Complexes | None = None


def rig_job(rig: Rig, runs: Sequence[Run] = ()) -> Job:
    """A live job's planes, probes, tolerance and conventions, as a job file would state them."""
    return Job(
        rig.planes,
        rig.probes,
        tuple(runs),
        title=rig.title,
        conventions=rig.conventions,
        tolerance=rig.tolerance,
        mark_angle=rig.keyphasor.mark_angle,
        record=rig.record,
    )


def plane_totals(planes: Sequence[Plane], weights: Sequence[Weight]) -> Complexes:
    """The one mass in each plane, at its radius, that these weights add up to."""
    return np.array(
        [combine([w for w in weights if w.plane == p.name], p.radius) for p in planes], complex
    )


def next_weights(
    planes: Sequence[Plane], corrections: Sequence[Correction], on_rotor: Sequence[Weight]
) -> list[Weight]:
    """All the weights for the next run. Those that are on stay on, where there is room."""
    weights = []
    for plane, correction in zip(planes, corrections, strict=True):
        if correction.increment is None or _has_no_room(plane, correction):
            weights += mountable_weights([correction])
        else:
            weights += [weight for weight in on_rotor if weight.plane == plane.name]
            weights += correction.increment_split or [Weight(plane.name, correction.increment)]
    return [weight for weight in weights if weight.mass]


def weights_with(
    planes: Sequence[Plane],
    on_rotor: Sequence[Weight],
    masses: Complexes,
    *,
    is_trial: bool = False,
) -> list[Weight]:
    """All the weights for a run that adds `masses` to those on, in holes that take them."""
    weights: list[Weight] = []
    totals = plane_totals(planes, on_rotor)
    for plane, on, mass in zip(planes, totals.tolist(), masses.tolist(), strict=True):
        pieces = [weight for weight in on_rotor if weight.plane == plane.name]
        if abs(mass) > 1e-6 * np.abs(masses).max():
            if is_trial and abs(mass) < min(plane.stock, default=0.0):
                plane = replace(plane, stock=())  # or it would be rounded to nothing
            correction = mount(plane, on + mass, last=on, last_pieces=pieces)
            pieces = next_weights([plane], [correction], pieces)
        weights += pieces
    return weights


def holding_misplacement(result: Result, unplaced: Sequence[float]) -> Result:
    """For a result that was concluded without `Totals.unplaced`: widen its totals' circles so."""
    corrections = tuple(
        replace(each, uncertainty=max(each.uncertainty or 0.0, mass))
        for each, mass in zip(result.corrections, unplaced, strict=True)
    )
    return replace(result, corrections=corrections)


def distrusted(result: Result, findings: Sequence[Caution]) -> Result:
    """A result that rests on a failed measurement: it warns first, and vouches for nothing."""
    return replace(
        result,
        warnings=tuple(dict.fromkeys((*findings, *result.warnings))),
        verdict=result.verdict and Verdict(False, "No verdict: a measurement failed its check."),
        is_done=False,
    )


class Conclusion:
    """The weights as they can be mounted. `result` then adds them to the method's evidence.

    `corrections` are the Result's, and `mounted` holds their masses as an array.
    """

    def __init__(self, job: Job, totals: Totals) -> None:
        if not np.isfinite(totals.masses).all():
            raise InputError("the weights overflow; check the readings for a misplaced exponent")
        self._job, self._totals = job, totals
        self._on = plane_totals(job.planes, totals.on_rotor)
        self._limits = np.array([plane.max_mass or np.inf for plane in job.planes])
        self._radii = np.hypot(totals.radii, totals.lasting)
        self._wanted = self._within_limits()
        self.corrections = tuple(map(self._correction, range(len(job.planes))))
        self.mounted = np.array([correction.mass for correction in self.corrections], complex)

    @property
    def is_done(self) -> bool:
        """Whether what is still to be added is, in every plane, less than its own uncertainty."""
        radii = self._totals.radii
        return bool(
            self._totals.is_confirmed
            and not self._totals.can_improve
            and self._on.any()
            and (np.abs(self._totals.masses - self._on) <= radii).all()
            and radii.max() <= _ROUGHEST_DONE * np.abs(self._on).max()
        )

    @property
    def next_weights(self) -> list[Weight]:
        """All the weights for the next run."""
        return next_weights(self._job.planes, self.corrections, self._totals.on_rotor)

    def result(self, evidence: Result) -> Result:
        """Complete a Result that holds the method's name, readings, tables and own warnings.

        A verdict that the method has reached from its readings stands.
        """
        job, totals = self._job, self._totals
        verdict, tolerance = (evidence.verdict, ()) if evidence.verdict else self._judge()
        assumes = [*evidence.assumes, _MOUNTED_WELL]
        if not totals.is_confirmed:
            assumes.insert(0, _UNCONFIRMED)
        return replace(
            evidence,
            corrections=self.corrections,
            title=job.title,
            planes=job.planes,
            probes=job.probes,
            runs=tuple(run for run in job.runs if not run.ignore),
            verdict=verdict,
            details=(*evidence.details, *tolerance, *self._tables()),
            warnings=tuple(dict.fromkeys((*job.warnings, *evidence.warnings, *self._warnings()))),
            mass_unit=job.mass_unit,
            conventions=job.conventions,
            record=job.record,
            length_unit=job.length_unit,
            assumes=tuple(dict.fromkeys(assumes)),
            is_trim=totals.is_trim and bool(self._on.any()),
            is_done=self.is_done,
        )

    def _within_limits(self) -> Complexes:
        job, masses, effects = self._job, self._totals.masses, self._totals.effects
        over = np.flatnonzero(np.abs(masses) > self._limits * (1 + 1e-6))
        if not over.size:
            return masses
        if effects is None:
            plane = int(over[0])
            raise InputError(
                f"plane '{job.planes[plane].name}' needs {job.mass_text(abs(masses[plane]))}, "
                f"above its max_mass of {job.mass_text(self._limits[plane])}; raise that, or use "
                "least-squares or min-max, which keep within it"
            )
        rows = np.vstack([effects / np.abs(effects).max(), _TIE_BREAK * np.eye(len(masses))])
        best = least_squares(rows, -rows @ masses, max_weight=self._limits).weights
        return np.asarray(best / np.maximum(np.abs(best) / self._limits, 1), complex)

    def _correction(self, index: int) -> Correction:
        totals, plane = self._totals, self._job.planes[index]
        mass, radius = complex(self._wanted[index]), float(totals.radii[index])
        pieces = [weight for weight in totals.on_rotor if weight.plane == plane.name]
        # Pieces put on at different times err separately, and those of one split err together.
        handled = max(abs(self._on[index]), float(np.linalg.norm([w.mass for w in pieces])))
        mounting = RADIUS_95 * MOUNTING_ERROR * handled * totals.is_trim
        if totals.unplaced is not None:
            mounting = max(mounting, float(totals.unplaced[index]))
        correction = mount(
            plane,
            mass if abs(mass) > _ROUNDING * np.abs(self._wanted).max() else 0j,
            last=complex(self._on[index]) if self._on.any() else None,
            last_pieces=pieces,
            uncertainty=math.hypot(self._radii[index], mounting),
        )
        return replace(correction, increment_uncertainty=radius if self._on.any() else None)

    def _judge(self) -> tuple[Verdict | None, tuple[Table, ...]]:
        job, totals = self._job, self._totals
        if not (job.tolerance and job.tolerance.grade):
            return None, ()
        if totals.effects is not None and np.linalg.matrix_rank(totals.effects) < len(job.planes):
            message = "The measurements cannot tell the planes apart, so no grade is shown as met."
            return Verdict(False, message), ()
        # The rotor passes only if it does so at the far side of the circle.
        at_most = np.asarray(np.abs(totals.masses - self._on) + self._radii, complex)
        planes = list(range(len(job.planes)))
        left, unexplained = totals.masses - self.mounted, self._unexplained()
        verdict, tables = judge_tolerance(
            job, planes, totals.masses, at_most, left, unexplained=unexplained
        )
        is_blind = totals.readings is None or len(totals.readings) == 1
        if verdict and verdict.passed and is_blind and len(planes) == 1 < len(job.probes):
            verdict = replace(verdict, message=f"{verdict.message} {_NO_COUPLE}")
        return verdict, tables

    def _unexplained(self) -> float:
        """The least unbalance, in kg m, that could cause what no weight in these planes cancels."""
        job, effects, readings = self._job, self._totals.effects, self._totals.readings
        if effects is None or readings is None:
            return 0.0
        rest = readings - effects @ np.linalg.lstsq(effects, readings)[0]
        per_unbalance = effects / [job.lever(plane) for plane in job.planes]
        return float(np.linalg.norm(rest) / np.linalg.norm(per_unbalance, 2))

    def _tables(self) -> Iterator[Table]:
        job = self._job
        unit, polar = job.mass_unit, job.conventions.weight_polar
        ideal = tuple(
            (plane.name, *polar(complex(mass) / unit.si))
            for plane, mass in zip(job.planes, self._wanted, strict=True)
            if plane.stock and not plane.sliding
        )
        if ideal:
            title = f"Before rounding to the stock ({unit.name})"
            yield Table("ideal_weights", title, ("plane", "mass", "angle"), ideal)
        at_radius = tuple(
            (plane.name, plane.radius / MM, *polar(piece / plane.radius / GRAM), plane.remove)
            for plane, correction in zip(job.planes, self.corrections, strict=True)
            if unit.is_unbalance and plane.radius
            for piece in [weight.mass for weight in correction.split] or [correction.mass]
        )
        if at_radius:
            columns = ("plane", "radius_mm", "grams", "angle", "remove")
            yield Table("grams_at_radius", "The totals as grams at each radius", columns, at_radius)

    def _warnings(self) -> Iterator[Caution]:
        job, largest = self._job, np.abs(self._wanted).max(initial=0.0)
        for plane, needed, wanted, correction in zip(
            job.planes, self._totals.masses, self._wanted, self.corrections, strict=True
        ):
            if plane.max_mass is not None and abs(wanted) > plane.max_mass * _AT_LIMIT:
                short = (
                    f" It needs {job.mass_text(abs(needed))}, so unbalance will remain."
                    if abs(needed) * _AT_LIMIT > plane.max_mass
                    else ""
                )
                yield Caution(
                    "weight-limited",
                    f"Plane '{plane.name}' is held at its max_mass of "
                    f"{job.mass_text(plane.max_mass)}.{short}",
                )
            if abs(correction.mass - wanted) > 0.1 * abs(wanted) > _ROUNDING * largest:
                what, cure = (
                    ("The sliding weights miss", "use heavier ones")
                    if plane.sliding
                    else ("The stock misses", "add sizes or raise max_pieces")
                )
                yield Caution(
                    "coarse-stock",
                    f"{what} the weight in plane '{plane.name}' by "
                    f"{job.mass_text(abs(correction.mass - wanted))}; {cure}.",
                )
            if _has_no_room(plane, correction) and not self.is_done:
                yield Caution(
                    "no-room-for-increment",
                    f"With the last run's weights on, plane '{plane.name}' has no room for what is "
                    "still to be added. Take them off that plane, and mount its total.",
                )


def _has_no_room(plane: Plane, correction: Correction) -> bool:
    return bool(
        (plane.holes or plane.stock) and correction.increment and not correction.increment_split
    )
