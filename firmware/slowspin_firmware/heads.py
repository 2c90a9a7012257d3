"""The main loop's side of the balancing heads: commands, reports, and remembered positions."""

from array import array
from struct import unpack_from

from slowspin_firmware import codec, head_steps, tick
from slowspin_firmware.checks import Refused, require, within
from slowspin_firmware.runtime import addressof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from slowspin_firmware.app import Firmware

    class HeadPort(Protocol):
        def start(self, words: int, state: int) -> None:
            """From now on call `step_heads_isr` with these addresses, and drive the pins."""

        def load(self) -> "Sequence[int]":
            """The four words of `save`, or anything at all if they were lost."""

        def save(self, words: "Sequence[int]") -> None:
            """Keep four 30-bit words through a loss of power. Must not hold up the tick."""


_AXES = range(codec.HEAD_AXES)
_ALL_AXES = (1 << codec.HEAD_AXES) - 1
_LEG_BYTES = 10
_HOLD_INPUT = 16
_ALARM = 2
_REST_S = 2
_SIGNAL_TIMEOUT_S = 2
_CREEP_HZ = 40  # slow enough for a sensor that answers 20 ms late
_REPORT_HZ = 25
_REPEAT_HZ = 5


def _at(axis: int, word: int) -> int:
    return head_steps.AXES + axis * head_steps.AXIS_WORDS + word


