"""What a connected rig is doing, as JSON in the user's units."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from slowspin.balancing.whirl import whirl
from slowspin.core.errors import InputError
from slowspin.core.rig import Rig, RigProbe
from slowspin.core.snapshot import ProbeSnapshot, Snapshot
from slowspin.core.units import MM, hz_from_rad_s, parse_vibration_unit, rpm_from_rad_s
from slowspin.link import Board, Fault
from slowspin.link.board import describe_fault
from slowspin.procedures.scope import Waveform
from slowspin.report.cures import CURES
from slowspin.report.json_result import Json
from slowspin.report.monitor_view import snapshot_json
from slowspin.service.station import Station

Pair = tuple[RigProbe, RigProbe]

_WAVEFORM_LASTS_S = 1.7


def probe_pairs(rig: Rig) -> list[Pair]:
    """Two probes at one place that look different ways, by the rig file or by its drawing."""
    probes: Sequence[RigProbe] = rig.probes
    places: dict[str, float] = {}
    if rig.rotor:
        from slowspin.files.rotor.load import load_rotor
        from slowspin.procedures.steps.drawing import drawing_path, probe_places, with_drawn_angles

        try:
            rotor = load_rotor(drawing_path(rig))
            places = probe_places(rig, rotor)
            probes = with_drawn_angles(rig, rotor).probes
        except InputError:
            pass  # a job that needs the drawing says what is wrong with it
    return [
        (a, b)
        for a, b in combinations(probes, 2)
        if (a.pair and a.pair == b.pair) or places.get(a.name, math.nan) == places.get(b.name)
        if a.unit.quantity == b.unit.quantity and abs(math.sin(b.angle - a.angle)) > 0.2
    ]


def _instant_unit(probe: RigProbe) -> tuple[str, float]:
    """An orbit is in plain µm, say, whether readings are shown as rms or pk-pk."""
    unit = parse_vibration_unit(probe.unit.name.split()[0])
    return unit.name, unit.si


def station_status(station: Station, pairs: Sequence[Pair]) -> Json:
    board, rig, seen = station.board, station.rig, station.snapshot
    data: Json = {"trouble": station.trouble or None, "stop_rotor": station.wants_standstill}
    if not board:
        return data | {"state": "disconnected" if station.trouble else "connecting"}
    status, now, raw = board.last_status, time.monotonic(), station.waveform
    has_fault = status.fault != Fault.NONE
    law = board.last_law if board.is_armed else None
    driven = law and (law.response_frequency or law.synthetic_speed)
    if rig:
        snapshot, rig = seen if seen and not has_fault else (_blank(rig), rig)
        data |= snapshot_json(rig, snapshot)
        for entry, probe, reading in zip(data["probes"], rig.probes, snapshot.probes, strict=True):
            entry.update(_travel(probe, reading if driven else replace(reading, envelope=None)))
            size = reading.envelope if driven else None
            entry["pumped"] = None if size is None else size / probe.unit.si
        for coil in data["coils"] if not law else ():
            coil["peak_force_n"] = 0.0  # the snapshot holds a peak for two seconds
        data["orbits"] = [_filtered_orbit(rig, snapshot, pair) for pair in pairs]
    return data | {
        "connected": True,
        "board": board.info.description,
        "simulated": board.is_simulated,
        "state": status.state.label,
        "rpm": rpm_from_rad_s(status.speed) if status.speed else None,
        "fault": describe_fault(status, rig) if has_fault else None,
        "cure": CURES.get(status.fault),
        "permit_withheld": station.withholds_permit and not has_fault,
        "age_s": min(now - station.heard_at, 1e6),
        "pumped_hz": hz_from_rad_s(driven) if driven else None,
        "can_turn": _can_turn(board, rig),
        "waveform": raw[2] if raw and not law and now - raw[2] < _WAVEFORM_LASTS_S else None,
    }


def _can_turn(board: Board, rig: Rig | None) -> bool:
    return bool(rig and (rig.motor or board.is_simulated))


def _blank(rig: Rig) -> Snapshot:
    """A board that has tripped measures nothing, and its last readings must not pass for new."""
    nothing = (0.0,) * len(rig.coils)
    return Snapshot(
        elapsed_s=0.0,
        state="",
        fault=None,
        speed=None,
        speed_scatter=None,
        probes=(ProbeSnapshot(),) * len(rig.probes),
        peak_forces=nothing,
        heats=nothing,
        pulses=0,
        rejected_pulses=0,
        saturated_ticks=0,
        link={},
    )


def _travel(probe: RigProbe, seen: ProbeSnapshot) -> Json:
    """Where the probe stands and swings, within its range and between its trip levels."""
    name, si = ("mm", MM) if probe.unit.quantity == "displacement" else _instant_unit(probe)
    swing = None
    if seen.gap is not None and seen.travel is not None:
        swing = seen.travel * probe.trip - abs(seen.gap - probe.zero) + (seen.envelope or 0.0)
    return {
        "travel": {
            "unit": name,
            "range": probe.range / si,
            "zero": probe.zero / si,
            "trip": probe.trip / si,
            "gap": None if seen.gap is None else seen.gap / si,
            "swing": None if swing is None else swing / si,
        }
    }


def _filtered_orbit(rig: Rig, snapshot: Snapshot, pair: Pair) -> Json:
    """The 1X orbit is forward e^{iθ} + backward e^{-iθ}, as x + iy."""
    readings = {p.name: s.one_x for p, s in zip(rig.probes, snapshot.probes, strict=True)}
    (a, b), (name, si) = pair, _instant_unit(pair[0])
    first, second = readings.get(a.name), readings.get(b.name)
    orbit: Json = {"name": f"{a.name} and {b.name}", "unit": name}
    if first is None or second is None:
        return orbit | {"forward": None, "backward": None}
    forward, backward = (complex(c) / si for c in whirl(first, second, a.angle, b.angle))
    return orbit | {
        "forward": [forward.real, forward.imag],
        "backward": [backward.real, -backward.imag],
    }


def waveform_json(rig: Rig, waveform: Waveform, pairs: Sequence[Pair]) -> Json:
    def short(values: np.ndarray) -> list[float]:
        return [float(f"{value:.4g}") for value in values.tolist()]

    columns = {probe.name: index for index, probe in enumerate(rig.probes)}
    orbits = []
    for a, b in (pair for pair in pairs if all(probe.name in columns for probe in pair)):
        looks = [[math.cos(probe.angle), math.sin(probe.angle)] for probe in (a, b)]
        seen = waveform.turns[:, [columns[a.name], columns[b.name]]] / _instant_unit(a)[1]
        x, y = np.linalg.inv(looks) @ seen.T
        orbits.append({"name": f"{a.name} and {b.name}", "x": short(x), "y": short(y)})
    return {
        "line_hz": waveform.line_hz,
        "spectra": [
            {"name": p.name, "unit": p.unit.name, "amplitudes": short(column / p.unit.si)}
            for p, column in zip(rig.probes, waveform.amplitudes.T, strict=True)
        ],
        "orbits": orbits,
    }
