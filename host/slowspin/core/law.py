"""The control law in SI, as the host asks for it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CoilLaw:
    """One coil's force, from the probes x with their zero and runout removed:

        q = Σ weights · x
        force = Re(trial e^{iθ}) - (pump cos(2φ - a) + blend cos(φ - θ - b) + cubic q²) q

    Weights that pick one probe give the collocated gains of Tresser, Dolev and Bucher. A row of
    the inverse of the mode shapes makes q a modal coordinate. No weights means no feedback.
    """

    weights: tuple[float, ...] = ()
    pump: float = 0.0
    blend: float = 0.0
    cubic: float = 0.0
    trial: complex = 0j


@dataclass(frozen=True, kw_only=True)
class ControlLaw:
    """φ runs freely at `response_frequency` (rad/s); a is `pump_phase` and b `blend_phase`.

    θ comes from the keyphasor, or, for a rotor at rest, runs at `synthetic_speed`. Forces fade
    in over `ramp_s`, and out and in again when one law replaces another.
    """

    coils: tuple[CoilLaw, ...]
    response_frequency: float = 0.0
    pump_phase: float = 0.0
    blend_phase: float = 0.0
    synthetic_speed: float | None = None
    ramp_s: float = 0.02
