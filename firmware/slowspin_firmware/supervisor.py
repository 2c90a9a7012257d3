"""The states and what each command may do in them. The trips themselves are in the tick."""

from slowspin_firmware import checks, codec, tick
from slowspin_firmware.checks import require

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from slowspin_firmware.boards import Board
    from slowspin_firmware.keyphasor import Keyphasor


class Supervisor:
    def __init__(self, state: "array[int]", keyphasor: "Keyphasor", board: "Board") -> None:
        self.settings: codec.Configure | None = None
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
        self.stop()
        self._state[tick.FAULT] = codec.FAULT_NONE

    def configure(self, settings: codec.Configure) -> None:
        require(not self.is_exciting(), "stop the coils first")
        checks.check_settings(settings, self._board)
        state = self._state
        self.stop()
        self._board.pause_ticks()
        self.settings = settings
        self._keyphasor.configure(settings)
        state[tick.PROBE_COUNT] = settings.probe_count
        state[tick.COIL_COUNT] = settings.coil_count
        state[tick.HOST_TIMEOUT] = settings.tick_hz * codec.HOST_TIMEOUT_MS // 1000
        state[tick.BLOCK_TICKS] = settings.tick_hz // 25
        for probe in range(settings.probe_count):
            first = tick.PROBES + probe * tick.PROBE_WORDS
            state[first + tick.PROBE_CHANNEL] = settings.probe_channels[probe]
            self._zero_probe(probe, settings.zeros[probe], settings.trip_codes[probe], 0, 0)
        for coil in range(settings.coil_count):
            first = tick.COILS + coil * tick.COIL_WORDS
            state[first + tick.COIL_CHANNEL] = settings.coil_channels[coil]
            state[first + tick.COIL_LIMIT] = settings.limit_codes[coil] * codec.FINE_STEPS
        self._board.start_ticks(settings)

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
        else:
            require(self._keyphasor.shaft_step(), "the keyphasor is not locked")

        state = self._state
        state[tick.NEXT_LAW] = 0  # from here the tick cannot move to the spare law
        spare = tick.LAWS + (tick.LAW_WORDS if state[tick.LAW] == 4 * tick.LAWS else 0)
        self._store_law(spare, law)
        state[tick.LEVEL_STEP] = -(-tick.FULL_LEVEL // max(law.ramp_ticks, 1))
        if armed:
            state[tick.NEXT_LAW] = 4 * spare
        else:
            state[tick.LAW] = 4 * spare
            state[tick.LEVEL] = state[tick.HOST_QUIET] = state[tick.PULSES_AT_REST] = 0
            state[tick.MODE] = mode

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
        state[first + tick.PROBE_LOWEST] = max(centre - trip, 1)
        state[first + tick.PROBE_HIGHEST] = min(centre + trip, 2 * codec.MID_CODE - 2)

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
