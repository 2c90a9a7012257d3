"""What the virtual rig needs of a board, real or virtual, that it steps in lock-step."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Wiring:
    """The board's present settings, as far as they concern the plant."""

    tick_hz: int = 10000
    falling: bool = False
    counts_per_turn: int = 0
    coils_on: bool = False
    motor_duty: float = 0.0


class Stepper(Protocol):
    def serve(self, received: bytes, room: int) -> tuple[Wiring, bytes]:
        """Hand over the host's bytes, let the main loop run, and take up to `room` bytes back.

        The coils come on only here, never during `step`.
        """

    def step(self, inputs: bytes) -> bytes:
        """Input records to output records, one of each a tick (slowspin_protocol.lockstep)."""

    def reset(self) -> None:
        """Start the firmware afresh, as after a power cut."""

    def close(self) -> None: ...
