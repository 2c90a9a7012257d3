"""Runs in MicroPython's unix port: pyb, machine, stm, os and time, on the model of the chip.

Signatures, constants and side effects follow ports/stm32 of MicroPython 1.29.
"""

import os as unix_os
import sys

from model_chip import ADDRESSES, CLOCK_HZ, OFFSETS, Chip, registers, word
from unix_memory import PERIPHERALS

# The boards' pins.csv.
_PYBOARD = (
    "X1 A0 X2 A1 X3 A2 X4 A3 X5 A4 X6 A5 X7 A6 X8 A7 X9 B6 X10 B7 X11 C4 X12 C5 X17 B3 X18 C13 "
    "X19 C0 X20 C1 X21 C2 X22 C3 Y1 C6 Y2 C7 Y3 B8 Y4 B9 Y5 B12 Y6 B13 Y7 B14 Y8 B15 Y9 B10 "
    "Y10 B11 Y11 B0 Y12 B1"
)
_FEATHER = (
    "A0 A4 A1 A5 A2 A6 A3 A7 A4 C4 A5 C5 TX B10 RX B11 SCK B13 MISO B14 MOSI B15 SCL B6 SDA B7 "
    "D5 C7 D6 C6 D9 B8 D10 B9 D11 C3 D12 C2 D13 C1"
)
BOARDS = {
    "pyboard": ("PYBv1.1 with STM32F405RG", _PYBOARD),
    "feather": ("Adafruit Feather STM32F405 with STM32F405RG", _FEATHER),
    "nucleo": ("NUCLEO-F411RE with STM32F411xE", ""),
}
_TIMER_PINS = {(12, 1, "B14"): 9}  # alternate functions
_NVIC_PRIORITIES, _TIM4_IRQ = 0xE000E400, 30
_CYCLES_A_MS = CLOCK_HZ // 1000
_TICKS_PERIOD = 1 << 30

chip = Chip()


class Reset(BaseException):
    """Ends the running program, as a reset of the chip would."""


class Usb:
    """The far end of the virtual serial port, and its settings."""

    received = sent = b""
    room = 1024
    interrupt = 3
    flow = 0
    mode = "VCP+MSC"
    error = None


