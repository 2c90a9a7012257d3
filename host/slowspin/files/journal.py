"""The journal: one JSON line for each step of a job, written before the step is used.

The first line holds the rig file, the method and its options. Every other line is a record under
a key that the procedure chose, so that replaying the procedure finds it again.
"""

import dataclasses
import datetime
import functools
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TextIO, TypeVar

from pydantic import TypeAdapter, ValidationError

from slowspin import __version__
from slowspin.core.errors import InputError
from slowspin.core.rig import Rig
from slowspin.files.rig_file import parse_rig
from slowspin.files.text_file import read_text
from slowspin.files.toml_file import naming

JOURNAL_FORMAT = 1
MAX_JOURNAL_BYTES = 256 * 2**20

Record = TypeVar("Record")


@dataclass(frozen=True, kw_only=True)
class Header:
    method: str
    options: dict[str, Any]
    rig_file: str
    rig_text: str
    board: str = ""
    started: str = ""
    slowspin: str = __version__


_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


def _dump(record: Any) -> dict[str, Any]:
    return dict(_adapter(type(record)).dump_python(record, mode="json"))


class Journal:
    """Make one with `create`, `load` or `resume`. With no path it lives in memory only."""

    def __init__(self, header: Header, path: Path | None) -> None:
        self.header = header
        self.path = path
        self._entries: dict[str, dict[str, Any]] = {}
        self._file: TextIO | None = None

    @classmethod
    def create(cls, path: Path | None, header: Header) -> Self:
        """Start a new file. An existing one is never replaced."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        journal = cls(dataclasses.replace(header, started=now), path)
        if path and path.exists():
            raise InputError(f"{path}: exists already; use --resume, or choose another name")
        journal._open("x")
        journal._write({"kind": "journal", "format": JOURNAL_FORMAT, **_dump(journal.header)})
        return journal

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open for reading. A line cut short by a crash is a step that never finished."""
        with naming(path):
            lines = enumerate(read_text(Path(path), MAX_JOURNAL_BYTES).split("\n"), 1)
            parsed = [(number, _parse(line)) for number, line in lines if line.strip()]
            journal = cls(_header(parsed[0][1]), Path(path))
            following = [entry for _, entry in parsed[2:]]
            for (number, entry), after in zip(parsed[1:], [*following, _RESUMED], strict=False):
                if entry and isinstance(entry.get("key"), str):
                    journal._entries[entry["key"]] = entry
                elif entry != _RESUMED and after != _RESUMED:
                    raise InputError(f"line {number}: is damaged; restore the file from a copy")
            return journal

    @classmethod
    def resume(cls, path: str | Path) -> Self:
        journal = cls.load(path)
        journal._open("a")
        # The blank line ends a last line that was cut short, and the marker excuses it.
        journal._write(_RESUMED, before="\n")
        return journal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._file:
            self.sync()
            self._file.close()
            self._file = None

    def rig(self) -> Rig:
        return parse_rig(self.header.rig_text, source=self.header.rig_file)

    def find(self, key: str, record_type: type[Record]) -> Record | None:
        if key not in self._entries:
            return None
        try:
            record: Record = _adapter(record_type).validate_python(self._entries[key])
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{self.path}: step '{key}': {place}: {first['msg']}") from None
        return record

    def records(self, record_type: type[Record]) -> dict[str, Record]:
        """Every record of one type by its key, in the order of writing."""
        keys = [
            k for k, entry in self._entries.items() if entry.get("type") == record_type.__name__
        ]
        return {key: record for key in keys if (record := self.find(key, record_type))}

    def add(self, key: str, record: Any) -> None:
        """Store a dataclass. It reaches the system at once, and the disk at the next `sync`."""
        entry = {"key": key, "type": type(record).__name__, **_dump(record)}
        self._write(entry)
        self._entries[key] = entry

    def sync(self) -> None:
        """May take longer than the heartbeat allows, so never call it with the coils on."""
        if self._file:
            os.fsync(self._file.fileno())

    def _open(self, mode: str) -> None:
        if self.path:
            try:
                self._file = self.path.open(mode, encoding="utf-8", newline="\n")  # type: ignore[assignment]
            except OSError as error:
                raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def _write(self, entry: Mapping[str, Any], before: str = "") -> None:
        if self._file:
            try:
                self._file.write(before + json.dumps(entry, separators=(",", ":")) + "\n")
                self._file.flush()
            except OSError as error:
                raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None


_RESUMED = {"type": "Resumed"}


def _parse(line: str) -> dict[str, Any] | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) else None


def _header(entry: dict[str, Any] | None) -> Header:
    if not entry or entry.get("kind", "journal") != "journal" or "rig_text" not in entry:
        raise InputError("line 1: this is not a slowspin journal")
    if entry.get("format", 1) not in range(1, JOURNAL_FORMAT + 1):
        raise InputError(f"format: this slowspin reads version {JOURNAL_FORMAT}; upgrade slowspin")
    try:
        header: Header = _adapter(Header).validate_python(entry)
    except ValidationError as error:
        raise InputError(f"line 1: {error.errors()[0]['loc'][0]}: is missing or damaged") from None
    return header
