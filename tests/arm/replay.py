"""Runs on ARM and in the unix port: feed the shipped interrupt from a script of register values.

The addresses are those of ST's stm32f405xx.h, written out apart from the firmware's own.
"""

import micropython
from micropython import const

_ROW_WORDS = const(12)
_LOG_WORDS = const(5)


@micropython.viper
def replay(script: ptr32, log: ptr32, count: int, registers: ptr32, state: ptr32, interrupt):  # noqa: F821
    registers[0x00034 // 4] = int(state)  # TIM2 CCR1
    while count:
        count -= 1
        registers[0x00024 // 4] = script[0]  # TIM2 CNT
        registers[0x00824 // 4] = script[1]  # TIM4 CNT
        registers[0x0003C // 4] = script[2]  # TIM2 CCR3
        registers[0x10424 // 4] = script[3]  # TIM8 CNT
        codes = ptr16(int(script) + 16)  # noqa: F821
        for adc in range(3):
            for rank in range(4):
                registers[0x1203C // 4 + 64 * adc + rank] = codes[4 * adc + rank]
        state[script[10]] = script[11]  # what the main loop wrote meanwhile
        interrupt(interrupt)
        log[0] = registers[0x07420 // 4]  # DAC DHR12RD
        log[1] = registers[0x20418 // 4]  # GPIOB BSRR
        log[2] = registers[0x00040 // 4]  # TIM2 CCR4
        log[3] = state[5]
        log[4] = state[6]
        script = ptr32(int(script) + 4 * _ROW_WORDS)  # noqa: F821
        log = ptr32(int(log) + 4 * _LOG_WORDS)  # noqa: F821