class _Words:
    def __getitem__(self, address):
        return registers[(address - PERIPHERALS) // 4]

    def __setitem__(self, address, value):
        assert address % 4 == 0 and address >= PERIPHERALS
        index = (address - PERIPHERALS) // 4
        clocks = {"DAC": ("APB1ENR", 29), "ADC1": ("APB2ENR", 8), "ADC2": ("APB2ENR", 9)}
        clocks["ADC3"] = ("APB2ENR", 10)
        for block, (register, bit) in clocks.items():
            if 0 <= address - ADDRESSES[block] < 0x100:
                assert registers[word("RCC", register)] >> bit & 1, block + " has no clock"
        if index == word("DAC", "CR") and registers[index] & value & 1:
            assert not (registers[index] ^ value) & 0x380038, "TSEL is locked while EN is set"
        registers[index] = value


class _Bytes:
    def __setitem__(self, address, value):
        chip.priorities[address - _NVIC_PRIORITIES] = value >> 4


class _Stm:
    mem32 = _Words()
    mem8 = _Bytes()
    heap_is_full = False

    def __getattr__(self, name):
        if name in OFFSETS:
            return OFFSETS[name]
        # On the board these are no small integers, so adding an offset to one allocates.
        if self.heap_is_full:
            raise MemoryError
        return ADDRESSES[name]


stm = _Stm()


class Pin:
    IN, OUT, ALT, ANALOG = "in", "out", "alt", "analog"
    PULL_UP, PULL_DOWN = 1, 2
    names = None

    def __init__(self, name, mode=None, pull=None, *, value=None, alt=-1):
        self.cpu_name = Pin.names[name]
        if value is not None:
            self.value(value)
        if mode:
            assert mode != Pin.ALT or alt >= 0
            chip.pins[self.cpu_name] = alt if mode == Pin.ALT else mode

    def value(self, level):
        chip.levels[self.cpu_name] = level


class Timer:
    PWM, ENC_AB = "pwm", "encoder"

    def __init__(self, number, **settings):
        self._number, self._block = number, f"TIM{number}"
        if settings:
            self.init(**settings)

    def init(self, *, freq=None, prescaler=None, period=None):
        if freq:
            prescaler = (CLOCK_HZ // freq - 1) >> 16
            period = CLOCK_HZ // freq // (prescaler + 1) - 1
        assert 0 <= period <= (0xFFFFFFFF if self._number == 2 else 0xFFFF)
        registers[word(self._block, "PSC")] = prescaler
        registers[word(self._block, "ARR")] = period
        if self._number == 4:
            chip.priorities[_TIM4_IRQ] = 13

    def deinit(self):
        self.callback(None)

    def period(self):
        return registers[word(self._block, "ARR")]

    def callback(self, function):
        if function and self._number == 4:
            assert chip.priorities[_TIM4_IRQ] < 6, "USB and flash would delay the tick"
        chip.callbacks[self._number] = function

    def channel(self, number, mode, *, pin=None, pulse_width=0):
        if mode == Timer.ENC_AB:
            chip.has_encoder = self._number == 8
        else:
            registers[word(self._block, f"CCR{number}")] = pulse_width
            chip.pins[pin.cpu_name] = _TIMER_PINS[self._number, number, pin.cpu_name]


class USB_VCP:
    RTS, CTS = 1, 2

    def init(self, *, flow):
        Usb.flow = flow

    def setinterrupt(self, character):
        Usb.interrupt = character

    def any(self):
        if Usb.error:
            error, Usb.error = Usb.error, None
            raise error
        if Usb.interrupt >= 0 and bytes([Usb.interrupt]) in Usb.received:
            raise KeyboardInterrupt
        return bool(Usb.received)

    def read(self, count):
        assert Usb.flow & USB_VCP.RTS, "a full buffer would lose bytes"
        data, Usb.received = Usb.received[:count], Usb.received[count:]
        return data or None

    def send(self, data, *, timeout=5000):
        assert timeout == 0, "the main loop would wait for the host"
        data = data[: max(Usb.room - len(Usb.sent), 0)]
        Usb.sent += data
        return len(data)


class pyb:
    Pin, Timer, USB_VCP = Pin, Timer, USB_VCP

    @staticmethod
    def freq():
        return 168_000_000, 168_000_000, 42_000_000, 84_000_000

    @staticmethod
    def usb_mode(mode):
        Usb.mode = mode


class machine:
    PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3
    cause = PWRON_RESET
    backup = bytearray(4096)

    class WDT:
        def __init__(self, *, timeout):
            chip.watchdog_cycles = timeout * _CYCLES_A_MS
            self.feed()

        def feed(self):
            chip.fed_at = chip.now

    @staticmethod
    def reset():
        machine.cause = machine.HARD_RESET
        raise Reset

    @staticmethod
    def reset_cause():
        return machine.cause

    @staticmethod
    def mem_backup():
        return machine.backup


class micropython:
    @staticmethod
    def alloc_emergency_exception_buf(size):
        """The unix port has a fixed one."""


class time:
    @staticmethod
    def ticks_ms():
        return (chip.now // _CYCLES_A_MS - 100) % _TICKS_PERIOD  # wraps soon after the boot

    @staticmethod
    def ticks_diff(later, earlier):
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    @staticmethod
    def sleep_ms(milliseconds):
        assert not chip.callbacks.get(4), "the model runs no ticks during a sleep"
        chip.now += milliseconds * _CYCLES_A_MS


class _Os:
    machine = ""

    def uname(self):
        return self

    def sync(self):
        pass

    def __getattr__(self, name):
        return getattr(unix_os, name)


def install(board):
    _Os.machine, pairs = BOARDS[board]
    chip.enable_pin = "A3" if board == "pyboard" else "B11"
    Pin.names = dict(zip(pairs.split()[::2], pairs.split()[1::2]))  # noqa: B905
    sys.modules.update(pyb=pyb, machine=machine, stm=stm, os=_Os(), time=time)

    from unix_memory import SRAM, move_to

    from slowspin_firmware import memory

    # On the board the heap's addresses fit a 32-bit register.
    state = move_to(SRAM, memory.allocate())
    memory.allocate = lambda: memory.reset(state)

    from slowspin_firmware.boards import stm32

    stm32.micropython = micropython


def power_on():
    chip.reset()
    stm.heap_is_full = False
    Usb.received, Usb.interrupt, Usb.flow = b"", 3, 0
