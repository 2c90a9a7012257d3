"""A rig seen mode by mode: how to read one mode from the probes and push it with the coils."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slowspin.core.arrays import Complexes, Floats
from slowspin.core.errors import InputError
from slowspin.core.law import ControlLaw
from slowspin.core.rig import Mode, Rig

# Past this, an error of 1 % in a shape can outweigh the mode that is sought.
_MAX_CONDITION = 100.0
_MAX_SKEW = 0.05  # radians off the common axis, or off a real shape


@dataclass(frozen=True)
class ModeChannel:
    """One mode's path through the rig. `number` counts from 1.

    `filter` · probes is the modal coordinate, and coil forces of `distribution` make a unit modal
    force. The shapes are signed along the rig's axis, and `to_rotor` turns an unbalance seen
    along that axis into one measured from the zero mark.
    """

    rig: Rig
    number: int
    mode: Mode
    probe_shape: Floats
    coil_shape: Floats
    filter: Floats
    distribution: Floats
    to_rotor: complex

    def coordinate(self, probes: Sequence[complex] | Complexes) -> complex:
        return complex(self.filter @ np.array(probes))

    def trial_commands(self, modal_force: complex, speed: float) -> Complexes:
        """Each coil's command for a synchronous modal force, its lag allowed for."""
        return np.asarray(self.distribution * modal_force / self._responses(speed), complex)

    def trial_force(self, law: ControlLaw, speed: float) -> complex:
        """The synchronous modal force that a law really exerts."""
        commands = np.array([coil.trial for coil in law.coils])
        return complex(self.coil_shape @ (commands * self._responses(speed)))

    def loop_response(self, frequency: float) -> complex:
        """True modal force over that which a feedback law asks for: every lag round the loop."""
        through_coils = complex(self.coil_shape @ (self.distribution * self._responses(frequency)))
        return through_coils * self.rig.probe_response(frequency)

    def leaks(self, speed: float) -> dict[int, float]:
        """By number, the share of another known mode's unbalance that is read as this one's."""
        signs = axis_signs(self.rig, "probes")
        return {
            number: abs(
                self.coordinate(np.array(other.probes) * signs)
                * other.receptance(speed)
                / self.mode.receptance(speed)
            )
            for number, other in enumerate(self.rig.modes, 1)
            if number != self.number and other.probes
        }

    def _responses(self, speed: float) -> Complexes:
        return np.array([self.rig.coil_response(coil, speed) for coil in self.rig.coils])


def is_separable(shapes: Floats | Complexes) -> bool:
    """Whether the places (columns) can tell the modes (rows) apart."""
    sizes = np.linalg.norm(shapes, axis=1, keepdims=True)
    if shapes.shape[0] > shapes.shape[1] or not sizes.all():
        return False
    return bool(np.linalg.cond(shapes / sizes) < _MAX_CONDITION)


def wanted_modes(rig: Rig) -> list[int]:
    wanted = [index for index, mode in enumerate(rig.modes) if mode.balance]
    if not wanted:
        raise InputError("modes: none to balance; add [[modes]], or run `slowspin identify`")
    return wanted


def check_instruments(rig: Rig) -> None:
    if not rig.coils:
        raise InputError("coils: slow-speed balancing needs one; add [[coils]]")
    for index, probe in enumerate(rig.probes):
        if probe.unit.quantity != "displacement":
            raise InputError(f"probes[{index + 1}].kind: slow-speed balancing needs displacement")


def mode_channels(rig: Rig) -> list[ModeChannel]:
    """A channel for each mode to be balanced. Raises InputError if the rig cannot give one."""
    wanted = wanted_modes(rig)
    check_instruments(rig)
    probe_shapes = {index: _along_axis(rig, index, "probes") for index in wanted}
    if not is_separable(np.array(list(probe_shapes.values()))):
        raise InputError(
            f"probes: {len(rig.probes)} at these places cannot tell {len(wanted)} modes apart; "
            "add a probe where the modes differ, or set balance = false on a mode"
        )
    # Spare probes also filter out the modes that are known but left alone.
    for index, mode in enumerate(rig.modes):
        if index not in wanted and mode.probes:
            shape = _along_axis(rig, index, "probes")
            if is_separable(np.array([*probe_shapes.values(), shape])):
                probe_shapes[index] = shape
    filters = np.linalg.pinv(np.array(list(probe_shapes.values())).T)
    coil_shapes = np.array([_along_axis(rig, index, "coils") for index in wanted])
    to_rotor = cmath.exp(1j * (rig.probes[0].angle - (rig.keyphasor.mark_angle or 0.0)))
    return [
        ModeChannel(
            rig=rig,
            number=index + 1,
            mode=rig.modes[index],
            probe_shape=probe_shapes[index],
            coil_shape=coil_shapes[row],
            filter=filters[row],
            distribution=_distribution(coil_shapes, row, index),
            to_rotor=to_rotor,
        )
        for row, index in enumerate(wanted)
    ]


def _distribution(coil_shapes: Floats, row: int, index: int) -> Floats:
    """Push this mode alone if the coils can; else push it as hard as they can."""
    if is_separable(coil_shapes):
        return np.asarray(np.linalg.pinv(coil_shapes)[:, row], float)
    shape = coil_shapes[row]
    if np.abs(shape).max() <= np.abs(coil_shapes).max() / _MAX_CONDITION:
        raise InputError(
            f"modes[{index + 1}].coils: every coil is at a node of this mode; move or add a coil"
        )
    return np.asarray(shape / (shape @ shape), float)


def _along_axis(rig: Rig, index: int, key: str) -> Floats:
    shapes = np.array(getattr(rig.modes[index], key))
    if not shapes.size:
        raise InputError(f"modes[{index + 1}].{key}: is missing; give the shape at each")
    if np.abs(shapes.imag).max() > _MAX_SKEW * np.abs(shapes).max():
        raise InputError(f"modes[{index + 1}].{key}: slow-speed balancing needs real shapes")
    return np.asarray(shapes.real * axis_signs(rig, key), float)


def axis_signs(rig: Rig, key: str) -> Floats:
    """For each of the "probes" or "coils": 1 along the first probe, and -1 opposite it."""
    signs = []
    for number, part in enumerate(getattr(rig, key), 1):
        off_axis = part.angle - rig.probes[0].angle
        if abs(math.sin(off_axis)) > _MAX_SKEW:
            raise InputError(
                f"{key}[{number}].angle: slow-speed balancing needs every probe and coil in one "
                "direction, or opposite it"
            )
        signs.append(math.cos(off_axis))
    return np.array(signs)
