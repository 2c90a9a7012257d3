"""MicroPython's special names, or their CPython stand-ins.

MicroPython's compiler knows `const`, `micropython.viper` and the pointer casts by name, so
importing them from here costs nothing on the board.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING or sys.implementation.name != "micropython":
    from slowspin_firmware.cpython_viper import addressof, const, micropython, ptr8, ptr16, ptr32
else:
    import micropython
    from micropython import const
    from uctypes import addressof

    ptr8 = ptr16 = ptr32 = None

__all__ = ["PAD", "addressof", "const", "micropython", "ptr8", "ptr16", "ptr32"]

# A 64-bit viper loads a negative 32-bit word as a large positive number. Sums and products of
# such words are still right in their low 32 bits, and `x << PAD >> PAD` restores the sign.
PAD = 32 if sys.implementation.name == "micropython" and sys.maxsize >> 32 else 0
