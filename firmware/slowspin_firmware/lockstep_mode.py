"""Lock-step mode: a second copy of the firmware, whose only pins are records from the host.

There is no room for the tick's memory twice, so the guest borrows it while the real tick is
stopped. Only the timer's interrupt writes to the converters, so the guest cannot reach them.
"""

import gc
from struct import pack

from slowspin_firmware import codec, tick
from slowspin_firmware.checks import Refused, require
from slowspin_firmware.runtime import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from slowspin_firmware.app import Firmware
    from slowspin_firmware.boards.virtual import VirtualBoard

# Copies of the protocol's numbers.
_RECORD_BYTES = const(16)
_MAX_STEP_TICKS = const(32)
_MAX_SERVE_BYTES = const(512)


class LockstepMode:
    def __init__(
        self, firmware: "Firmware", name: str, execute: "Callable[[int, bytes], tuple[int, bytes]]"
    ) -> None:
        self._firmware = firmware
        self._name = name
        self._execute_for_real = execute
        self._is_wanted = False
        self._guest: VirtualBoard | None = None
        self._lent: array[int] | None = None
        firmware.commands[codec.LOCKSTEP] = (None, self._request)

    def service(self) -> bool:
        """Take the place of the main loop if the mode is on. True if it was."""
        if self._is_wanted:
            self._is_wanted = False
            self._firmware.supervisor.release()
            try:
                self._lent = self._firmware.state[: tick.HISTORY]
                self._boot()
            except MemoryError:
                self._end()  # the host's next command is then refused
        if not self._guest:
            return False
        self._firmware.link.receive(self._execute)
        self._firmware.link.flush()
        return True

    def _request(self) -> "tuple[int, bytes]":
        """The memory changes hands between two passes of the main loop, not within one."""
        firmware = self._firmware
        require(not firmware.state[tick.FAULT], "a fault is latched; clear it first")
        firmware.supervisor.require_all_off()
        require(not firmware.supervisor.is_streaming(), "stop measuring first")
        is_turning = firmware.supervisor.settings and firmware.keyphasor.shaft_step()
        require(not is_turning, "the shaft is turning, and nothing would watch it")
        gc.collect()
        try:
            __import__("slowspin_firmware.boards.virtual")
        except MemoryError:
            raise Refused("not enough memory; reset the board and try again") from None
        self._is_wanted = True
        return codec.LOCKSTEP_OUTPUTS, b""

    def _boot(self) -> None:
        from slowspin_firmware.boards.virtual import VirtualBoard

        battery = self._guest.head_port.battery if self._guest else None
        self._guest = None
        gc.collect()
        self._guest = guest = VirtualBoard(self._firmware.state)
        guest.name = "lock-step " + self._name
        guest.head_port.battery = battery or guest.head_port.battery
        del guest.firmware.commands[codec.LOCKSTEP]

    def _execute(self, kind: int, body: bytes) -> "tuple[int, bytes]":
        guest = self._guest
        if guest and kind == codec.LOCKSTEP_STEP:
            if len(body) % _RECORD_BYTES or len(body) > _MAX_STEP_TICKS * _RECORD_BYTES:
                return codec.REFUSAL, b"too many records, or one is cut short"
            return codec.LOCKSTEP_OUTPUTS, guest.step(body)
        if guest and kind == codec.LOCKSTEP_SERVE:
            if len(body) < codec.LockstepServe.SIZE:
                return codec.REFUSAL, b"the command is cut short"
            request = codec.LockstepServe(body)
            room = pack("<H", min(request.room, _MAX_SERVE_BYTES))
            return codec.LOCKSTEP_SERVED, guest.serve(room + request.received)
        if guest and kind == codec.LOCKSTEP:
            self._boot()
            return codec.LOCKSTEP_OUTPUTS, b""
        self._end()
        return self._execute_for_real(kind, body)

    def _end(self) -> None:
        if self._lent:
            self._firmware.state[: tick.HISTORY] = self._lent
            self._guest = self._lent = None
