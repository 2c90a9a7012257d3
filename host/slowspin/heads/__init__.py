"""Balancing heads: their geometry, their paths, and the adaptive law that drives them."""

from slowspin.core.heads import ActiveSettings
from slowspin.heads.controller import Controller, Standing
from slowspin.heads.diagnosis import HeadFault
from slowspin.heads.geometry import CartesianHead, Head, PolarHead, Position
from slowspin.heads.learning import Decision
from slowspin.heads.memory import Learned, Memory
from slowspin.heads.observation import Observation
from slowspin.heads.paths import Leg

__all__ = [
    "ActiveSettings",
    "CartesianHead",
    "Controller",
    "Decision",
    "Head",
    "HeadFault",
    "Learned",
    "Leg",
    "Memory",
    "Observation",
    "PolarHead",
    "Position",
    "Standing",
]
