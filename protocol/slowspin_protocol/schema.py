"""The words in which messages are declared."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, Self

Role = Literal["command", "reply", "telemetry"]
FieldType = Literal["u8", "u16", "u32", "i16", "i32", "f32", "bytes"]

STRUCT_CODES = {"u8": "B", "u16": "H", "u32": "I", "i16": "h", "i32": "i", "f32": "f"}


class Described(IntEnum):
    """A numbered value with its meaning in words."""

    meaning: str

    def __new__(cls, number: int, meaning: str = "") -> Self:
        member = int.__new__(cls, number)
        member._value_ = number
        member.meaning = meaning
        return member

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class Field:
    """A little-endian value, or `count` of them. A `bytes` field is last and takes the rest."""

    name: str
    type: FieldType
    meaning: str
    count: int = 1


@dataclass(frozen=True)
class Message:
    kind: int
    name: str
    role: Role
    meaning: str
    fields: tuple[Field, ...] = ()

    @property
    def fixed_fields(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.type != "bytes")

    @property
    def tail(self) -> Field | None:
        return next((field for field in self.fields if field.type == "bytes"), None)

    @property
    def struct_format(self) -> str:
        return "<" + "".join(
            f"{field.count if field.count > 1 else ''}{STRUCT_CODES[field.type]}"
            for field in self.fixed_fields
        )
