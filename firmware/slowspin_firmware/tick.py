"""The tick: one sample of every probe in, one code for every coil out.

Integers only, nothing allocated, and every product bounded within 32 bits. The memory map
stands here because MicroPython inlines a `const` only in its own module. A word that the tick
and the main loop share is written whole, so neither can see half of a change.

    x = probe - zero - runout(θ)            q = Σ weight · x
    force = trial(θ) - (pump cos(2φ - a) + blend cos(φ - θ - b) + cubic q²) q
"""

from slowspin_firmware.runtime import const, micropython, ptr16, ptr32

# The first six words are the lock-step records: eight u16 in, four u16 out.
INPUT_WORDS = const(4)
OUTPUT_WORDS = const(2)
COIL_CODES = const(4)
OUTPUT_PINS = const(5)
_FIRST_DAC = const(8)  # in u16

SHAFT = const(6)  # from keyphasor.track_shaft_isr
PADDING = const(7)  # runtime.PAD
NOW = const(8)
MODE = const(9)  # a State, but never FAULTED: FAULT alone says that, so no write can race it away
FAULT = const(10)
FAULT_CHANNEL = const(11)
FAULT_TICK = const(12)
PROBE_COUNT = const(13)
COIL_COUNT = const(14)
LAW = const(15)  # byte offset of the law in force
NEXT_LAW = const(16)  # of the law that waits for the fade-out; 0 for none
LEVEL = const(17)  # of the fade, up to FULL_LEVEL
LEVEL_STEP = const(18)
RESPONSE_ANGLE = const(19)
SYNTHETIC_ANGLE = const(20)
LAST_ANGLE = const(21)
HOST_QUIET = const(22)
HOST_TIMEOUT = const(23)
PULSES_AT_REST = const(24)
SATURATED = const(25)
BLOCK_TICKS = const(26)
BLOCKS_CLOSED = const(27)
ENVELOPES_CLOSED = const(28)

PROBES = const(32)
PROBE_CHANNEL = const(0)
PROBE_LOWEST = const(1)
PROBE_HIGHEST = const(2)
PROBE_ZERO = const(3)
PROBE_RUNOUT_COS = const(4)
PROBE_RUNOUT_SIN = const(5)
PROBE_WORDS = const(6)

COILS = const(PROBES + 4 * PROBE_WORDS)
COIL_CHANNEL = const(0)
COIL_LIMIT = const(1)
COIL_CARRY = const(2)
COIL_PEAK = const(3)
COIL_WORDS = const(4)

# Two laws: the main loop fills one while the tick reads the other.
LAWS = const(COILS + 2 * COIL_WORDS)
LAW_RESPONSE_STEP = const(0)
LAW_SYNTHETIC_STEP = const(1)
LAW_PUMP_PHASE = const(2)
LAW_BLEND_PHASE = const(3)
LAW_ENVELOPE_TICKS = const(4)
LAW_WEIGHTS = const(5)  # probe by probe, one for each coil
LAW_GAINS = const(13)  # coil by coil
GAIN_SHIFT = const(0)
GAIN_PUMP = const(1)
GAIN_BLEND = const(2)
GAIN_CUBIC = const(3)
GAIN_TRIAL_COS = const(4)
GAIN_TRIAL_SIN = const(5)
GAIN_WORDS = const(6)
LAW_WORDS = const(LAW_GAINS + 2 * GAIN_WORDS)

# Two rings of sums. The tick moves on to the next slot; the main loop empties the closed ones.
FIRST_TICK = const(0)
TICKS = const(1)

BLOCKS = const(LAWS + 2 * LAW_WORDS)
BLOCK_TURNS = const(2)
BLOCK_WHOLE = const(3)  # began at angle 0, and the angle has been known since
BLOCK_FIRST_ANGLE = const(4)
BLOCK_NEXT_ANGLE = const(5)
BLOCK_COS = const(6)  # Σ cos θ, sin θ, cos 2θ, sin 2θ: how far from whole the turns were
BLOCK_SUMS = const(10)  # for each probe Σ code, then code times those four, in fine codes
SUM_WORDS = const(5)
BLOCK_WORDS = const(BLOCK_SUMS + 4 * SUM_WORDS)
BLOCK_SLOTS = const(8)
_LONGEST_BLOCK = const(60000)

