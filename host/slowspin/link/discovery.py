"""List the serial ports, and find a board again after it has reset."""

import os
from dataclasses import dataclass

from serial.tools import list_ports

_MICROPYTHON_VENDOR = 0xF055


@dataclass(frozen=True)
class PortInfo:
    """`usb_id` is vendor:product, and empty for a port that is not on USB."""

    device: str
    description: str
    usb_id: str
    serial_number: str
    is_micropython: bool


def find_ports() -> list[PortInfo]:
    """MicroPython boards first. No port is opened."""
    ports = [
        PortInfo(
            device=port.device,
            description="" if port.description == "n/a" else port.description,
            usb_id="" if port.vid is None else f"{port.vid:04x}:{port.pid or 0:04x}",
            serial_number=port.serial_number or "",
            is_micropython=port.vid == _MICROPYTHON_VENDOR,
        )
        for port in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: (not port.is_micropython, port.device))


class PortFollower:
    """A board that resets may come back under another name, with the same serial number."""

    def __init__(self, name: str) -> None:
        self._name = name
        spellings = (name.casefold(), os.path.realpath(name).casefold())
        matches = (port for port in find_ports() if port.device.casefold() in spellings)
        self._serial_number = next((port.serial_number for port in matches), "")

    def name(self) -> str:
        for port in find_ports() if self._serial_number else ():
            if port.serial_number == self._serial_number:
                return port.device
        return self._name
