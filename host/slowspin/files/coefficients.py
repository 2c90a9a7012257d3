"""Influence coefficients saved from one job, for trims and for the next rotor of a series."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from slowspin.balancing.averaging import average_influence
from slowspin.balancing.jobs.job import Job
from slowspin.core.errors import InputError
from slowspin.core.result import Result
from slowspin.core.vocabulary import Influence, Plane, Probe
from slowspin.files.job_parts import Parts, scaled
from slowspin.files.job_schema import CoefficientsFile
from slowspin.files.job_writer import job_text
from slowspin.files.text_file import write_text
from slowspin.files.toml_file import load_document, naming

COEFFICIENTS_FORMAT = 1


def save_coefficients(path: str | os.PathLike[str], result: Result) -> None:
    """Write the result's coefficients with their units and radii, replacing any file there."""
    if not result.influence:
        raise InputError(f"{path}: not written, as {result.method} found no coefficients here")
    job = Job(
        tuple(Plane(plane.name, plane.radius) for plane in result.planes),
        tuple(Probe(probe.name, probe.unit) for probe in result.probes),
        (),
        result.influence,
        result.title,
        result.mass_unit,
        result.conventions,
    )
    write_text(Path(path), job_text(job, "coefficients", COEFFICIENTS_FORMAT))


def saved_influence(paths: Iterable[Path], job: Parts) -> tuple[Influence, ...]:
    """The average of these files, for the job's radii."""
    rotors = []
    for path in paths:
        file = load_document(path, CoefficientsFile, "coefficients", COEFFICIENTS_FORMAT)
        with naming(path):
            rotors.append(list(_converted(Parts(file), job, not job.planes)))
            if not rotors[-1]:
                raise InputError("holds no coefficient for this job's planes; check their names")
    return average_influence(rotors)


def _converted(saved: Parts, job: Parts, adopt_planes: bool) -> Iterator[Influence]:
    for entry in saved.influence():
        old = saved.plane(entry.plane)
        if adopt_planes:
            job.planes.setdefault(old.name.casefold(), Plane(old.name, old.radius))
        if old.name.casefold() not in job.planes:
            continue
        new, probe = job.plane(old.name), job.add_probe(entry.probe)
        unit = saved.probe(entry.probe).unit
        if (unit.quantity or unit.name) != (probe.unit.quantity or probe.unit.name):
            raise InputError(
                f"probe '{probe.name}' is in {unit.name} here, and in {probe.unit.name} in the "
                "job; give the job a unit of the same kind"
            )
        old_lever = 1.0 if saved.mass_unit.is_unbalance else old.radius
        new_lever = 1.0 if job.mass_unit.is_unbalance else new.radius
        if old_lever and new_lever:
            ratio = new_lever / old_lever
        elif saved.mass_unit.is_unbalance or job.mass_unit.is_unbalance:
            raise InputError(
                f"plane '{new.name}' needs a radius_mm to go from {saved.mass_unit.name} to "
                f"{job.mass_unit.name}"
            )
        else:
            ratio = 1.0
        yield replace(
            entry,
            probe=probe.name,
            plane=new.name,
            per_mass=entry.per_mass * ratio,
            sigma=scaled(entry.sigma, ratio),
        )
