"""Make channels of a table's columns, with the rate from its time column or its title lines."""

import re
from collections.abc import Sequence

import numpy as np

from slowspin.core.errors import InputError
from slowspin.core.phasor import parse_number
from slowspin.files.recording_board import run_up_track, stated_kind
from slowspin.files.recording_columns import Column, seconds_per_time_unit
from slowspin.files.recording_model import Recording, chosen_rate, distinct_names, evenly_spaced
from slowspin.signals.channel import Channel

_RATE_LINE = re.compile(
    r"(?<![a-z])(?:sampl\w*[ _]?(?:rate|freq\w*)|rate_hz|fs)[^\w]*(?:(?P<before>k?)hz\W*)?"
    r"(?P<number>\d[\d.,]*(?:e\+?\d+)?)\s*(?P<after>k?)",
    re.IGNORECASE,
)
_UNIT_SUFFIX = re.compile(r"_(um|mm|mils?|mm_s|in_s|m_s2|g|mv|v|counts)$", re.IGNORECASE)


def table_recording(
    columns: Sequence[Column], titles: Sequence[str], rate_hz: float | None
) -> Recording:
    if stated_kind(titles) == "run-up":
        track = run_up_track(columns)
        return Recording(tuple(Channel(name, (), 1.0) for name in track.names), track=track)
    clocks = [c for c in columns if seconds_per_time_unit(c.name, c.unit) and _rises(c)]
    if not clocks and columns and not columns[0].name and _counts_time(columns[0]):
        clocks = [columns[0]]
    signals = [c for c in columns if c not in clocks and not _counts_rows(c)]
    if not signals:
        raise InputError("holds no columns of samples; it needs one for each channel")
    samples, stated, start = [column.values for column in signals], _stated_rate(titles), 0.0
    if clocks:
        # Of a date and a time in seconds, the finer one has the more values.
        clock = max(clocks, key=lambda column: np.count_nonzero(np.diff(column.values)))
        times = clock.values * (seconds_per_time_unit(clock.name, clock.unit) or 1.0)
        start = float(times[0]) if abs(times[0]) < 1e4 else 0.0
        if rate_hz is None:
            stated, samples = evenly_spaced(times, samples)
        elif times[-1] > times[0]:
            stated = (len(times) - 1) / (times[-1] - times[0])
    rate, warnings = chosen_rate(stated, rate_hz)
    channels = [
        Channel(column.name, values, rate, column.unit or _unit_in_name(column.name), start)
        for column, values in zip(signals, samples, strict=True)
    ]
    return Recording(distinct_names(channels), warnings=warnings)


def _rises(column: Column) -> bool:
    """A channel may be called T, too."""
    steps = np.diff(column.values)
    return bool(np.sum(steps > 0) > 2 * np.sum(steps < 0))


def _counts_rows(column: Column) -> bool:
    return len(column.values) > 2 and bool(np.all(np.diff(column.values) == 1))


def _counts_time(column: Column) -> bool:
    steps = np.diff(column.values)
    return len(steps) > 2 and 0 < steps.min() <= steps.max() < 1


def _stated_rate(titles: Sequence[str]) -> float | None:
    for title in titles:
        if found := _RATE_LINE.search(title):
            kilo = found["before"] or found["after"]
            return parse_number(found["number"].rstrip(".,")) * (1000 if kilo else 1)
    return None


def _unit_in_name(name: str) -> str:
    found = _UNIT_SUFFIX.search(name)
    return found[1].replace("_", "/") if found else ""
