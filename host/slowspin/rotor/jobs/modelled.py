"""Give a job a model's coefficients in place of trial runs, and check the model against it."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from slowspin.balancing.jobs.job import Job, Point
from slowspin.balancing.jobs.speeds import nearest_speed, with_common_speeds
from slowspin.balancing.jobs.system import prepare
from slowspin.balancing.regression import centred
from slowspin.balancing.solution import check_size
from slowspin.balancing.whirl import whirl
from slowspin.core.arrays import Complexes
from slowspin.core.errors import InputError
from slowspin.core.result import MARK_UNSTATED, Caution, Table
from slowspin.core.vocabulary import Influence, Run
from slowspin.rotor.bearing_fit import BearingFit, MeasuredCritical, fit_bearings
from slowspin.rotor.bow import Compensation, compensate_bow
from slowspin.rotor.checks import rotor_cautions
from slowspin.rotor.description import Rotor
from slowspin.rotor.jobs.matching import (
    displacements,
    matched,
    per_displacement,
    speeds_of,
    with_every_plane,
)
from slowspin.rotor.measured import Measured
from slowspin.rotor.regularised import Regularisation
from slowspin.rotor.steady import SolverName, influence_coefficients
from slowspin.rotor.trust import WEIGHT_TOLERANCE, fit_cautions, model_cautions

_SAME_SPEED, _NEAR_SPEED = 0.001, 0.02


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """A job's `[model]` table. `noise` is a fraction."""

    solver: SolverName = "nat"
    bow: Compensation = 2
    coefficients: Literal["model", "trials"] = "model"
    criticals: tuple[MeasuredCritical, ...] = ()
    fit: bool = False
    modes: int | None = None
    unit_planes: tuple[str, ...] | None = None
    degree: int = 5
    regularisation: Regularisation = "truncated-svd"
    noise: float | None = None


@dataclass(frozen=True)
class ModelledJob:
    """`job` is ready for any method. `rotor` has the planes that may take weights.

    `as_found` holds the readings to cancel, carried back to the rotor with no weights on.
    """

    job: Job
    rotor: Rotor
    options: ModelOptions
    as_found: Measured
    details: tuple[Table, ...]


def run_up(job: Job, rotor: Rotor) -> tuple[Rotor, Measured]:
    """The net whirl of the most readings that share one state of balance, and their rotor."""
    job, rotor = matched(job, rotor)
    runs = [run for run in _compensated(job, rotor, ModelOptions()).runs if not run.ignore]
    states = [_state(run) for run in runs]
    commonest = Counter(states).most_common(1)[0][0]
    chosen = [run for run, state in zip(runs, states, strict=True) if state == commonest]
    return rotor, displacements(job, chosen)[0]


def with_model(job: Job, drawn: Rotor, options: ModelOptions) -> ModelledJob:
    # A check run with a weight in one plane does not rule out the others.
    is_open = not (job.lists_planes or job.options.planes) and options.coefficients == "model"
    if is_open or not job.planes:
        job = with_every_plane(job, drawn)
    rotor, net = run_up(job, drawn)
    job, _ = matched(job, drawn)
    if not job.planes:
        raise InputError("there are no planes; add a [[planes]] entry to the rotor file")
    check_size(len({r.speed for run in job.runs for r in run.readings}), len(job.planes))
    warnings = list(rotor_cautions(drawn, speeds_of(job.runs).tolist()))
    if job.mark_angle is None and options.coefficients == "model":
        warnings.append(MARK_UNSTATED)
    details = []
    if options.fit:
        is_run_up = len(np.unique(net.speeds)) >= 4
        if not is_run_up and not options.criticals:
            raise InputError("model.fit: needs measured criticals, or runs at four speeds or more")
        speeds = net.speeds if is_run_up else None
        fit = fit_bearings(rotor, criticals=options.criticals, speeds=speeds, readings=net.readings)
        rotor, options = fit.rotor, replace(options, criticals=fit.criticals)
        warnings += fit_cautions(fit)
        details.append(fit_table(fit))
    allowed = job.options.planes or [plane.name for plane in job.planes]
    usable = replace(rotor, planes=tuple(p for p in rotor.planes if p.name in allowed))
    job = _compensated(job, rotor, options, usable)
    as_found, disagreement = _carried_back(job, rotor, options)
    doubts = model_cautions(usable, net.speeds, net.readings, criticals=options.criticals)
    warnings += [c for c in doubts if c.code != "model-unchecked" or disagreement is None]
    if disagreement is not None and disagreement > WEIGHT_TOLERANCE:
        message = (
            f"The weights that were tried changed the readings {disagreement:.0%} differently from "
            "the model. Do not trust weights from it. Check mark_angle, the probes' angles and "
            'the radii, or set coefficients = "trials" under [model].'
        )
        warnings.append(Caution("model-mismatch", message))
    job = _with_coefficients(replace(job, warnings=(*job.warnings, *warnings)), rotor, options)
    return ModelledJob(job, usable, options, as_found, tuple(details))


