"""Runs in MicroPython's unix port: a board on a terminal, with its REPL and the folder as flash.

The raw REPL follows MicroPython's pyexec.c. This computer cannot load ARM code, so main.py finds
the firmware's source instead of the .mpy files.
"""

import os
import select
import sys

from model_modules import Reset, Usb, chip, install, power_on

from slowspin_firmware.app import Firmware

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_source, _sink = open(0, "rb"), open(1, "wb")  # noqa: SIM115
_poller = select.poll()
_poller.register(_source, select.POLLIN)


class _Sys:
    """What the REPL's user sees of `sys`."""

    class implementation:
        version = _mpy = None


def _pass(firmware, service=Firmware.service):
    _flush()
    while _poller.poll(0 if Usb.received else 5):
        Usb.received += _source.read(1)
    chip.decode()
    for _ in range(20):
        chip.run_period(dict.fromkeys(chip.pins, 2048), None, 0, 1680, lambda: 0)
    service(firmware)


def _boot(firmware, board, start=Firmware.__init__):
    """Starting is slow, USB is up by then, and a waiting host's frames may hold a byte of 3."""
    if Usb.interrupt == 3:
        raise KeyboardInterrupt
    start(firmware, board)


def _flush():
    _sink.write(Usb.sent)
    Usb.sent = b""


def _execute(code, names):
    real, sys.modules["sys"] = sys.modules.get("sys", sys), _Sys
    names["print"] = lambda *items, end="\r\n": _sink.write(" ".join(map(str, items)) + end)
    try:
        exec(code, names)
        _sink.write(b"\x04\x04>")
    except Exception as error:
        _sink.write(f"\x04Traceback\r\n{type(error).__name__}: {error}\r\n\x04>")
    finally:
        sys.modules["sys"] = real


def _repl():
    is_raw, line, names = False, b"", {}
    while True:
        key = _source.read(1)
        if key == b"\x01" and line == b"\x05A":
            _sink.write(b"R\x01\x00\x40")  # raw paste, with a window of 16 kB
            line = b""
            while (key := _source.read(1)) != b"\x04":
                line += key
            _sink.write(b"\x04")
            _execute(line, names)
        elif key in (b"\x01", b"\x02"):
            is_raw = key == b"\x01"
            _sink.write(_RAW_PROMPT if is_raw else b"\r\n>>> ")
        elif key == b"\x04" and is_raw:
            _sink.write(b"OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT)
            names = {}
        elif key != b"\x03" and is_raw:
            line += key
            continue
        line = b""


def run(board, version, mpy):
    install(board)
    _Sys.implementation.version, _Sys.implementation._mpy = version, mpy
    Firmware.__init__, Firmware.service = _boot, _pass
    while True:
        power_on()
        try:
            for name in ("boot.py", "main.py"):
                if name in os.listdir():
                    with open(name) as script:
                        exec(script.read(), {})
            _flush()
            _repl()
        except Reset:
            _flush()