class Heads:
    def __init__(self, firmware: "Firmware", port: "HeadPort") -> None:
        self._firmware = firmware
        self._port = port
        self._words = array("i", bytearray(4 * head_steps.WORDS))
        head_steps.prepare(self._words)
        self._settings: codec.HeadConfigure | None = None
        self._geometry: Sequence[int] = ()
        self._known = self._homed = self._homing = 0
        self._busy = False
        self._slips = [0] * codec.HEAD_AXES
        self._session = self._subscriber = 0
        self._pulses = self._pulse_tick = self._report_tick = 0
        self._is_at_rest = False
        self._reported = b""
        firmware.commands[codec.HEAD_CONFIGURE] = (codec.HeadConfigure, self._configure)
        firmware.commands[codec.HEAD_MOVE] = (codec.HeadMove, self._move)
        firmware.commands[codec.HEAD_HOME] = (codec.HeadHome, self._home)
        firmware.commands[codec.HEAD_HALT] = (codec.HeadHalt, self._halt)
        firmware.commands[codec.HEAD_SIGNAL] = (codec.HeadSignal, self._signal)

    def service(self, heard: bool, session: int) -> None:
        self._session = session
        if self._settings is None:
            return
        # Another host's heartbeat says nothing of the one that watched the heads.
        subscribed = session == self._subscriber
        if heard and subscribed:
            self._words[head_steps.QUIET] = 0
        self._watch_shaft()
        if self._homing and not self._may_home():
            self._words[head_steps.HALT] = codec.OUTCOME_TOO_FAST
        self._conclude()
        supervisor = self._firmware.supervisor
        if subscribed and supervisor.settings and supervisor.is_streaming():
            self._report()

    def _configure(self, settings: codec.HeadConfigure) -> "tuple[int, bytes]":
        tick_hz = self._tick_hz()
        self._conclude()
        require(not self._busy, "the heads are moving")
        for axis in _AXES:
            if steps := settings.steps[axis]:
                within("steps", [steps], codec.MIN_HEAD_STEPS, codec.MAX_HEAD_STEPS)
                within("homes", [settings.homes[axis]], 0, steps - 1)
                fastest = min(codec.MAX_HEAD_STEP_HZ, tick_hz // 4)
                within("max_rates", [settings.max_rates[axis]], 1, fastest)
        words, first = self._words, self._settings is None
        self._settings = settings
        geometry = list(settings.steps) + list(settings.homes) + [settings.rings]
        if geometry != self._geometry:
            self._geometry = geometry
            self._recall()
        for axis in _AXES:
            words[_at(axis, head_steps.WRAP)] = settings.steps[axis] * (settings.rings >> axis & 1)
        words[head_steps.QUIET] = words[head_steps.SIGNAL_TIMEOUT] = 0
        words[head_steps.SIGNALS] &= _ALARM
        self._subscriber = self._session
        self._is_at_rest = False
        self._pulse_tick = self._firmware.state[tick.NOW]
        if first:
            self._port.start(addressof(words), addressof(self._firmware.state))
        return self._reply()

    def _move(self, move: codec.HeadMove) -> "tuple[int, bytes]":
        settings, words, tick_hz = self._require_ready(), self._words, self._tick_hz()
        count = len(move.legs) // _LEG_BYTES
        require(len(move.legs) == count * _LEG_BYTES, "a leg is cut short")
        within("the number of legs", [count], 1, codec.MAX_HEAD_LEGS)
        positions, moved = list(move.start), 0
        for index in range(count):
            leg = unpack_from("<4hH", move.legs, index * _LEG_BYTES)
            first = head_steps.LEGS + index * head_steps.LEG_WORDS
            words[first + codec.HEAD_AXES] = leg[-1] * (tick_hz // 10) // 100
            for axis in _AXES:
                words[first + axis] = leg[axis]
                if not leg[axis]:
                    continue
                moved |= 1 << axis
                require(self._known >> axis & 1, "an axis is not homed")
                is_slow = abs(leg[axis]) * 1000 <= settings.max_rates[axis] * leg[-1]
                require(is_slow, "a leg is faster than max_rates")
                positions[axis] += leg[axis]
                if not settings.rings >> axis & 1:
                    within("a slider's position", [positions[axis]], 0, settings.steps[axis])
        for axis, position in enumerate(self._positions()):
            require(not moved >> axis & 1 or position == move.start[axis], "an axis is elsewhere")
            words[_at(axis, head_steps.STEPS_LEFT)] = 0
        return self._begin(codec.HEADS_MOVING, moved, count)

    def _home(self, request: codec.HeadHome) -> "tuple[int, bytes]":
        settings, words, tick_hz = self._require_ready(), self._words, self._tick_hz()
        within("axes", [request.axes], 1, _ALL_AXES)
        require(self._may_home(), "the shaft is too fast for homing")
        for axis in _AXES:
            steps, home = settings.steps[axis], settings.homes[axis]
            chosen = request.axes >> axis & 1
            require(steps or not chosen, "no such axis")
            # A ring gets a second turn, so that one that only slips is not taken for stuck.
            farthest = 2 * steps if settings.rings >> axis & 1 else max(home, steps - home)
            words[_at(axis, head_steps.STEPS_LEFT)] = farthest + settings.max_rates[axis] // 10 + 8
            words[_at(axis, head_steps.SEEK_TICKS)] = -(-tick_hz // (settings.max_rates[axis] or 1))
            words[_at(axis, head_steps.CREDIT)] = 0
            words[_at(axis, head_steps.PHASE)] = head_steps.PHASE_START * chosen
        words[head_steps.CREEP_TICKS] = tick_hz // _CREEP_HZ
        words[head_steps.FOUND] = 0
        self._homing = request.axes
        return self._begin(codec.HEADS_HOMING, request.axes, 0)

    def _halt(self, request: codec.HeadHalt) -> "tuple[int, bytes]":
        require(self._settings, "the heads are not configured")
        self._words[head_steps.HALT] = codec.OUTCOME_STOPPED
        self._known &= ~request.forget
        if request.forget:
            self._remember(0 if self._busy else self._known)
        return self._reply()

    def _signal(self, request: codec.HeadSignal) -> "tuple[int, bytes]":
        require(self._settings, "the heads are not configured")
        within("signals", [request.signals], 0, 3)
        words = self._words
        words[head_steps.QUIET] = 0
        words[head_steps.SIGNAL_TIMEOUT] = request.watched and _SIGNAL_TIMEOUT_S * self._tick_hz()
        words[head_steps.SIGNALS] = request.signals
        return self._reply()

    def _begin(self, activity: int, axes: int, legs: int) -> "tuple[int, bytes]":
        words = self._words
        # If the power fails on the way, these axes must not be believed afterwards.
        self._remember(self._known & ~axes)
        words[head_steps.HALT] = words[head_steps.QUIET] = 0
        words[head_steps.LEG] = words[head_steps.LEG_LEFT] = 0
        words[head_steps.LEG_COUNT] = legs
        words[head_steps.TIMEOUT] = self._tick_hz() * codec.HOST_TIMEOUT_MS // 1000
        words[head_steps.SIGNALS] &= _ALARM
        self._busy = True
        words[head_steps.ACTIVITY] = activity
        return self._reply()

    def _conclude(self) -> None:
        """Once the interrupt has finished, take what homing found, and store the positions."""
        words, settings = self._words, self._settings
        if not (settings and self._busy) or words[head_steps.ACTIVITY]:
            return
        found = words[head_steps.FOUND] & self._homing
        for axis in _AXES:
            if found >> axis & 1:
                steps, at = settings.steps[axis], _at(axis, head_steps.POSITION)
                slip = words[at] - settings.homes[axis]
                if settings.rings >> axis & 1:
                    slip = (slip + steps // 2) % steps - steps // 2
                self._slips[axis] = max(-steps, min(slip, steps)) * (self._known >> axis & 1)
                words[at] = settings.homes[axis]
        if found != self._homing and words[head_steps.OUTCOME] == codec.OUTCOME_ARRIVED:
            words[head_steps.OUTCOME] = codec.OUTCOME_NO_INDEX
        self._known = self._known & ~self._homing | found
        self._homed |= found
        self._homing = 0
        self._busy = False
        self._remember(self._known)

    def _require_ready(self) -> codec.HeadConfigure:
        if self._settings is None or self._session != self._subscriber:
            raise Refused("the heads are not configured")
        require(not self._firmware.state[tick.FAULT], "a fault is latched; clear it first")
        require(self._firmware.supervisor.is_streaming(), "start measuring first")
        self._conclude()
        require(not self._busy, "the heads are moving")
        require(not self._words[head_steps.INPUTS] & _HOLD_INPUT, "the hold input is on")
        return self._settings

    def _tick_hz(self) -> int:
        settings = self._firmware.supervisor.settings
        if settings is None:
            raise Refused("the board is not configured")
        return settings.tick_hz

    def _watch_shaft(self) -> None:
        now, pulses = self._firmware.state[tick.NOW], self._firmware.keyphasor.pulses()
        settings = self._firmware.supervisor.settings
        if pulses != self._pulses:
            self._pulses, self._pulse_tick, self._is_at_rest = pulses, now, False
        elif settings and (now - self._pulse_tick) & tick.MASK >= _REST_S * settings.tick_hz:
            self._is_at_rest = True

    def _may_home(self) -> bool:
        if shaft_step := self._firmware.keyphasor.shaft_step():
            return self._settings is not None and shaft_step <= self._settings.home_shaft_step
        return self._is_at_rest

    def _positions(self) -> "list[int]":
        return [self._words[_at(axis, head_steps.POSITION)] & 0x7FFF for axis in _AXES]

    def _checksum(self, words: "Sequence[int]") -> int:
        total = 1
        for word in list(words) + list(self._geometry):
            total = (total * 251 + (word & 0x7FFF)) % 4194301
            total = (total * 251 + (word >> 15)) % 4194301
        return total

    def _remember(self, known: int) -> None:
        a, b, c, d = self._positions()
        words = [a | b << 15, c | d << 15, known]
        self._port.save(words + [self._checksum(words)])

    def _recall(self) -> None:
        words = self._port.load()
        is_whole = self._checksum(words[:3]) == words[3]
        self._known, self._homed = (words[2] & _ALL_AXES if is_whole else 0), 0
        for axis in _AXES:
            position = words[axis // 2] >> 15 * (axis % 2) & 0x7FFF
            self._words[_at(axis, head_steps.POSITION)] = position if is_whole else 0

    def _body(self, now: int) -> bytes:
        words = self._words
        busy = codec.HEADS_HOMING if self._homing else codec.HEADS_MOVING
        return codec.encode_head_state(
            now,
            busy if self._busy else codec.HEADS_STILL,
            words[head_steps.OUTCOME],
            self._known,
            self._homed,
            words[head_steps.INPUTS],
            words[head_steps.SHOWN],
            words[head_steps.HOLDS],
            self._positions(),
            self._slips,
        )

    def _reply(self) -> "tuple[int, bytes]":
        body = self._body(self._firmware.state[tick.NOW])
        self._reported = body[4:]
        return codec.HEAD_STATE, body

    def _report(self) -> None:
        now, tick_hz = self._firmware.state[tick.NOW], self._tick_hz()
        since = (now - self._report_tick) & tick.MASK
        if since < tick_hz // _REPORT_HZ:
            return
        body = self._body(now)
        if body[4:] != self._reported or since >= tick_hz // _REPEAT_HZ:
            self._report_tick, self._reported = now, body[4:]
            self._firmware.link.publish(codec.HEAD_REPORT, body)
