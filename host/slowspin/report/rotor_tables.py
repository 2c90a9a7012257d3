"""A rotor model's answers as tables. Each is also the JSON, one object a row."""

from collections.abc import Iterator, Sequence

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.phasor import to_lag
from slowspin.core.result import Cell, Table
from slowspin.core.units import G_MM, UM, hz_from_rad_s, rpm_from_rad_s
from slowspin.rotor.bearing_fit import BearingFit, match_criticals
from slowspin.rotor.description import Rotor
from slowspin.rotor.grid import along
from slowspin.rotor.measured import Measured
from slowspin.rotor.modes import Mode
from slowspin.rotor.trust import reading_misfit

_MODE_COLUMNS = ("frequency_hz", "damping", "log_decrement", "whirl", "forward_share")
_SHAPE_POINTS = 21


def summary_tables(rotor: Rotor) -> list[Table]:
    ends = np.cumsum([segment.length for segment in rotor.segments]).tolist()
    masses = [part.material.density * part.area * part.length for part in rotor.segments]
    pieces = list(zip(rotor.segments, ends, masses, strict=True))
    moment = sum(mass * (end - part.length / 2) for part, end, mass in pieces)
    moment += sum(disc.mass * disc.at for disc in rotor.discs)
    segments = tuple(
        (number, end - part.length, end, part.outer_diameter, part.inner_diameter, mass)
        for number, (part, end, mass) in enumerate(pieces, 1)
    )
    stations = [
        *((disc.at, "disc", str(number)) for number, disc in enumerate(rotor.discs, 1)),
        *((one.at, "bearing", str(number)) for number, one in enumerate(rotor.bearings, 1)),
        *((probe.at, "probe", probe.name) for probe in rotor.probes),
        *((plane.at, "plane", plane.name) for plane in rotor.planes),
        *((coil.at, "coil", coil.name) for coil in rotor.coils),
    ]
    whole = ((rotor.length, rotor.mass, moment / rotor.mass),)
    sizes = ("segment", "from_m", "to_m", "outer_diameter_m", "inner_diameter_m", "mass_kg")
    return [
        Table("rotor", rotor.title or "Rotor", ("length_m", "mass_kg", "centre_of_mass_m"), whole),
        Table("segments", "Segments", sizes, segments),
        Table("stations", "Along the shaft", ("at_m", "kind", "name"), tuple(sorted(stations))),
    ]


def response_table(rotor: Rotor, speeds: Sequence[float], readings: Complexes) -> Table:
    rows = tuple(
        (rpm_from_rad_s(speed), probe.name, *to_lag(value / UM))
        for speed, values in zip(speeds, readings.tolist(), strict=True)
        for probe, value in zip(rotor.probes, values, strict=True)
    )
    title = "1X response (µm 0-peak, degrees of lag)"
    return Table("readings", title, ("rpm", "probe", "amplitude", "phase"), rows)


def influence_table(rotor: Rotor, speeds: Sequence[float], coefficients: Complexes) -> Table:
    rows = tuple(
        (rpm_from_rad_s(speed), probe.name, plane.name, *to_lag(value * G_MM / UM))
        for speed, matrix in zip(speeds, coefficients.tolist(), strict=True)
        for probe, values in zip(rotor.probes, matrix, strict=True)
        for plane, value in zip(rotor.planes, values, strict=True)
    )
    title = "Influence of 1 g·mm at the zero mark (µm 0-peak, degrees of lag)"
    return Table("influence", title, ("rpm", "probe", "plane", "amplitude", "phase"), rows)


def _mode_cells(mode: Mode) -> tuple[Cell, ...]:
    frequency, share = hz_from_rad_s(mode.frequency), round(mode.forward_share, 3)
    return frequency, mode.damping, mode.log_decrement, mode.whirl, share


def criticals_table(criticals: Sequence[Mode], top: float) -> Table:
    rows = tuple(
        (number, rpm_from_rad_s(mode.speed), *_mode_cells(mode))
        for number, mode in enumerate(criticals, 1)
    )
    title = (
        f"{'Critical speeds' if rows else 'No critical speed'} up to {rpm_from_rad_s(top):g} rpm"
    )
    return Table("criticals", title, ("number", "rpm", *_MODE_COLUMNS), rows)


def modes_table(key: str, title: str, at_speeds: Sequence[Sequence[Mode]]) -> Table:
    rows = tuple(
        (rpm_from_rad_s(mode.speed), number, *_mode_cells(mode))
        for modes in at_speeds
        for number, mode in enumerate(modes, 1)
    )
    return Table(key, title, ("rpm", "mode", *_MODE_COLUMNS), rows)


def frequencies_table(speeds: Floats, at_speeds: Sequence[Sequence[Mode]]) -> Table:
    """A few rows of the Campbell diagram, for people. It has no key, as JSON holds them all."""
    step = max(1, len(speeds) // 10)
    rows = tuple(
        (
            rpm_from_rad_s(float(speed)),
            "  ".join(f"{hz_from_rad_s(m.frequency):.4g} {m.whirl[0].upper()}" for m in modes),
        )
        for speed, modes in zip(speeds[::step], at_speeds[::step], strict=True)
    )
    return Table("", "Frequencies in Hz: Forward, Backward or Mixed whirl", ("rpm", "modes"), rows)


def agreement_tables(stated: Rotor, fit: BearingFit, run: Measured | None) -> Iterator[Table]:
    """How well the model meets the measurements, before and after the fit."""
    if fit.criticals:
        before, after = (match_criticals(rotor, fit.criticals) for rotor in (stated, fit.rotor))
        rows = tuple(
            (
                number,
                *map(rpm_from_rad_s, (seen.speed, old.speed, new.speed)),
                seen.damping,
                new.damping,
            )
            for seen, (number, old), (_, new) in zip(fit.criticals, before, after, strict=True)
        )
        speeds = ("measured_rpm", "stated_rpm", "fitted_rpm")
        columns = ("number", *speeds, "measured_damping", "fitted_damping")
        yield Table("criticals", "Critical speeds", columns, rows)
    if run:
        misfits = (reading_misfit(rotor, run) for rotor in (stated, fit.rotor))
        percents = tuple(misfit and 100 * misfit for misfit in misfits)
        title = "The run-up: what no unbalance explains"
        yield Table("run_up", title, ("stated_percent", "fitted_percent"), (percents,))


def shapes_table(rotor: Rotor, modes: Sequence[Mode]) -> Table:
    """Each mode at every station and at even steps between, as phasors along x and y."""
    kinds = (rotor.discs, rotor.bearings, rotor.probes, rotor.planes, rotor.coils)
    steps = np.linspace(0, rotor.length, _SHAPE_POINTS)
    places = np.unique(np.round([*steps, *(entry.at for kind in kinds for entry in kind)], 9))
    rows: list[tuple[Cell, ...]] = []
    for number, mode in enumerate(modes, 1):
        circles = [np.interp(places, mode.positions, c) for c in (mode.forward, mode.backward)]
        whirl = np.column_stack(circles).astype(complex)
        both = zip(places.tolist(), along(whirl, 0), along(whirl, np.pi / 2), strict=True)
        rows += [(number, at, *to_lag(x), *to_lag(y)) for at, x, y in both]
    columns = ("mode", "at_m", "x_amplitude", "x_phase", "y_amplitude", "y_phase")
    return Table("shapes", "Mass-normalised shapes (1/√kg, degrees of lag)", columns, tuple(rows))
