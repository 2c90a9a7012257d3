"""The host's codec: `construct` structures built from the declared messages."""

from dataclasses import dataclass
from typing import Any

import construct

from slowspin_protocol.messages import MESSAGES
from slowspin_protocol.schema import Message

_TYPES = {
    "u8": construct.Int8ul,
    "u16": construct.Int16ul,
    "u32": construct.Int32ul,
    "i16": construct.Int16sl,
    "i32": construct.Int32sl,
    "f32": construct.Float32l,
    "bytes": construct.GreedyBytes,
}


@dataclass(frozen=True)
class Packet:
    message: Message
    sequence: int
    fields: Any


def _structure(message: Message) -> Any:
    return construct.Struct(
        "kind" / construct.Const(message.kind, construct.Int8ul),
        "sequence" / construct.Int16ul,
        *(
            field.name
            / (_TYPES[field.type][field.count] if field.count > 1 else _TYPES[field.type])
            for field in message.fields
        ),
    )


_BY_KIND = {message.kind: (message, _structure(message)) for message in MESSAGES}
_BY_NAME = {message.name: structure for message, structure in _BY_KIND.values()}


def encode(name: str, sequence: int, **fields: Any) -> bytes:
    return bytes(_BY_NAME[name].build({"sequence": sequence, **fields}))


def decode(payload: bytes) -> Packet | None:
    """None if the kind is unknown or the body too short. Extra bytes are a newer peer's fields."""
    if not payload or payload[0] not in _BY_KIND:
        return None
    message, structure = _BY_KIND[payload[0]]
    try:
        fields = structure.parse(payload)
    except construct.ConstructError:
        return None
    return Packet(message, fields.sequence, fields)
