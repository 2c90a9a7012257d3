"""The rigid-rotor jobs that need no phase or no trial: four-run, hard bearings, trial weights."""

import cmath
from dataclasses import replace

import numpy as np

from slowspin.balancing.four_run import FourRun, four_run
from slowspin.balancing.jobs.by_influence import solve_least_squares
from slowspin.balancing.jobs.conclusion import mount_all, mounting_tables, mounting_warnings
from slowspin.balancing.jobs.job import Job, Point
from slowspin.balancing.jobs.judgement import LEAST_TRIAL_EFFECT, RADIUS_95, small_trial
from slowspin.balancing.jobs.system import prepare
from slowspin.balancing.jobs.verdict import judge_tolerance, permitted, trial_masses
from slowspin.balancing.rigid import hard_bearing_influence
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution, Result, Table
from slowspin.core.units import G_MM
from slowspin.core.vocabulary import Influence, Reading

_MOST_INCONSISTENCY = 0.2


def solve_hard_bearing(job: Job) -> Result:
    """Plane separation from the bearings' forces and the geometry, with no trial run."""
    net, _ = prepare(job)
    probes = [probe for probe in net.probes if probe.unit.name.split()[0] == "N"]
    if len(probes) != 2 or len(net.probes) != 2:
        raise InputError('hard-bearing needs two probes, one at each bearing, with unit = "N"')
    unplaced = [f"probe '{probe.name}'" for probe in probes if probe.position is None]
    unplaced += [f"plane '{plane.name}'" for plane in job.planes if plane.position is None]
    if unplaced:
        raise InputError(f"{unplaced[0]} has no at_mm, which hard-bearing needs; add it")
    bearings = probes[0].position or 0.0, probes[1].position or 0.0
    places = [plane.position or 0.0 for plane in job.planes]
    influence = []
    for speed in {r.speed for run in net.runs if not run.ignore for r in run.readings}:
        if speed is None:
            raise InputError("hard-bearing needs the run's rpm; add it")
        for probe, row in zip(probes, hard_bearing_influence(bearings, places, speed), strict=True):
            turn = cmath.exp(1j * ((job.mark_angle or 0.0) - probe.angle))
            influence += [
                Influence(probe.name, plane.name, complex(force * turn * job.lever(plane)), speed)
                for plane, force in zip(job.planes, row, strict=True)
            ]
    unstated = Caution(
        "mark-angle-unstated",
        "mark_angle is not stated, so the zero mark is taken to point along x at the pulse. Any "
        "other angle turns every weight by as much.",
    )
    warnings = (*net.warnings, unstated) if job.mark_angle is None else net.warnings
    result = solve_least_squares(replace(net, influence=tuple(influence), warnings=warnings))
    return replace(result, method="hard-bearing")


def solve_trial_weight(job: Job) -> Result:
    """No correction yet: the size of a first trial, and the tolerance to aim for."""
    if not job.planes:
        raise InputError("there are no planes; add a [[planes]] entry with its radius_mm")
    masses = trial_masses(job)
    has_grade = job.tolerance is not None and job.tolerance.grade is not None
    limits = permitted(job, list(range(len(masses)))) / G_MM if has_grade else None
    table = Table(
        "trial_weights",
        f"Suggested trial weights, one plane at a time ({job.mass_unit.name})",
        ("plane", "mass", "permitted_g_mm"),
        tuple(
            (plane.name, mass / job.mass_unit.si, None if limits is None else float(limits[i]))
            for i, (plane, mass) in enumerate(zip(job.planes, masses, strict=True))
        ),
    )
    return replace(_result(job, "trial-weight"), details=(table,))


