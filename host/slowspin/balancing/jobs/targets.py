"""How much each reading counts, and the limit that it should keep."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slowspin.balancing.jobs.job import Job, Point, Target
from slowspin.balancing.jobs.speeds import FARTHEST, nearest_speed
from slowspin.core.arrays import Floats
from slowspin.core.errors import InputError
from slowspin.core.vocabulary import Probe


def probes_at(job: Job, points: Sequence[Point]) -> list[Probe]:
    """Each point's probe, with the weighting and limit that the targets give it."""
    listed = {probe.name: probe for probe in job.probes}
    probes = [listed[point.probe] for point in points]
    for target in job.targets:
        for row in rows_of(target, points):
            if target.weighting is not None:
                probes[row] = replace(probes[row], weighting=target.weighting)
            if target.limit is not None:
                probes[row] = replace(probes[row], limit=target.limit)
    if not any(probe.weighting for probe in probes):
        raise InputError("every weighting is zero; give at least one probe a weighting")
    return probes


def rows_of(target: Target, points: Sequence[Point]) -> list[int]:
    speed = target.speed and nearest_speed(target.speed, {p.speed for p in points}, FARTHEST)
    rows = [
        row
        for row, point in enumerate(points)
        if target.probe in (None, point.probe)
        and target.condition in (None, point.condition)
        and (target.speed is None or speed == point.speed)
    ]
    if not rows:
        wanted = Point(target.probe or "any", target.speed, target.condition or "")
        raise InputError(f"targets: no reading matches {wanted}; correct it or remove it")
    return rows


def comparable_scale(probes: Sequence[Probe], as_found: Floats) -> Floats:
    """Makes rows comparable: metres and m/s each count relative to their as-found rms."""
    kinds = np.array([str(probe.unit.quantity) for probe in probes])
    scale = np.ones(len(kinds))
    for kind in set(kinds.tolist()):
        scale[kinds == kind] = 1 / (np.sqrt(np.mean(as_found[kinds == kind] ** 2)) or 1.0)
    return scale