ENVELOPES = const(BLOCKS + BLOCK_SLOTS * BLOCK_WORDS)
ENVELOPE_LAST_ANGLE = const(2)
ENVELOPE_SUMS = const(3)
ENVELOPE_WORDS = const(ENVELOPE_SUMS + 4 * 2)
ENVELOPE_SLOTS = const(16)

HISTORY = const(ENVELOPES + ENVELOPE_SLOTS * ENVELOPE_WORDS)
RECORD_WORDS = const(4)
HISTORY_TICKS = const(1024)

# A turn and a quarter of sine, as u16 with UNITY added, because ptr16 loads have no sign.
SINES = const(HISTORY + HISTORY_TICKS * RECORD_WORDS)
SINE_STEPS = const(4096)
_QUARTER = const(SINE_STEPS // 4)
_TO_INDEX = const(18)
WORDS = const(SINES + (SINE_STEPS + _QUARTER) // 2)

MASK = const(0x3FFFFFFF)
FULL_LEVEL = const(1 << 24)
_UNITY = const(1 << 14)
_HALF_TURN = const(1 << 29)
_MID_CODE = const(2048)
_MAX_Q = const(32767)
_COILS_OFF = const(_MID_CODE << 16 | _MID_CODE)

# Copies, for inlining, of the protocol's numbers and the keyphasor's flags.
_STATE_IDLE = const(0)
_STATE_EXCITING_AT_REST = const(2)
_FAULT_OVERTRAVEL = const(1)
_FAULT_OVERSPEED = const(2)
_FAULT_KEYPHASOR_LOST = const(3)
_FAULT_HOST_SILENT = const(4)
_FAULT_SHAFT_TURNING = const(5)
_AMPLIFIER_ENABLE = const(1)
_RUN_PERMIT = const(2)
_LOCKED = const(1)
_PULSE = const(2)
_TOO_FAST = const(4)


@micropython.viper
def tick_isr(state: ptr32):  # type: ignore[no-untyped-def]  # noqa: ANN201 (viper has no `-> None`)
    # Viper keeps its first three locals in registers, so the busiest pointers come first.
    sums = ptr32(0)
    unit = ptr32(0)
    records = ptr16(state)
    pad = state[PADDING]
    to_q14 = pad + 14
    now = (state[NOW] + 1) & MASK
    state[NOW] = now
    latched = state[FAULT]
    if latched:
        state[MODE] = _STATE_IDLE
    mode = state[MODE]
    shaft = state[SHAFT]
    angle = shaft
    locked = shaft & _LOCKED
    fault = 0
    culprit = 0

    # The fade, the change of law at its bottom, and the trips that guard live coils.
    level = 0
    law = ptr32(int(state) + state[LAW])
    if mode >= _STATE_EXCITING_AT_REST:
        if state[NEXT_LAW]:
            level = state[LEVEL] - state[LEVEL_STEP]
            if level <= 0:
                level = 0
                state[LAW] = state[NEXT_LAW]
                state[NEXT_LAW] = 0
                law = ptr32(int(state) + state[LAW])
        if not state[NEXT_LAW]:
            level = state[LEVEL] + state[LEVEL_STEP]
            if level > FULL_LEVEL:
                level = FULL_LEVEL
        state[LEVEL] = level
        level >>= 10

        state[HOST_QUIET] += 1
        if state[HOST_QUIET] > state[HOST_TIMEOUT]:
            fault = _FAULT_HOST_SILENT
        if mode == _STATE_EXCITING_AT_REST:
            angle = (state[SYNTHETIC_ANGLE] + law[LAW_SYNTHETIC_STEP]) & MASK
            state[SYNTHETIC_ANGLE] = angle
            locked = 1
            if shaft & _PULSE:
                state[PULSES_AT_REST] += 1
                if state[PULSES_AT_REST] > 1:
                    fault = _FAULT_SHAFT_TURNING
        elif not locked:
            fault = _FAULT_KEYPHASOR_LOST
    if shaft & _TOO_FAST:
        fault = _FAULT_OVERSPEED

    response = (state[RESPONSE_ANGLE] + law[LAW_RESPONSE_STEP]) & MASK
    state[RESPONSE_ANGLE] = response
    sines = ptr16(int(state) + 4 * SINES)
    cosines = ptr16(int(sines) + 2 * _QUARTER)
    index = angle >> _TO_INDEX
    cos_1x = cosines[index] - _UNITY
    sin_1x = sines[index] - _UNITY
    index = (angle >> (_TO_INDEX - 1)) & (SINE_STEPS - 1)
    cos_2x = cosines[index] - _UNITY
    sin_2x = sines[index] - _UNITY
    index = response >> _TO_INDEX
    cos_response = cosines[index] - _UNITY
    sin_response = sines[index] - _UNITY

    # A block of revolutions ends where the angle passes zero.
    closed = state[BLOCKS_CLOSED]
    sums = ptr32(int(state) + 4 * BLOCKS + (closed & (BLOCK_SLOTS - 1)) * (4 * BLOCK_WORDS))
    new_turn = 0
    longest = _LONGEST_BLOCK
    if not locked:
        sums[BLOCK_WHOLE] = 0
        longest = state[BLOCK_TICKS]
    elif state[LAST_ANGLE] - angle > _HALF_TURN:
        new_turn = 1
        sums[BLOCK_TURNS] += 1
        longest = state[BLOCK_TICKS] * sums[BLOCK_WHOLE]
    state[LAST_ANGLE] = angle
    if sums[TICKS] >= longest:
        sums[BLOCK_NEXT_ANGLE] = angle
        sums[BLOCK_WHOLE] &= new_turn
        closed = (closed + 1) & MASK
        state[BLOCKS_CLOSED] = closed
        sums = ptr32(int(state) + 4 * BLOCKS + (closed & (BLOCK_SLOTS - 1)) * (4 * BLOCK_WORDS))
        sums[FIRST_TICK] = now
        sums[BLOCK_FIRST_ANGLE] = angle
        sums[BLOCK_WHOLE] = new_turn
    sums[TICKS] += 1
    sums[BLOCK_COS] += cos_1x
    sums[BLOCK_COS + 1] += sin_1x
    sums[BLOCK_COS + 2] += cos_2x
    sums[BLOCK_COS + 3] += sin_2x

    closed = state[ENVELOPES_CLOSED]
    envelope = ptr32(
        int(state) + 4 * ENVELOPES + (closed & (ENVELOPE_SLOTS - 1)) * (4 * ENVELOPE_WORDS)
    )
    envelope[TICKS] += 1
    # Blocks end where φ passes a half turn, so that what they miss of 2φ is alike in all of them.
    step = law[LAW_RESPONSE_STEP]
    if envelope[TICKS] >= law[LAW_ENVELOPE_TICKS] and (
        response & (_HALF_TURN - 1) < step or not step
    ):
        envelope[FIRST_TICK] = (now + 1 - envelope[TICKS]) & MASK
        envelope[ENVELOPE_LAST_ANGLE] = response
        state[ENVELOPES_CLOSED] = (closed + 1) & MASK

    # Each probe: travel, lock-in sums, then its share of each coil's q.
    first_q = 0
    second_q = 0
    unit = ptr32(int(state) + 4 * PROBES)
    weights = ptr32(law)
    remaining = state[PROBE_COUNT]
    while remaining:
        x = records[unit[PROBE_CHANNEL]]
        if x < unit[PROBE_LOWEST] or x > unit[PROBE_HIGHEST]:
            fault = _FAULT_OVERTRAVEL
            culprit = unit[PROBE_CHANNEL]
        code = x - _MID_CODE
        sums[BLOCK_SUMS] += code
        sums[BLOCK_SUMS + 1] += (code * cos_1x + 512) >> 10
        sums[BLOCK_SUMS + 2] += (code * sin_1x + 512) >> 10
        sums[BLOCK_SUMS + 3] += (code * cos_2x + 512) >> 10
        sums[BLOCK_SUMS + 4] += (code * sin_2x + 512) >> 10

        runout = unit[PROBE_RUNOUT_COS] * cos_1x + unit[PROBE_RUNOUT_SIN] * sin_1x
        x = (x << 4) - unit[PROBE_ZERO] - (runout << pad >> to_q14)
        envelope[ENVELOPE_SUMS] += (x * cos_response) >> 14
        envelope[ENVELOPE_SUMS + 1] += (x * sin_response) >> 14
        first_q += weights[LAW_WEIGHTS] * x
        second_q += weights[LAW_WEIGHTS + 1] * x

        unit = ptr32(int(unit) + 4 * PROBE_WORDS)
        sums = ptr32(int(sums) + 4 * SUM_WORDS)
        envelope = ptr32(int(envelope) + 8)
        weights = ptr32(int(weights) + 8)
        remaining -= 1

    # The first fault is the one that is kept, but any later one can still stop the rotor.
    pins = state[OUTPUT_PINS] & _RUN_PERMIT
    if fault:
        if fault <= _FAULT_OVERSPEED:
            pins = 0
        if not latched:
            state[FAULT_CHANNEL] = culprit
            state[FAULT_TICK] = now
            state[FAULT] = fault
        state[MODE] = mode = _STATE_IDLE
    elif not latched and state[PROBE_COUNT]:
        pins = _RUN_PERMIT

    state[COIL_CODES] = _COILS_OFF
    if mode >= _STATE_EXCITING_AT_REST:
        pins |= _AMPLIFIER_ENABLE
        cos_pump = cosines[((2 * response - law[LAW_PUMP_PHASE]) & MASK) >> _TO_INDEX] - _UNITY
        index = ((response - angle - law[LAW_BLEND_PHASE]) & MASK) >> _TO_INDEX
        cos_blend = cosines[index] - _UNITY
        unit = ptr32(int(state) + 4 * COILS)
        gains = ptr32(int(law) + 4 * LAW_GAINS)
        remaining = state[COIL_COUNT]
        q = first_q
        while remaining:
            q = q << pad >> to_q14
            if q > _MAX_Q:
                q = _MAX_Q
            elif q < -_MAX_Q:
                q = -_MAX_Q
            stiffness = (
                (
                    gains[GAIN_PUMP] * cos_pump
                    + gains[GAIN_BLEND] * cos_blend
                    + gains[GAIN_CUBIC] * ((q * q) >> 16)
                )
                << pad
                >> to_q14
            )
            trial = gains[GAIN_TRIAL_COS] * cos_1x + gains[GAIN_TRIAL_SIN] * sin_1x
            force = (trial << pad >> to_q14) - ((stiffness * q) >> gains[GAIN_SHIFT])

            size = force
            if force < 0:
                size = 0 - force
            if size > unit[COIL_LIMIT]:
                size = unit[COIL_LIMIT]
                force = size if force > 0 else 0 - size
                state[SATURATED] = (state[SATURATED] + 1) & MASK
            if size > unit[COIL_PEAK]:
                unit[COIL_PEAK] = size

            # Carrying the fraction of a code forward keeps small forces true on average.
            force = ((force * level) >> 14) + unit[COIL_CARRY]
            unit[COIL_CARRY] = force & 15
            records[_FIRST_DAC + unit[COIL_CHANNEL]] = (force >> 4) + _MID_CODE

            unit = ptr32(int(unit) + 4 * COIL_WORDS)
            gains = ptr32(int(gains) + 4 * GAIN_WORDS)
            q = second_q
            remaining -= 1
    state[OUTPUT_PINS] = pins

    # The history stands still after a trip, so that it shows what led there.
    if not latched:
        unit = ptr32(int(state) + 4 * HISTORY + (now & (HISTORY_TICKS - 1)) * (4 * RECORD_WORDS))
        unit[0] = state[0]
        unit[1] = state[1]
        unit[2] = (state[2] & 0xFFF) | ((shaft & 3) << 14) | ((angle >> 14) << 16)
        unit[3] = state[COIL_CODES]