def solve_four_run(job: Job) -> Result:
    job, weights = prepare(job)
    if len(job.planes) != 1:
        raise InputError("amplitudes without phase can balance one plane only; list just one")
    latest = max(run.baseline for run in job.runs if not run.ignore)
    seen: dict[Point, list[tuple[complex, float]]] = {}
    for run, (mass,) in zip(job.runs, weights, strict=True):
        for r in run.readings if run.baseline == latest and not run.ignore else ():
            seen.setdefault(Point(r.probe, r.speed, r.condition), []).append((mass, abs(r.value)))
    masses = [np.array([mass for mass, _ in runs]) for runs in seen.values()]
    sizes = [np.array([size for _, size in runs]) for runs in seen.values()]
    fits = [_four_run(job, *data) for data in zip(seen, masses, sizes, strict=True)]

    emphasis = {probe.name: probe.weighting for probe in job.probes}
    shares = np.array(
        [
            (fit.sensitivity * emphasis[point.probe]) ** 2
            for point, fit in zip(seen, fits, strict=True)
        ]
    )
    if not shares.any():
        raise InputError("every weighting is zero; give at least one probe a weighting")
    shares /= shares.sum()
    ideal = np.array([shares @ np.array([fit.weight for fit in fits])])
    sigmas = [_sigma(job, *data) for data in zip(seen, masses, sizes, strict=True)]
    radius = RADIUS_95 * np.linalg.norm(shares * sigmas)
    corrections = mount_all(job, ideal, weights[-1], np.array([radius]))
    last = shares @ [size[-1] / fit.sensitivity for size, fit in zip(sizes, fits, strict=True)]
    verdict, tolerance = judge_tolerance(
        job, [0], ideal, np.array([last]), ideal - corrections[0].mass
    )

    def reading(point: Point, size: float) -> Reading:
        return Reading(point.probe, size, point.speed, point.condition, has_phase=False)

    return replace(
        _result(job, "four-run"),
        corrections=corrections,
        initial=tuple(
            reading(point, float(size[mass == 0].mean()))
            for point, mass, size in zip(seen, masses, sizes, strict=True)
        ),
        residuals=tuple(
            reading(point, fit.sensitivity * abs(fit.weight - corrections[0].mass))
            for point, fit in zip(seen, fits, strict=True)
        ),
        verdict=verdict,
        details=(*tolerance, *mounting_tables(job, ideal, corrections)),
        warnings=(
            *job.warnings,
            *_four_run_warnings(job, weights[:, 0], fits[int(shares.argmax())]),
            *mounting_warnings(job, ideal, corrections),
        ),
    )


def _four_run(job: Job, point: Point, masses: Complexes, sizes: Floats) -> FourRun:
    try:
        if masses.all():
            raise InputError("there is no as-found run; add one, with no weights")
        tried = masses != 0
        if not tried.any():
            raise InputError("there is no trial run; add three, with one weight 120 degrees apart")
        return four_run(
            sizes[~tried].mean(), masses[tried], sizes[tried], estimator=job.options.estimator
        )
    except InputError as error:
        raise InputError(f"{point}, plane '{job.planes[0].name}': {error}") from None


def _sigma(job: Job, point: Point, masses: Complexes, sizes: Floats) -> float:
    """The rms error of the weight, from a small change of each amplitude in turn."""
    step = 1e-7
    weight = _four_run(job, point, masses, sizes).weight
    moved = [
        _four_run(job, point, masses, sizes * (1 + step * e)).weight for e in np.eye(len(sizes))
    ]
    return float(np.linalg.norm(np.array(moved) - weight)) / step * job.options.reading_error


def _four_run_warnings(job: Job, masses: Complexes, fit: FourRun) -> list[Caution]:
    warnings = []
    used = np.abs(masses) * [not run.ignore for run in job.runs]
    effect = used.max() / abs(fit.weight)
    if effect < LEAST_TRIAL_EFFECT:
        warnings.append(small_trial(job.runs[int(used.argmax())].name, job.planes[0].name, effect))
    if abs(fit.consistency - 1) > _MOST_INCONSISTENCY:
        warnings.append(
            Caution(
                "contradiction",
                "The runs do not quite agree: the harmonic and mean-square estimates of the weight "
                f"differ by more than {100 * _MOST_INCONSISTENCY:.0f} %. Its angle is the same in "
                "both; confirm its size with a check run.",
            )
        )
    return warnings


def _result(job: Job, method: str) -> Result:
    return Result(
        method,
        (),
        title=job.title,
        planes=job.planes,
        probes=job.probes,
        runs=tuple(run for run in job.runs if not run.ignore),
        warnings=job.warnings,
        mass_unit=job.mass_unit,
        conventions=job.conventions,
    )
