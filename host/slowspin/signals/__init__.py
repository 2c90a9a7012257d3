"""Keyphasor edges and phasors from samples."""

from slowspin.signals.analysis import analyse
from slowspin.signals.channel import Channel
from slowspin.signals.run_up import Critical, RunUp
from slowspin.signals.sensor import Sensitivity, parse_sensitivity
from slowspin.signals.summary import Analysis, ChannelReading, Track
from slowspin.signals.tachometer import Tachometer

__all__ = [
    "Analysis",
    "Channel",
    "ChannelReading",
    "Critical",
    "RunUp",
    "Sensitivity",
    "Tachometer",
    "Track",
    "analyse",
    "parse_sensitivity",
]
