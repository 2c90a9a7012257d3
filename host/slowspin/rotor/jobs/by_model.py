"""Solve a modelled job by Quinz's modal balancing or by Shu's identification."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slowspin.balancing.jobs.conclusion import conclude, least_squares_gain
from slowspin.balancing.jobs.system import System, assemble
from slowspin.core.arrays import Complexes
from slowspin.core.result import Caution, Cell, ModalUnbalance, Result, Table
from slowspin.core.units import G_MM, UM, rpm_from_rad_s
from slowspin.rotor.balancing_modes import shapes_at_planes
from slowspin.rotor.identification import Identification, identify_unbalance
from slowspin.rotor.jobs.modelled import ModelledJob
from slowspin.rotor.modal_balance import ModalBalance, balance_modes_by_model
from slowspin.rotor.trust import WEIGHT_TOLERANCE


def _masses(system: System, unbalances: Complexes | list[complex]) -> Complexes:
    """Each of the job's planes' mass, from the kg m in those that may take weights."""
    job = system.job
    masses = np.zeros(len(job.planes), complex)
    masses[system.usable_planes] = unbalances
    return np.asarray(masses / [job.lever(plane) for plane in job.planes], dtype=complex)


def solve_by_modes(model: ModelledJob) -> Result:
    run, options, system = model.as_found, model.options, assemble(model.job)
    spelled = {plane.name.casefold(): plane.name for plane in model.rotor.planes}
    found = balance_modes_by_model(
        model.rotor,
        run.speeds,
        run.readings,
        modes=options.modes,
        unit_planes=options.unit_planes
        and [spelled.get(n.casefold(), n) for n in options.unit_planes],
        method=options.solver,
    )
    each_plane = np.eye(len(model.job.planes), dtype=complex)[:, system.usable_planes]
    beside = least_squares_gain(system, each_plane) @ system.baseline
    return conclude(
        system,
        "model-modal",
        _masses(system, found.weights),
        modes=[ModalUnbalance(n, value) for n, value in enumerate(found.unbalances.tolist(), 1)],
        details=_modal_tables(system, found, beside),
        warnings=_modal_cautions(model, system, found, beside),
    )


def _modal_tables(system: System, found: ModalBalance, beside: Complexes) -> Iterator[Table]:
    job = system.job
    polar, unit = job.conventions.weight_polar, job.mass_unit
    modes = zip(found.modes, found.speeds, found.unit_planes, found.generalised, strict=True)
    yield Table(
        "generalised_unbalances",
        "Each mode's unbalance as if it sat in one plane (g·mm)",
        ("mode", "critical_rpm", "read_at_rpm", "plane", "amount", "angle"),
        tuple(
            (number, rpm_from_rad_s(mode.speed), rpm_from_rad_s(speed), plane, *polar(size / G_MM))
            for number, (mode, speed, plane, size) in enumerate(modes, 1)
        ),
    )

    def rows(masses: Complexes) -> list[tuple[Cell, ...]]:
        return [(job.planes[p].name, *polar(masses[p] / unit.si)) for p in system.usable_planes]

    sets = enumerate(found.sets.T, 1)
    yield Table(
        "weight_sets",
        f"Orthogonal weight sets, which sum to the weights ({unit.name})",
        ("mode", "plane", "mass", "angle"),
        tuple((number, *row) for number, column in sets for row in rows(_masses(system, column))),
    )
    title = f"Least squares on the model's coefficients, for comparison ({unit.name})"
    yield Table("least_squares", title, ("plane", "mass", "angle"), tuple(rows(beside)))


def _modal_cautions(
    model: ModelledJob, system: System, found: ModalBalance, beside: Complexes
) -> Iterator[Caution]:
    levers = np.array([system.job.lever(plane) for plane in system.job.planes])
    other = -shapes_at_planes(model.rotor, found.modes) @ (beside * levers)[system.usable_planes]
    for number, (own, fitted) in enumerate(zip(found.unbalances, other, strict=True), 1):
        if abs(own - fitted) > WEIGHT_TOLERANCE * abs(own) > 0:
            yield Caution(
                "modes-overlap",
                f"Least squares finds mode {number}'s unbalance {abs(fitted / own - 1):.0%} away "
                "from this method's, which takes all vibration at a speed for one mode's. Prefer "
                "least-squares, or measure nearer that critical.",
            )


def solve_by_identification(model: ModelledJob) -> Result:
    run, options, system = model.as_found, model.options, assemble(model.job)
    found = identify_unbalance(
        model.rotor,
        run.speeds,
        run.readings,
        degree=options.degree,
        modes=options.modes,
        regularisation=options.regularisation,
        noise=options.noise,
        method=options.solver,
    )
    result = conclude(
        system,
        "distributed",
        _masses(system, [weight.value for weight in found.weights]),
        modes=[
            ModalUnbalance(number, mode.value, mode.uncertainty)
            for number, mode in enumerate(found.unbalances, 1)
            if mode.determined or number <= found.balanced
        ],
        details=_identification_tables(model, found),
        warnings=_identification_cautions(found, len(model.rotor.planes)),
    )
    radii = np.abs(_masses(system, [weight.uncertainty for weight in found.weights])).tolist()
    pairs = zip(result.corrections, radii, strict=True)
    corrections = tuple(replace(correction, uncertainty=radius) for correction, radius in pairs)
    return replace(result, corrections=corrections, warnings=(*result.warnings, *_growth(result)))


def _growth(result: Result) -> Iterator[Caution]:
    pairs = zip(result.initial, result.residuals, strict=True)
    if any(abs(after.value) > 1.2 * abs(before.value) for before, after in pairs):
        yield Caution(
            "some-readings-grow",
            "These weights cancel resonances, and some readings at the measured speeds will grow, "
            "as the other modes' share changes. More planes, or least-squares, would lower those.",
        )


def _identification_tables(model: ModelledJob, found: Identification) -> Iterator[Table]:
    polar = model.job.conventions.weight_polar
    criticals = [rpm_from_rad_s(mode.speed) for mode in found.modes]
    quantities = [
        *((f"shaft, z^{n}", f"µm/m^{n}", q, UM) for n, q in enumerate(found.polynomial)),
        *((f"disc {n}", "µm", q, UM) for n, q in enumerate(found.discs, 1)),
        *(
            (f"mode {n} ({rpm:.0f} rpm)", "g·mm", q, G_MM)
            for n, (q, rpm) in enumerate(zip(found.unbalances, criticals, strict=True), 1)
        ),
    ]
    yield Table(
        "identified",
        "Eccentricities and modal unbalances, and whether the readings determine them",
        ("quantity", "unit", "amount", "angle", "uncertainty", "determined"),
        tuple(
            (name, unit, *polar(q.value / si), q.uncertainty / si, q.determined)
            for name, unit, q, si in quantities
        ),
    )
    unknowns = len(found.polynomial) + len(found.discs)
    summary = (unknowns, round(found.kept, 2), found.parameter, found.condition, 100 * found.noise)
    yield Table(
        "regularisation",
        f"Regularisation: {model.options.regularisation}",
        ("unknowns", "kept", "parameter", "condition", "noise_percent", "modes_balanced"),
        ((*summary, found.balanced),),
    )


def _identification_cautions(found: Identification, planes: int) -> Iterator[Caution]:
    for number, mode in enumerate(found.unbalances[:planes], 1):
        if not mode.determined:
            outcome = "Do not trust the weights" if number <= found.balanced else "It is left alone"
            yield Caution(
                "mode-undetermined",
                f"The readings do not determine mode {number}'s unbalance. {outcome}: add "
                "probes, or speeds nearer its critical.",
            )
    if found.noise_assumed:
        yield Caution(
            "noise-assumed",
            f"Too few readings are spare to show their noise, so {found.noise:.0%} is assumed. "
            "Add speeds, or set noise_percent under [model].",
        )
