"""Take the machine code out of an .mpy file (MicroPython's docs/reference/mpyfiles.rst)."""

import io

_VIPER = 2
_TUPLE = 10
_TEXTS = (5, 6)  # str and bytes end in a zero


def _number(stream):
    value = 0
    while True:
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def _skip_object(stream):
    kind = stream.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(stream)):
            _skip_object(stream)
    elif kind >= min(_TEXTS):
        stream.read(_number(stream) + (kind in _TEXTS))


def _functions(stream):
    header = _number(stream)
    code = stream.read(header >> 3)
    if header & 3 == _VIPER:
        _number(stream)  # flags
        yield code
    else:
        assert header & 3 == 0, "only bytecode and viper are expected"
    for _ in range(_number(stream) if header & 4 else 0):
        yield from _functions(stream)


def viper_functions(mpy):
    """The code of each viper function, in the order of the source."""
    stream = io.BytesIO(mpy)
    assert stream.read(4)[:2] == b"M\x06"
    names, objects = _number(stream), _number(stream)
    for _ in range(names):
        length = _number(stream)
        stream.read(0 if length & 1 else (length >> 1) + 1)
    for _ in range(objects):
        _skip_object(stream)
    functions = list(_functions(stream))
    assert not stream.read()
    return functions
