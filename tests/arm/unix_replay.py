"""Runs in MicroPython's unix port: play episodes from standard input, with the heap locked."""

from struct import unpack

import micropython
import uctypes
from replay import replay
from unix_memory import PERIPHERALS, SRAM

from slowspin_firmware import tick
from slowspin_firmware.boards.stm32_tick import interrupt_isr
from slowspin_firmware.runtime import PAD

state = uctypes.bytearray_at(SRAM, 4 * tick.WORDS)
with open(0, "rb") as source, open(1, "wb") as sink:
    while header := source.read(12):
        count, script_bytes, log_bytes = unpack("<3I", header)
        source.readinto(state)
        script, log = source.read(script_bytes), bytearray(log_bytes)
        state[4 * tick.PADDING] = PAD
        micropython.heap_lock()
        replay(script, log, count, PERIPHERALS, SRAM, interrupt_isr)
        micropython.heap_unlock()
        state[4 * tick.PADDING] = 0
        sink.write(log)
        sink.write(state)
