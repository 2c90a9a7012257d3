"""Everything that touches pins. The rest of the firmware sees a board only as `Board`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from slowspin_firmware import codec
    from slowspin_firmware.heads import HeadPort

    class Board(Protocol):
        name: str
        capabilities: int
        max_tick_hz: int

        @property
        def head_port(self) -> "HeadPort | None":
            """None if the board has no pins for balancing heads."""

        def read(self) -> bytes:
            """What the host has sent since the last call. Never waits."""

        def write(self, data: memoryview) -> int:
            """Send what fits now, and return how many bytes that was."""

        def check(self, settings: codec.Configure) -> None:
            """Refuse settings that are within the protocol's bounds but not this board's."""

        def pause_ticks(self) -> None:
            """No tick runs until `start_ticks`. The coils go off, and the run permit stays."""

        def switch_off(self) -> None:
            """`pause_ticks`, and the run permit and the motor go off too."""

        def start_ticks(self, settings: codec.Configure) -> None:
            """Set up the tick rate and the keyphasor input, and run."""

        def has_stalled(self) -> bool:
            """Ticks should be running, and are not."""

        def tick_load(self) -> int:
            """The longest tick since `start_ticks`, in 1/1000 period; 0 if not measured."""

        def set_motor(self, duty: int, pwm_hz: int) -> None:
            """A duty of codec.UNITY is always on."""

        def leave(self) -> None:
            """End the firmware once the reply has gone, or refuse."""