def fit_table(fit: BearingFit) -> Table:
    names = ("stiffness_x", "stiffness_y", "damping")
    rows = tuple(
        (number, name, factor, factor / doubt, factor * doubt)
        for number, pairs in enumerate(np.stack([fit.factors, fit.uncertainties], -1).tolist(), 1)
        for name, (factor, doubt) in zip(names, pairs, strict=True)
        if np.isfinite(doubt)
    )
    title = "Fitted factors on the stated bearings, with their 95 % ranges"
    return Table("bearing_fit", title, ("bearing", "on", "factor", "lowest", "highest"), rows)


def _compensated(job: Job, rotor: Rotor, options: ModelOptions, usable: Rotor | None = None) -> Job:
    """The job with slow roll and bow dealt with. Both only add a known amount to a reading."""
    speeds, column = speeds_of(job.runs), {p.name: index for index, p in enumerate(job.probes)}
    row = {speed: index for index, speed in enumerate(speeds.tolist())}
    scale = per_displacement(job.probes, speeds)
    offsets = {}
    for slow_roll in {run.slow_roll for run in job.runs if not run.ignore}:
        rolled, electrical = np.full(len(column), np.nan, complex), np.zeros(len(column), complex)
        for reading in slow_roll:
            index = column[reading.probe]
            sees_bow = job.probes[index].unit.quantity == "displacement"
            (rolled if sees_bow else electrical)[index] = reading.value
        added = compensate_bow(
            usable or rotor,
            speeds,
            np.zeros_like(scale),
            slow_roll=rolled,
            compensation=options.bow,
            method=options.solver,
        )
        offsets[slow_roll] = added * scale - electrical

    def compensated(run: Run) -> Run:
        added = offsets[run.slow_roll]
        readings = (
            replace(r, value=complex(r.value + added[row[r.speed or 0], column[r.probe]]))
            for r in run.readings
        )
        return replace(run, readings=tuple(readings), slow_roll=())

    return replace(job, runs=tuple(run if run.ignore else compensated(run) for run in job.runs))


def _state(run: Run) -> Hashable:
    return run.baseline, frozenset(weight for weight in run.weights if weight.mass)


def _latest_speeds(job: Job) -> set[float | None]:
    """The speeds that were read with the last run's weights on."""
    runs = [run for run in job.runs if not run.ignore]
    return set(speeds_of(run for run in runs if _state(run) == _state(runs[-1])).tolist())


def _nearest(speed: float | None, speeds: set[float | None]) -> float | None:
    if speed is None or speed in speeds:
        return speed
    return nearest_speed(speed, speeds, _NEAR_SPEED) or speed


def _at_latest_speeds(job: Job) -> Job:
    """For a trim, earlier runs at nearly the last one's speeds must not count as further rows."""
    latest = _latest_speeds(job)

    def moved(run: Run) -> Run:
        readings = (replace(r, speed=_nearest(r.speed, latest)) for r in run.readings)
        return replace(run, readings=tuple(readings))

    return replace(job, runs=tuple(moved(run) for run in job.runs))


