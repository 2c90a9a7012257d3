"""The STM32F405's timer interrupt: registers in, keyphasor, tick, registers out.

Timer 4 paces everything. Shortly before it overflows, its trigger output starts the ADCs and
makes the DACs take the last tick's codes, so neither depends on the interrupt's latency. The
overflow then calls the function below. Timer 2 runs free on the same clock: it stamps keyphasor
edges, and drops the amplifier-enable pin by itself unless each tick moves its deadline on.
"""

from slowspin_firmware.runtime import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# This board's words, from tick.BOARD_WORDS. Times are counts of timer 2, which wraps at 2^30.
PERIOD = const(33)
AGE_SCALE = const(34)  # 2^24 / PERIOD
LAST_EDGE = const(35)
LONGEST = const(36)  # from an overflow to the end of its tick; 0 before the first tick
_DUE = const(37)  # the overflow that the next tick should follow

CLOCK_HZ = const(42_000_000)
# Four conversions of 40 ADC clocks at 21 MHz take 320 counts. Each ADC converts its two inputs
# in the order a, b, b, a, so the means of both pairs belong to one instant, which is the skew
# correction. That instant is 88 ADC clocks after the trigger.
TRIGGER_LEAD = const(378)
_SAMPLE_LEAD = const(TRIGGER_LEAD - 176)

# Timer 2's CCMR2: channel 3 captures behind a 0.8 µs filter; channel 4 is the enable pin.
ENABLE_LOW = const(0x4091)
_FORCE_HIGH_SHIFT = const(12)
_LOW_AT_DEADLINE = const(0x2091)

# Registers, in words from the peripherals' base. That base is no small integer, and a literal
# for it would be converted at every use, so it is made from its half.
_HALF_BASE = const(0x20000000)
_TIM2_CCMR2 = const(0x1C // 4)
_TIM2_CNT = const(0x24 // 4)
_TIM2_CCR3 = const(0x3C // 4)
_TIM2_CCR4 = const(0x40 // 4)
_TIM4_CNT = const(0x824 // 4)
_DAC_DHR12RD = const(0x7420 // 4)
_TIM8_CNT = const(0x10424 // 4)
_GPIOB_BSRR = const(0x20418 // 4)
_ADC1_JDR1_OFFSET = const(0x1203C)
_ADC2 = const(0x100 // 4)
_ADC3 = const(0x200 // 4)
_PERMIT_PIN = const(9)

# Copies, for inlining, of the tick's words and the protocol's numbers.
_KEY_LEVEL = const(4)
_EDGE_AGE = const(5)
_ENCODER_COUNT = const(6)
_COIL_CODES = const(4)
_OUTPUT_PINS = const(5)
_REQUEST = const(8)
_MASK = const(0x3FFFFFFF)
_FAULT_TICK_OVERRUN = const(8)
_AMPLIFIER_ENABLE = const(1)
_RUN_PERMIT = const(2)


def make_interrupt(
    address: int, track_shaft: "Callable[[int], None]", run_tick: "Callable[[int], None]"
) -> "Callable[[object], None]":
    """A closure, because viper reaches its variables in 2 instructions and a global in 100."""

    @micropython.viper
    def interrupt_isr(timer: object):  # type: ignore[no-untyped-def]  # noqa: ANN202
        base = _HALF_BASE
        base <<= 1
        registers = ptr32(base)
        began = registers[_TIM2_CNT] - registers[_TIM4_CNT]
        state = ptr32(int(address))
        inputs = ptr16(state)

        adc = ptr32(base + _ADC1_JDR1_OFFSET)
        inputs[0] = (adc[0] + adc[3]) >> 1
        inputs[1] = (adc[_ADC2] + adc[_ADC2 + 3]) >> 1
        inputs[2] = (adc[1] + adc[2]) >> 1
        inputs[3] = (adc[_ADC2 + 1] + adc[_ADC2 + 2]) >> 1
        inputs[_KEY_LEVEL] = (adc[_ADC3 + 1] + adc[_ADC3 + 2]) >> 1
        inputs[_ENCODER_COUNT] = registers[_TIM8_CNT]
        inputs[_EDGE_AGE] = 0
        edge = registers[_TIM2_CCR3]
        if edge ^ state[LAST_EDGE]:
            age = (began - _SAMPLE_LEAD - edge) & _MASK
            # An edge that came after the sample has a negative age, and waits for the next tick.
            if not age >> 29:
                state[LAST_EDGE] = edge
                inputs[_EDGE_AGE] = (((age * state[AGE_SCALE]) >> 16) & 0x3FFF) + 1

        track_shaft(address)
        run_tick(address)

        registers[_DAC_DHR12RD] = state[_COIL_CODES]
        pins = state[_OUTPUT_PINS]
        ended = registers[_TIM2_CNT]
        registers[_TIM2_CCR4] = (state[PERIOD] * 2 + ended) & _MASK
        registers[_TIM2_CCMR2] = (pins & _AMPLIFIER_ENABLE) << _FORCE_HIGH_SHIFT | ENABLE_LOW
        registers[_TIM2_CCMR2] = _LOW_AT_DEADLINE
        # With a pin's set and reset bits both written, the set bit wins.
        registers[_GPIOB_BSRR] = (pins & _RUN_PERMIT) << (_PERMIT_PIN - 1) | 0x10000 << _PERMIT_PIN

        # Counted from when the tick was due, so that a missed overflow shows as well.
        busy = (ended - state[_DUE]) & _MASK
        state[_DUE] = (began + state[PERIOD]) & _MASK
        if not state[LONGEST]:
            state[LONGEST] = 1
        elif busy + TRIGGER_LEAD >= state[PERIOD]:
            state[LONGEST] = state[PERIOD]
            state[_REQUEST] = _FAULT_TICK_OVERRUN
        elif busy > state[LONGEST]:
            state[LONGEST] = busy

    return interrupt_isr
