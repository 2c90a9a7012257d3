"""The rigid-rotor jobs that need no trial run: hard bearings, and the size of a first trial."""

import cmath
from dataclasses import replace

from slowspin.balancing.jobs.by_influence import solve_least_squares
from slowspin.balancing.jobs.job import Job
from slowspin.balancing.jobs.system import prepare
from slowspin.balancing.jobs.verdict import permitted, trial_masses
from slowspin.balancing.rigid import hard_bearing_influence
from slowspin.core.errors import InputError
from slowspin.core.result import MARK_UNSTATED, Result, Table
from slowspin.core.units import G_MM
from slowspin.core.vocabulary import Influence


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
    warnings = (*net.warnings, MARK_UNSTATED) if job.mark_angle is None else net.warnings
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
    return replace(bare_result(job, "trial-weight"), details=(table,))


def bare_result(job: Job, method: str) -> Result:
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
