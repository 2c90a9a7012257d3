"""What the user knows about a rig. SI, radians; angles count from x, with rotation."""

import cmath
from dataclasses import dataclass, field
from typing import Literal

from slowspin.core.phasor import Conventions
from slowspin.core.vocabulary import Plane, Probe

KeyphasorSource = Literal["pulse", "encoder", "analogue"]
# A code is computed from one sample, applied at the next, and held for a tick.
_OUTPUT_DELAY_TICKS = 1.5


@dataclass(frozen=True, kw_only=True)
class RigProbe(Probe):
    """A probe wired to the board. The converter spans ±`range`; `trip` counts from `zero`."""

    channel: int
    range: float
    trip: float
    polarity: int = 1
    zero: float = 0.0
    gain_tolerance: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Coil:
    """`max_force` is at the converter's full scale, and the board holds it to `force_limit`.

    `bandwidth` is the amplifier's first-order corner in rad/s, or None if it has no lag.
    """

    name: str
    channel: int
    max_force: float
    force_limit: float
    bandwidth: float | None = None
    angle: float = 0.0
    polarity: int = 1
    gain_tolerance: float = 0.05


@dataclass(frozen=True, kw_only=True)
class Keyphasor:
    """`threshold` and `hysteresis` are fractions of the analogue input's span."""

    source: KeyphasorSource = "pulse"
    mark_angle: float | None = None
    falling: bool = False
    threshold: float = 0.5
    hysteresis: float = 0.1
    counts_per_turn: int = 0


@dataclass(frozen=True, kw_only=True)
class Mode:
    """Mass-normalised shapes, in the order of the rig's lists. A shape not stated is empty."""

    frequency: float
    damping: float
    probes: tuple[complex, ...] = ()
    coils: tuple[complex, ...] = ()
    planes: tuple[complex, ...] = ()
    shape_tolerance: float = 0.002
    balance: bool = True

    def receptance(self, speed: float) -> complex:
        """Modal displacement for a unit modal force at `speed`."""
        return 1 / complex(self.frequency**2 - speed**2, 2 * self.damping * self.frequency * speed)


@dataclass(frozen=True, kw_only=True)
class Rig:
    """Speeds are in rad/s. `source` names the file in messages."""

    probes: tuple[RigProbe, ...]
    coils: tuple[Coil, ...] = ()
    planes: tuple[Plane, ...] = ()
    modes: tuple[Mode, ...] = ()
    keyphasor: Keyphasor = field(default_factory=Keyphasor)
    conventions: Conventions = field(default_factory=Conventions)
    tick_hz: int = 10000
    spin_speed: float | None = None
    slow_roll_speed: float | None = None
    balancing_speeds: tuple[float, ...] = ()
    top_speed: float | None = None
    forbidden_bands: tuple[tuple[float, float], ...] = ()
    pump_amplitude: float | None = None
    loop_delay: float | None = None
    title: str = ""
    source: str = "rig"
    rotor: str | None = None

    def coil_response(self, coil: Coil, frequency: float) -> complex:
        """True force over commanded force: the loop's delay and the amplifier's lag."""
        delay = _OUTPUT_DELAY_TICKS / self.tick_hz if self.loop_delay is None else self.loop_delay
        lag = 1 if coil.bandwidth is None else complex(1, frequency / coil.bandwidth)
        return cmath.exp(-1j * frequency * delay) / lag
