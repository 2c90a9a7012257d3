"""The states, what each command may do in them, and the main loop's share of the watch.

The fast trips are in the tick. While it runs it alone latches faults, so none can be lost to a
race: the main loop asks for its own through tick.REQUEST.
"""

from slowspin_firmware import checks, codec, tick
from slowspin_firmware.checks import require
from slowspin_firmware.guards import Guards
from slowspin_firmware.motor import Motor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from slowspin_firmware.boards import Board
    from slowspin_firmware.keyphasor import Keyphasor

_JUDGE_HZ = 100
_COOL_ENOUGH = 0.9  # of the heat that trips


class Supervisor:
    def __init__(self, state: "array[int]", keyphasor: "Keyphasor", board: "Board") -> None:
        self.settings: codec.Configure | None = None
        self.guards = Guards(state, keyphasor)
        self.motor = Motor(board)
        self.history_start = 0  # the last tick that the history does not hold
        self._stalled = False
        self._judged_tick = 0
        self._heard_tick = 0
        self._state = state
        self._keyphasor = keyphasor
        self._board = board

    def state(self) -> int:
        return codec.STATE_FAULTED if self._state[tick.FAULT] else self._state[tick.MODE]

    def is_exciting(self) -> bool:
        return self.state() in (codec.STATE_EXCITING, codec.STATE_EXCITING_AT_REST)

    def is_streaming(self) -> bool:
        return self.state() not in (codec.STATE_IDLE, codec.STATE_FAULTED)

    def stop(self) -> None:
        self._state[tick.MODE] = codec.STATE_IDLE

    def clear(self) -> None:
        state = self._state
        self.stop()
        if state[tick.FAULT]:
            self.motor.stop()
            self.history_start = state[tick.NOW]
            state[tick.FAULT] = codec.FAULT_NONE
        if self._stalled and self.settings:
            self._keyphasor.forget()
            self._start_ticks(self.settings)

    def release(self) -> None:
        """Everything off and unconfigured, as after a boot. A latched fault stays."""
        self._switch_off()
        self.settings = None

    def latch(self, fault: int) -> None:
        """Trip while no tick runs."""
        state = self._state
        self._switch_off()
        if not state[tick.FAULT]:
            state[tick.FAULT_CHANNEL] = 0
            state[tick.FAULT_TICK] = state[tick.NOW]
            state[tick.FAULT] = fault

    def require_all_off(self) -> None:
        require(not self.is_exciting(), "stop the coils first")
        require(not self.motor.is_running(), "stop the motor first")

    def watch(self, heard: bool) -> None:
        """Call on every pass of the main loop, saying whether the host was heard."""
        state, settings = self._state, self.settings
        if not settings:
            return
        if self._board.has_stalled():
            self._stalled = True
            self.latch(codec.FAULT_TICK_STALLED)
        if state[tick.FAULT]:
            self.motor.stop()
        now = state[tick.NOW]
        if heard:
            self._heard_tick = now
        self._renew_leases(settings, heard, self.is_exciting() or self.motor.is_running())
        ticks = (now - self._judged_tick) & tick.MASK
        if ticks >= settings.tick_hz // _JUDGE_HZ:
            self._judged_tick = now
            self._judge(settings, ticks)

    def run_motor(self, request: codec.Motor) -> None:
        checks.check_motor(request, self._usable_settings())
        at_rest = self.state() == codec.STATE_EXCITING_AT_REST
        require(not (at_rest and request.target_step), "stop the coils first")
        self.motor.command(request, self._keyphasor.shaft_step())

    def configure(self, settings: codec.Configure) -> None:
        self.require_all_off()
        checks.check_settings(settings, self._board)
        state = self._state
        self.stop()
        self._board.pause_ticks()
        self.settings = settings
        self._keyphasor.configure(settings)
        state[tick.PROBE_COUNT] = settings.probe_count
        state[tick.COIL_COUNT] = settings.coil_count
        state[tick.BLOCK_TICKS] = settings.tick_hz // 25
        for probe in range(settings.probe_count):
            first = tick.PROBES + probe * tick.PROBE_WORDS
            state[first + tick.PROBE_CHANNEL] = settings.probe_channels[probe]
            self._zero_probe(probe, settings.zeros[probe], settings.trip_codes[probe], 0, 0)
        for coil in range(settings.coil_count):
            first = tick.COILS + coil * tick.COIL_WORDS
            state[first + tick.COIL_CHANNEL] = settings.coil_channels[coil]
            state[first + tick.COIL_LIMIT] = settings.limit_codes[coil] * codec.FINE_STEPS
            state[first + tick.COIL_PEAK] = 0
        self._start_ticks(settings)

    def set_zero(self, zero: codec.SetZero) -> None:
        settings = self._usable_settings()
        require(not self.is_exciting(), "stop the coils first")
        checks.check_zero(zero)
        for i in range(settings.probe_count):
            self._zero_probe(
                i, zero.zeros[i], settings.trip_codes[i], zero.runout_cos[i], zero.runout_sin[i]
            )

    def measure(self, request: codec.Measure) -> None:
        shortest = self._usable_settings().tick_hz // 100
        checks.within("block_ticks", [request.block_ticks], shortest, codec.MAX_BLOCK_TICKS)
        self._state[tick.BLOCK_TICKS] = request.block_ticks
        self._state[tick.MODE] = codec.STATE_MEASURING

    def excite(self, law: codec.Excite) -> None:
        settings = self._usable_settings()
        require(settings.coil_count, "the rig has no coils")
        checks.check_law(law, settings.tick_hz)
        mode = codec.STATE_EXCITING_AT_REST if law.synthetic_step else codec.STATE_EXCITING
        armed = self.is_exciting()
        if armed:
            require(self.state() == mode, "stop the coils first")
        elif law.synthetic_step:
            require(not self._keyphasor.shaft_step(), "the shaft is turning")
            require(not self.motor.is_running(), "stop the motor first")
        else:
            require(self._keyphasor.shaft_step(), "the keyphasor is not locked")
        for channel in () if armed else settings.coil_channels[: settings.coil_count]:
            require(self.guards.heats[channel] < _COOL_ENOUGH, "a coil is hot; let it cool")

        state = self._state
        state[tick.NEXT_LAW] = 0  # from here the tick cannot move to the spare law
        spare = tick.LAWS + (tick.LAW_WORDS if state[tick.LAW] == 4 * tick.LAWS else 0)
        self._store_law(spare, law)
        state[tick.LEVEL_STEP] = -(-tick.FULL_LEVEL // max(law.ramp_ticks, 1))
        if armed:
            state[tick.NEXT_LAW] = 4 * spare
        else:
            state[tick.LAW] = 4 * spare
            state[tick.LEVEL] = state[tick.PULSES_AT_REST] = 0
            self._renew_leases(settings, True, True)
            state[tick.MODE] = mode

    def _start_ticks(self, settings: codec.Configure) -> None:
        self._stalled = False
        self._judged_tick = self._state[tick.NOW]
        if not self._state[tick.FAULT]:
            self.history_start = self._judged_tick
        self._board.start_ticks(settings)

    def _switch_off(self) -> None:
        state = self._state
        self._board.switch_off()
        self.motor.stop()
        self.stop()
        state[tick.COIL_CODES] = codec.MID_CODE << 16 | codec.MID_CODE
        state[tick.OUTPUT_PINS] = state[tick.REQUEST] = state[tick.LOOP_LEASE] = 0

    def _renew_leases(self, settings: codec.Configure, heard: bool, driving: bool) -> None:
        if heard:
            self._state[tick.HOST_LEASE] = settings.tick_hz * codec.HOST_TIMEOUT_MS // 1000
        self._state[tick.LOOP_LEASE] = driving * settings.tick_hz * codec.LOOP_TIMEOUT_MS // 1000

    def _judge(self, settings: codec.Configure, ticks: int) -> None:
        request = self.guards.judge(settings, ticks, self.state())
        if not self.motor.advance(ticks, settings.tick_hz, self._keyphasor.shaft_step()):
            request = codec.FAULT_MOTOR_STALLED
        quiet = (self._judged_tick - self._heard_tick) & tick.MASK
        if (
            quiet > codec.MOTOR_TIMEOUT_MS * settings.tick_hz // 1000
            and not self.motor.is_stopping()
        ):
            request = codec.FAULT_HOST_SILENT
        if request:
            self._state[tick.REQUEST] = request

    def _usable_settings(self) -> codec.Configure:
        require(not self._state[tick.FAULT], "a fault is latched; clear it first")
        if self.settings is None:
            raise checks.Refused("the board is not configured")
        return self.settings

    def _zero_probe(self, probe: int, zero: int, trip: int, cosine: int, sine: int) -> None:
        state = self._state
        first = tick.PROBES + probe * tick.PROBE_WORDS
        state[first + tick.PROBE_ZERO] = zero
        state[first + tick.PROBE_RUNOUT_COS] = cosine
        state[first + tick.PROBE_RUNOUT_SIN] = sine
        # A probe at its rail hides any further travel, so the rails always trip.
        centre = zero // codec.FINE_STEPS
        state[first + tick.PROBE_LOWEST] = max(centre - trip, codec.RAIL_CODES)
        state[first + tick.PROBE_HIGHEST] = min(
            centre + trip, 2 * codec.MID_CODE - 1 - codec.RAIL_CODES
        )

    def _store_law(self, first: int, law: codec.Excite) -> None:
        state = self._state
        state[first + tick.LAW_RESPONSE_STEP] = law.response_step
        state[first + tick.LAW_SYNTHETIC_STEP] = law.synthetic_step
        state[first + tick.LAW_PUMP_PHASE] = law.pump_phase
        state[first + tick.LAW_BLEND_PHASE] = law.blend_phase
        state[first + tick.LAW_ENVELOPE_TICKS] = law.envelope_ticks
        for coil in range(codec.MAX_COILS):
            for probe in range(codec.MAX_PROBES):
                weight = law.weights[coil * codec.MAX_PROBES + probe]
                state[first + tick.LAW_WEIGHTS + probe * codec.MAX_COILS + coil] = weight
            gains = first + tick.LAW_GAINS + coil * tick.GAIN_WORDS
            state[gains + tick.GAIN_SHIFT] = law.shifts[coil]
            state[gains + tick.GAIN_PUMP] = law.pumps[coil]
            state[gains + tick.GAIN_BLEND] = law.blends[coil]
            state[gains + tick.GAIN_CUBIC] = law.cubics[coil]
            state[gains + tick.GAIN_TRIAL_COS] = law.trial_cos[coil]
            state[gains + tick.GAIN_TRIAL_SIN] = law.trial_sin[coil]
