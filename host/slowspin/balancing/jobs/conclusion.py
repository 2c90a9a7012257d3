"""From ideal weights to a Result: mount them, predict what is left, and judge it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from slowspin.balancing.jobs.job import Job, Point
from slowspin.balancing.jobs.judgement import run_warnings, uncertainty
from slowspin.balancing.jobs.system import System, some
from slowspin.balancing.jobs.verdict import judge_tolerance, static_couple_table
from slowspin.balancing.mounting import mount
from slowspin.balancing.regression import determined
from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.result import Caution, Correction, ModalUnbalance, Result, Table
from slowspin.core.units import GRAM, MM
from slowspin.core.vocabulary import Influence, Probe, Reading


def conclude(
    system: System,
    method: str,
    weights: Complexes,
    *,
    gain: Complexes | None = None,
    modes: Iterable[ModalUnbalance] = (),
    details: Iterable[Table] = (),
    warnings: Iterable[Caution] = (),
) -> Result:
    """`weights` has one entry for each of the job's planes.

    `gain` takes the baseline to the weights, for their uncertainty. Its default is that of least
    squares, which is near enough for the other solvers.
    """
    job = system.job
    # What a balanced rotor seems to need is the rounding of its trials.
    weights = np.where(np.abs(weights) < 1e-10 * np.abs(system.run_weights).max(), 0j, weights)
    each_plane = np.eye(len(job.planes), dtype=complex)[:, system.usable_planes]
    cancelling = least_squares_gain(system, each_plane)
    radii = uncertainty(system, weights, cancelling if gain is None else gain)
    corrections = mount_all(job, weights, system.run_weights[-1], radii)
    mounted = np.array([correction.mass for correction in corrections])
    residuals = system.baseline + system.influence @ mounted
    # What cancels to the last digits is zero, and has no phase worth showing.
    residuals[np.abs(residuals) * system.scale < 1e-7] = 0
    if job.tolerance and job.tolerance.grade:
        _require_separable(system, cancelling)
    verdict, tolerance = judge_tolerance(
        job,
        system.usable_planes,
        *(cancelling @ state for state in (system.baseline, _last_measured(system), residuals)),
    )

    def readings(values: Complexes) -> tuple[Reading, ...]:
        return tuple(
            Reading(point.probe, complex(value), point.speed, point.condition)
            for point, value in zip(system.points, values, strict=True)
        )

    return Result(
        method,
        corrections,
        title=job.title,
        planes=job.planes,
        probes=job.probes,
        initial=readings(system.baseline),
        residuals=readings(residuals),
        modes=tuple(modes),
        runs=tuple(run for run in job.runs if not run.ignore),
        influence=tuple(_coefficients(system)),
        verdict=verdict,
        details=(
            *details,
            *tolerance,
            *mounting_tables(job, weights, corrections),
            *static_couple_table(job, mounted),
        ),
        warnings=(
            *job.warnings,
            *warnings,
            *run_warnings(system),
            *mounting_warnings(job, weights, corrections),
            *over_limits(system.points, system.probes, np.abs(residuals)),
        ),
        mass_unit=job.mass_unit,
        conventions=job.conventions,
    )


def _require_separable(system: System, cancelling: Complexes) -> None:
    """Unbalance that no reading shows could be of any size, so it must not pass a tolerance."""
    planes = system.usable_planes
    seen = -(cancelling @ system.influence)[np.ix_(planes, planes)]
    if not np.allclose(np.diag(seen), 1, atol=1e-3):
        raise InputError(
            "tolerance: the readings cannot tell the planes' unbalances apart, so there can be no "
            "verdict; add a probe, or remove the grade"
        )


def least_squares_gain(system: System, combinations: Complexes) -> Complexes:
    """The matrix from readings to the weights that cancel them, within these plane combinations."""
    weighting = system.weighting
    matrix = system.influence @ combinations * weighting[:, None]
    return np.asarray(-combinations @ np.linalg.pinv(matrix, rcond=1e-10) * weighting, complex)


def mount_all(
    job: Job, weights: Complexes, last: Complexes, radii: Floats
) -> tuple[Correction, ...]:
    if not np.isfinite(weights).all():
        raise InputError("the weights overflow; check the readings for a misplaced exponent")
    corrections = []
    for plane, mass, present, radius in zip(job.planes, weights, last, radii, strict=True):
        if plane.max_mass is not None and abs(mass) > plane.max_mass * (1 + 1e-6):
            raise InputError(
                f"plane '{plane.name}' needs {job.mass_text(abs(mass))}, above its max_mass of "
                f"{job.mass_text(plane.max_mass)}; raise that, or use least-squares or min-max, "
                "which keep within it"
            )
        ideal = complex(mass) if abs(mass) > 1e-10 * np.abs(weights).max() else 0j
        on = complex(present) if last.any() else None
        pieces = [weight for weight in job.runs[-1].weights if weight.plane == plane.name]
        corrections.append(
            mount(plane, ideal, last=on, last_pieces=pieces, uncertainty=float(radius))
        )
    return tuple(corrections)


def mounting_tables(
    job: Job, weights: Complexes, corrections: Sequence[Correction]
) -> Iterator[Table]:
    unit, polar = job.mass_unit, job.conventions.weight_polar
    ideal = tuple(
        (plane.name, *polar(complex(mass) / unit.si))
        for plane, mass in zip(job.planes, weights, strict=True)
        if plane.stock
    )
    if ideal:
        title = f"Before rounding to the stock ({unit.name})"
        yield Table("ideal_weights", title, ("plane", "mass", "angle"), ideal)
    at_radius = tuple(
        (plane.name, plane.radius / MM, *polar(piece / plane.radius / GRAM), plane.remove)
        for plane, correction in zip(job.planes, corrections, strict=True)
        if unit.is_unbalance and plane.radius
        for piece in [weight.mass for weight in correction.split] or [correction.mass]
    )
    if at_radius:
        columns = ("plane", "radius_mm", "grams", "angle", "remove")
        yield Table("grams_at_radius", "The totals as grams at each radius", columns, at_radius)


def mounting_warnings(
    job: Job, weights: Complexes, corrections: Sequence[Correction]
) -> Iterator[Caution]:
    for plane, ideal, correction in zip(job.planes, weights, corrections, strict=True):
        if plane.max_mass is not None and abs(ideal) > plane.max_mass * 0.998:
            yield Caution(
                "weight-limited",
                f"Plane '{plane.name}' is held at its max_mass of {job.mass_text(plane.max_mass)}.",
            )
        if abs(correction.mass - ideal) > 0.1 * abs(ideal) > 1e-10 * np.abs(weights).max():
            yield Caution(
                "coarse-stock",
                f"The stock misses the weight in plane '{plane.name}' by "
                f"{job.mass_text(abs(correction.mass - ideal))}; add sizes or raise max_pieces.",
            )
        if (plane.holes or plane.stock) and correction.increment and not correction.increment_split:
            yield Caution(
                "no-room-for-increment",
                f"With the last run's weights on, plane '{plane.name}' has no room for what is "
                "still to be added. Take them off that plane, and mount its total.",
            )


def over_limits(
    points: Sequence[Point], probes: Sequence[Probe], residuals: Floats
) -> Iterator[Caution]:
    over = [
        str(point)
        for point, probe, size in zip(points, probes, residuals, strict=True)
        if probe.limit and size > probe.limit * (1 + 1e-4)
    ]
    if over:
        message = f"With the weights as mounted, {some(over)} stays over its limit."
        yield Caution("over-limit", message)


def _last_measured(system: System) -> Complexes:
    """Each point with the last run's weights on: as measured if it was, else as predicted."""
    runs = system.job.runs
    last = max(index for index, run in enumerate(runs) if not run.ignore)
    same = (system.run_weights == system.run_weights[last]).all(axis=1)
    same &= [run.baseline == runs[last].baseline for run in runs]
    values: Complexes = system.baseline + system.influence @ system.run_weights[last]
    for row, fit in enumerate(system.fits):
        measured = fit.readings[same[list(fit.design.runs)]]
        if measured.size:
            values[row] = measured[-1]
    return values


def _coefficients(system: System) -> Iterator[Influence]:
    for point, fit, row in zip(system.points, system.fits, system.influence, strict=True):
        sigmas = np.sqrt(np.abs(fit.design.estimator[1:]) ** 2 @ fit.sigmas**2)
        for plane in np.flatnonzero(determined(fit.design.blind)):
            name, value = system.job.planes[plane].name, complex(row[plane])
            yield Influence(point.probe, name, value, *point[1:], float(sigmas[plane]))