def _carried_back(job: Job, rotor: Rotor, options: ModelOptions) -> tuple[Measured, float | None]:
    """The as-found readings, and by what share of their effect any trial weights disagree."""
    counted = [index for index, run in enumerate(job.runs) if not run.ignore]
    runs = [job.runs[index] for index in counted]
    measured, owners = displacements(job, runs)
    levers = [job.lever(plane) for plane in job.planes]
    weights = (prepare(replace(job, influence=()))[1][counted] * levers)[owners]
    coefficients = influence_coefficients(rotor, measured.speeds, method=options.solver)
    effects = np.einsum("rpw,rw->rp", coefficients, weights)
    bare = measured.readings - effects
    baselines = np.array([runs[owner].baseline for owner in owners])

    rows, probes = np.nonzero(measured.taken)
    latest = _latest_speeds(job)
    pooled = np.array([_nearest(speed, latest) for speed in measured.speeds.tolist()])
    keys = np.column_stack([pooled[rows], baselines[rows], probes])
    points = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    both = centred(np.column_stack([bare[measured.taken], effects[measured.taken]]), points)
    scales = Measured(measured.speeds, bare).scales
    missed, predicted = np.linalg.norm(both / scales[:, None], axis=0)
    # An effect that is lost in the noise checks nothing.
    disagreement = float(missed / predicted) if predicted > 0.1 else None

    kept = baselines == baselines.max()
    if job.options.trim:
        kept &= (weights == weights[kept][-1]).all(axis=1)
    return Measured(measured.speeds[kept], bare[kept]), disagreement


def _with_coefficients(job: Job, rotor: Rotor, options: ModelOptions) -> Job:
    from_model = options.coefficients == "model"
    # A model has coefficients for each speed, so unlike trial runs it need not pool near ones.
    tolerance = job.options.speed_tolerance
    if tolerance is None or from_model:
        tolerance = _SAME_SPEED if from_model else _NEAR_SPEED
    stated = job.influence
    job = replace(job, options=replace(job.options, speed_tolerance=tolerance), influence=())
    job = with_common_speeds(_at_latest_speeds(job) if job.options.trim else job)
    speeds: set[float | None] = set(speeds_of(job.runs).tolist())
    stated = tuple(replace(entry, speed=_nearest(entry.speed, speeds)) for entry in stated)
    name_of = {probe.name: probe.pair or probe.name for probe in job.probes}
    read = (r for run in job.runs if not run.ignore and from_model for r in run.readings)
    points = {Point(name_of[r.probe], r.speed, r.condition): None for r in read}
    if objective := job.options.objective:
        if objective.speed is None:
            raise InputError("solve.objective: has no rpm, which a model needs; add it")
        points[objective._replace(speed=_nearest(objective.speed, speeds))] = None
    known = {(entry.probe, entry.speed, entry.condition, entry.plane) for entry in stated}
    computed = _coefficients(job, rotor, list(points), options.solver)
    added = (e for e in computed if (e.probe, e.speed, e.condition, e.plane) not in known)
    return replace(job, influence=(*stated, *added))


def _coefficients(
    job: Job, rotor: Rotor, points: list[Point], method: SolverName
) -> Iterator[Influence]:
    if not points:
        return
    check_size(len(points), len(job.planes))
    speeds, rows = np.unique([point.speed or 0.0 for point in points], return_inverse=True)
    levers = [job.lever(plane) for plane in job.planes]
    matrices = influence_coefficients(rotor, speeds, method=method) * levers
    matrices *= per_displacement(job.probes, speeds)[..., None]
    seen: dict[str, Complexes] = {p.name: matrices[:, i] for i, p in enumerate(job.probes)}
    for pair in {probe.pair for probe in job.probes if probe.pair}:
        one, other = (probe for probe in job.probes if probe.pair == pair)
        seen[pair] = whirl(seen[one.name], seen[other.name], one.angle, other.angle)[0]
    for point, row in zip(points, rows, strict=True):
        for plane, value in zip(job.planes, seen[point.probe][row].tolist(), strict=True):
            yield Influence(point.probe, plane.name, value, point.speed, point.condition)
