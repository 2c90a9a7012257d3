"""Rotor models, and balancing with them in place of trial runs. SI, rad/s and complex phasors."""

from slowspin.rotor.checks import check_rotor, rotor_cautions
from slowspin.rotor.description import (
    BalancePlane,
    Bearing,
    BowPoint,
    Disc,
    Eccentricity,
    Load,
    Material,
    Place,
    Rotor,
    Segment,
    Unbalance,
)
from slowspin.rotor.modes import Mode, campbell, critical_speeds, natural_modes
from slowspin.rotor.state_space import RotorDynamics, StateSpace
from slowspin.rotor.steady import influence_coefficients, response, responses

__all__ = [
    "BalancePlane",
    "Bearing",
    "BowPoint",
    "Disc",
    "Eccentricity",
    "Load",
    "Material",
    "Mode",
    "Place",
    "Rotor",
    "RotorDynamics",
    "Segment",
    "StateSpace",
    "Unbalance",
    "campbell",
    "check_rotor",
    "critical_speeds",
    "influence_coefficients",
    "natural_modes",
    "response",
    "responses",
    "rotor_cautions",
]
