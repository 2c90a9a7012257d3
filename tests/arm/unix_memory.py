"""Runs in MicroPython's unix port: put memory at the STM32's own addresses."""

from array import array

import ffi
import uctypes

PERIPHERALS = 0x40000000
SRAM = 0x20000000
MAPPED_BYTES = 0x30000
_READ_WRITE = 3
_PRIVATE_ANONYMOUS_FIXED = 0x100022  # and never over an existing mapping
_mmap = ffi.open("libc.so.6").func("p", "mmap", "pLiiil")

for _start in (PERIPHERALS, SRAM):
    assert _mmap(_start, MAPPED_BYTES, _READ_WRITE, _PRIVATE_ANONYMOUS_FIXED, -1, 0) == _start


def move_to(address, words):
    """Make an array keep its items at `address`."""
    uctypes.bytearray_at(address, 4 * len(words))[:] = bytes(words)
    # An array object is its type, its typecode and spare room, its length, and its items.
    uctypes.bytearray_at(id(words) + 24, 8)[:] = bytes(array("Q", [address]))
    assert uctypes.addressof(words) == address
    return words
