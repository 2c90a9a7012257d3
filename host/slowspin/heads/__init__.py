"""Balancing heads: their geometry, their paths, and the adaptive law that drives them."""

from slowspin.heads.controller import Controller, Decision, Standing
from slowspin.heads.diagnosis import HeadFault
from slowspin.heads.geometry import CartesianHead, ForceHead, Head, PolarHead, Position, build_head
from slowspin.heads.memory import Learned, Memory
from slowspin.heads.observation import Observation
from slowspin.heads.paths import Leg, plan_path

__all__ = [
    "CartesianHead",
    "Controller",
    "Decision",
    "ForceHead",
    "Head",
    "HeadFault",
    "Learned",
    "Leg",
    "Memory",
    "Observation",
    "PolarHead",
    "Position",
    "Standing",
    "build_head",
    "plan_path",
]
