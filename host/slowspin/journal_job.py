"""Turn a live job's journal into a Job, which `solve` reads and a person can edit."""

import os
from dataclasses import replace
from pathlib import Path

from slowspin.balancing.jobs.job import Job, Mode, Options
from slowspin.core.result import Result, failed_checks
from slowspin.core.rig import Rig
from slowspin.core.vocabulary import Probe, Run
from slowspin.files.journal.store import Journal
from slowspin.journals import replay_journal

__all__ = ["journal_job"]

# The live methods that use trial weights, and the `solve` method that continues each.
SOLVE_METHODS = {"influence": "least-squares", "modal": "modal", "unified": "unified"}


def journal_job(journal: Journal | str | os.PathLike[str]) -> Job:
    """Turn the journal of a live job into a job that any method of `solve` can take.

    Parameters
    ----------
    journal
        A journal, or the path of one.

    Returns
    -------
    Job
        The runs with their slow roll subtracted, and the coefficients that were measured.
    """
    loaded = journal if isinstance(journal, Journal) else Journal.load(Path(journal))
    return result_job(replay_journal(loaded), loaded.rig())


def result_job(result: Result, rig: Rig) -> Job:
    method = SOLVE_METHODS.get(result.method)
    speeds = sorted({reading.speed for reading in result.residuals if reading.speed and method})
    return Job(
        result.planes,
        tuple(_weighted(rig)),
        tuple(part for run in result.runs for part in _by_speed(run, speeds)),
        result.influence,
        result.title,
        result.mass_unit,
        result.conventions,
        Options(method=method, trim=True, speed_tolerance=0.02 if method else None),
        modes=tuple(_mode(rig, speed) for speed in speeds if method != "least-squares"),
        warnings=failed_checks(result.warnings),
    )


def _weighted(rig: Rig) -> list[Probe]:
    """Live, a reading counts as a share of its trip level."""
    return [
        Probe(probe.name, probe.unit, probe.angle, alike / probe.trip)
        for probe in rig.probes
        for alike in [max(p.trip for p in rig.probes if p.unit.quantity == probe.unit.quantity)]
    ]


def _by_speed(run: Run, speeds: list[float]) -> list[Run]:
    """Readings from short of a balancing speed stay on record, ignored."""
    return [
        replace(
            run,
            readings=tuple(reading for reading in run.readings if reading.speed == speed),
            weights=tuple(replace(weight, radius=None) for weight in run.weights),
            ignore=bool(speeds) and speed not in speeds,
        )
        for speed in dict.fromkeys(reading.speed for reading in run.readings)
    ]


def _mode(rig: Rig, speed: float) -> Mode:
    nearest = min(rig.modes, key=lambda mode: abs(mode.frequency / speed - 1), default=None)
    shapes = nearest.planes if nearest else ()
    return Mode(
        speed, {plane.name: shape for plane, shape in zip(rig.planes, shapes, strict=False)}
    )
