"""Everything that touches pins. The rest of the firmware sees a board only as `Board`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from slowspin_firmware import codec

    class Board(Protocol):
        name: str
        capabilities: int
        max_tick_hz: int

        def read(self) -> bytes:
            """What the host has sent since the last call. Never waits."""

        def write(self, data: bytes) -> int:
            """Send what fits now, and return how many bytes that was."""

        def pause_ticks(self) -> None:
            """No tick runs until `start_ticks`."""

        def start_ticks(self, settings: codec.Configure) -> None:
            """Set up the tick rate and the keyphasor input, and run."""
