"""A rig file as the fields of a form: read them, change one, and find which an error is about."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable

from slowspin.core.errors import InputError
from slowspin.files.rig.edit import editable, spelled_key
from slowspin.files.rig.load import parse_rig
from slowspin.files.toml_file import parse_toml

# A key, or a table's name and key, or a list's name, index and key.
Place = Sequence[str | int]

_TEXTS = {"name", "title", "rotor", "unit", "kind", "pair", "probe", "plane"}
_TEXTS |= {"customer", "machine", "serial", "technician", "date", "notes"}
_LISTS = {"balancing_speeds_hz", "blocked", "stock"}
_PLACE = re.compile(r"(\w+)(?:\[(\d+)\](?: \(['\"].*?['\"]\))?)?(?:(?:\.|: )(\w+)(?=[:\[.]))?")
_ONE_OR_TWO = re.compile(r"([1-9]\d*),(\d+)")
_SOURCE = "rig"


def field_texts(text: str) -> dict[str, Any]:
    """The file's tables with their keys in plain spelling, and each value as one would type it."""

    def shown(value: Any, depth: int) -> Any:
        if isinstance(value, dict) and depth < 2:
            return {_plain(key): shown(item, depth + 1) for key, item in value.items()}
        if depth == 1 and value and isinstance(value, list) and isinstance(value[0], dict):
            return [shown(item if isinstance(item, dict) else {}, 1) for item in value]
        return value if isinstance(value, str) else _inline(value).as_string()

    return dict(shown(parse_toml(text), 0))


def _plain(key: str) -> str:
    return key.strip().casefold().replace("-", "_")


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return tomlkit.item(value)


def _value(key: str, typed: str) -> Any:
    """What is no TOML value stays text, which the reader may know, as with `0,5` or `2 in`."""
    if key in _TEXTS:
        return typed
    if key in _LISTS and not typed.startswith("["):
        if _ONE_OR_TWO.fullmatch(typed):
            return typed  # for `field_errors` to find
        # A comma with no space after it may be a decimal mark.
        return [_value("", word) for word in re.split(r",\s+|\s*;\s*|\s+(?=\d)", typed) if word]
    try:
        data = tomllib.loads(f"value = {typed}")
    except (ValueError, RecursionError):
        return typed
    return _inline(data["value"]) if len(data) == 1 else typed


def with_field(text: str, place: Place, typed: str | None) -> str:
    """Set a key, or with nothing `typed` remove it. Comments and everything else stay.

    A place that ends in an index is a list's whole entry: None removes it, and a text adds it
    under that name.
    """
    document = editable(text)
    try:
        match place:
            case [str(key)]:
                _set(document, key, typed)
            case [str(name), str(key)]:
                name = spelled_key(document, name)
                _set(document.setdefault(name, tomlkit.table()), key, typed)
                if not document[name]:
                    del document[name]
            case [str(name), int(index), str(key)]:
                _set(document[spelled_key(document, name)][index], key, typed)
            case [str(name), int(index)] if typed is None:
                del document[spelled_key(document, name)][index]
            case [str(name), int()]:
                _append(document, spelled_key(document, name), typed or "")
            case _:
                raise KeyError(place)
    except (LookupError, TypeError, AttributeError, ValueError, TOMLKitError):
        raise InputError(f"the file has no {'.'.join(map(str, place))}") from None
    return tomlkit.dumps(document)


def _set(table: Any, key: str, typed: str | None) -> None:
    if typed and typed.strip():
        table[spelled_key(table, key)] = _value(key, typed.strip())
    else:
        table.pop(spelled_key(table, key), None)


def _append(document: Any, key: str, name: str) -> None:
    entries = document.get(key, tomlkit.aot())
    entry: InlineTable | Any = (
        tomlkit.inline_table() if isinstance(entries, Array) else tomlkit.table()
    )
    if name:
        entry["name"] = name
    entries.append(entry)
    if key not in document:
        document[key] = entries


def field_errors(text: str) -> list[tuple[str, str]]:
    """What is wrong with a rig file. Each cause has its place, such as `probes.0.range_mm`."""
    try:
        fields = field_texts(text)
    except InputError:
        fields = {}
    if doubts := list(_ambiguous_lists(fields)):
        return doubts
    try:
        parse_rig(text, source=_SOURCE)
    except InputError as error:
        lines = str(error).removeprefix(f"{_SOURCE}: ").split("\n")
        return [_placed(line, fields) for line in lines]
    return []


def _ambiguous_lists(fields: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, str]]:
    for key, value in fields.items():
        if isinstance(value, list):
            for index, entry in enumerate(value):
                yield from _ambiguous_lists(entry, f"{key}.{index}.")
        elif key in _LISTS and (found := _ONE_OR_TWO.fullmatch(str(value))):
            yield place + key, found.expand(r"'\1,\2' is ambiguous: write '\1.\2' or '\1, \2'")


def _placed(line: str, fields: Mapping[str, Any]) -> tuple[str, str]:
    planes = fields.get("planes")
    for index, plane in enumerate(planes if isinstance(planes, list) else []):
        if line.startswith(named := f"plane '{plane.get('name')}'"):
            line = f"planes[{index + 1}]{line.removeprefix(named)}"
    found = _PLACE.match(line)
    rest = line[found.end() :] if found else ""
    if not found or not rest.startswith((":", "[", ".")):
        return "", line
    name, number, key = found.groups()
    is_entry = number and isinstance(fields.get(name), list)
    place = [name, *[str(int(number or 0) - 1)] * bool(is_entry), *filter(None, [key])]
    return ".".join(place), rest.partition(": ")[2] or line
