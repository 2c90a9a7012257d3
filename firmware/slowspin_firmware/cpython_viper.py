"""Viper's pointers on ctypes, so that the same firmware runs where MicroPython cannot."""

import ctypes
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TYPE_CHECKING, Any


def const(value: int) -> int:
    return value


def addressof(buffer: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


if TYPE_CHECKING:

    class ptr8:
        def __init__(self, source: object) -> None: ...
        def __getitem__(self, index: int) -> int: ...
        def __setitem__(self, index: int, value: int) -> None: ...
        def __int__(self) -> int: ...

    class ptr16(ptr8): ...

    class ptr32(ptr8): ...

else:

    def _cast_to(element: Any) -> Callable[[Any], Any]:
        class Pointer(ctypes.POINTER(element)):
            _type_ = element

            def __int__(self) -> int:
                return self.address

        @lru_cache(maxsize=1 << 14)
        def at(address: int) -> Pointer:
            pointer = ctypes.cast(address, Pointer)
            pointer.address = address
            return pointer

        def cast(source: Any) -> Pointer:
            if type(source) is int:
                return at(source)
            if isinstance(source, ctypes._Pointer):
                return at(source.address)
            if isinstance(source, bytes):
                return at(ctypes.cast(source, ctypes.c_void_p).value)
            return at(addressof(source))

        return cast

    # Stores wrap as they do on the board, and 32-bit loads are signed as they are on ARM.
    ptr8 = _cast_to(ctypes.c_uint8)
    ptr16 = _cast_to(ctypes.c_uint16)
    ptr32 = _cast_to(ctypes.c_int32)


class micropython:
    @staticmethod
    def viper(function: Callable[..., Any]) -> Callable[..., Any]:
        """Convert each argument to its annotated type, as a viper function does on entry."""
        types = [kind for name, kind in function.__annotations__.items() if name != "return"]
        casts = [(lambda value: value) if kind is object else kind for kind in types]

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return function(*[cast(value) for cast, value in zip(casts, arguments, strict=True)])

        return call
