"""The samples before a trip, as a table."""

import numpy as np
from numpy.typing import NDArray

from slowspin.core.arrays import Floats
from slowspin.core.result import Table
from slowspin.core.rig import Coil, Rig, RigProbe
from slowspin.core.units import parse_vibration_unit
from slowspin_protocol.values import MAX_COILS, MAX_PROBES, MID_CODE


def converter_rig() -> Rig:
    """Every channel, scaled so that a metre and a newton are each one code from mid-scale."""
    return Rig(
        probes=tuple(
            RigProbe(name=f"ADC {n}", channel=n, range=MID_CODE, trip=MID_CODE)
            for n in range(MAX_PROBES)
        ),
        coils=tuple(
            Coil(name=f"DAC {n}", channel=n, max_force=MID_CODE, force_limit=MID_CODE)
            for n in range(MAX_COILS)
        ),
    )


def trip_table(
    rig: Rig | None,
    times: Floats,
    probes: Floats,
    forces: Floats,
    angles: Floats,
    locked: NDArray[np.bool_],
) -> Table:
    """Time counts from the trip. Without a rig, the samples are those of `converter_rig`."""
    if rig:
        # These are instantaneous values, even if the probe's readings are shown as rms or pk-pk.
        units = [parse_vibration_unit(probe.unit.name.split()[0]) for probe in rig.probes]
        names = [f"{p.name} ({unit.name})" for p, unit in zip(rig.probes, units, strict=True)]
        names += [f"{coil.name} force (N)" for coil in rig.coils]
        probes = probes / [unit.si for unit in units]
    else:
        channels = converter_rig()
        names = [f"{item.name} (codes)" for item in channels.probes]
        names += [f"{item.name} (codes)" for item in channels.coils]
    numbers = np.column_stack([np.round(times - times[-1], 9), probes, forces]).tolist()
    degrees = [
        float(a) if known else None for a, known in zip(np.degrees(angles), locked, strict=True)
    ]
    return Table(
        key="trip",
        title="Samples before the trip",
        columns=("time (s)", *names, "shaft angle (deg)"),
        rows=tuple((*row, angle) for row, angle in zip(numbers, degrees, strict=True)),
    )
