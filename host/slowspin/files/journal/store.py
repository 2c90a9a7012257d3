"""The journal: one JSON line for each step of a job, written before the step is used.

The first line holds the rig file, the method and its options. Every other line is a record under
a key that the procedure chose, so that replaying the procedure finds it again.
"""

import cmath
import contextlib
import dataclasses
import datetime
import functools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self, TypeVar

from pydantic import TypeAdapter, ValidationError

from slowspin import __version__
from slowspin.core.errors import InputError, NeedsOption, naming
from slowspin.core.inputs import guarding_inputs
from slowspin.core.rig import Rig
from slowspin.files.journal.lock import try_lock
from slowspin.files.journal.record_types import stored_name
from slowspin.files.rig.load import parse_rig
from slowspin.files.text_file import decode, detect_encoding, read_bytes, write_text

JOURNAL_FORMAT = 1
MAX_JOURNAL_BYTES = 256 * 2**20
_MAX_HEADER_BYTES = 2**24
_HEADER_START = b'{"kind":"journal"'
_STEP_START = b'{"key":'
_RESUMED = "Resumed"
_ORIGIN = "Origin"
_RETRACTED = "Retracted"
_SIMULATED_BOARDS = ("virtual ", "lock-step ")

Record = TypeVar("Record")


class NotWritten(InputError):
    """The journal cannot be written, as on a full disk. What it holds already is whole."""


@dataclass(frozen=True, kw_only=True)
class Header:
    """The first line of a journal, which holds what is needed to replay the job.

    Parameters
    ----------
    method, options
        The method's name, and the keyword arguments with which it is called.
    rig_file, rig_text
        The rig file's name and its whole text.
    board
        A description of the board that measured.
    started
        The time in UTC, in ISO 8601 form. `Journal.create` fills it in.
    slowspin
        The version that wrote the journal.
    simulated
        Whether the rig was a simulated one, or None if that is not known.
    """

    method: str
    options: dict[str, Any]
    rig_file: str
    rig_text: str
    board: str = ""
    started: str = ""
    slowspin: str = __version__
    simulated: bool | None = None


_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


def _dump(record: Any) -> dict[str, Any]:
    # A float where a complex is declared reads back well, and needs no warning.
    return dict(_adapter(type(record)).dump_python(record, mode="json", warnings=False))


class Journal:
    """The record of a job: its header, and each step's record under a key.

    Make one with `create`, `load` or `resume`. A `with` block closes it.

    Parameters
    ----------
    header
        What is needed to replay the job.
    path
        Its file. With None, it lives in memory only.
    """

    def __init__(self, header: Header, path: Path | None) -> None:
        self.header = header
        self.path = path
        self.on_add: Callable[[str, Any], None] = lambda key, record: None
        self._entries: dict[str, dict[str, Any]] = {}
        self._file: BinaryIO | None = None

    @classmethod
    def create(cls, path: Path | None, header: Header) -> Self:
        """Start a journal with `header` at `path`. A file that holds anything is not replaced."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        journal = cls(dataclasses.replace(header, started=now), path)
        if path:
            require_unused(path)
        if path:
            with contextlib.ExitStack() as on_error, _writing(path):
                journal._file = on_error.enter_context(_open_alone(path))
                require_unused(path)  # another process may have been quicker
                journal._file.truncate(0)
                journal._write(
                    {"kind": "journal", "format": JOURNAL_FORMAT, **_dump(journal.header)}
                )
                journal.sync()
                on_error.pop_all()
            _sync_folder(path)
        return journal

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read the file at `path`. A line cut short by a crash is a step that never finished."""
        with naming(path):
            # A power cut can leave zeros where the last lines should be.
            text = decode(read_bytes(Path(path), MAX_JOURNAL_BYTES)).replace("\0", "")
            lines = (
                (n, _parse(line)) for n, line in enumerate(text.split("\n"), 1) if line.strip()
            )
            if text.strip() and is_blank(Path(path)):
                raise InputError("line 1: was cut short, so nothing was measured; start it again")
            journal = cls(_header(next(lines, (1, None))[1]), Path(path))
            torn = 0
            for number, entry in lines:
                if entry is None:
                    torn = torn or number
                elif entry.get("type") == _RESUMED and isinstance(entry.get("options", {}), dict):
                    torn = 0
                    journal._change_options(entry.get("options", {}))
                elif not torn and entry.get("type") == _ORIGIN and "simulated" in entry:
                    journal._set_simulated(bool(entry["simulated"]))
                elif not torn and entry.get("type") == _RETRACTED and _is_keys(entry.get("keys")):
                    journal._forget(entry["keys"])
                elif torn or not all(isinstance(entry.get(n), str) for n in ("key", "type")):
                    raise InputError(
                        f"line {torn or number}: is damaged; restore the file from a copy"
                    )
                else:
                    journal._entries[entry["key"]] = entry
            return journal

    @classmethod
    def resume(cls, path: str | Path, *, options: Mapping[str, Any] | None = None) -> Self:
        """Open `path` for more steps. `options` replace the header's, in replays too."""
        path = Path(path)
        cls.load(path)  # only a journal is touched
        require_free(path)
        with _writing(path), guarding_inputs(False):
            _keep_as_utf8(path)
        with contextlib.ExitStack() as on_error:
            file = on_error.enter_context(_open_alone(path))
            journal = cls.load(path)  # as it stands now that nobody else can add to it
            journal._file = file
            journal._change_options(options or {})
            # The line feed ends a last line that was cut short, and the marker excuses it.
            journal._write({"type": _RESUMED, "options": journal.header.options}, before="\n")
            on_error.pop_all()
        return journal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Put every step on the disk, and close the file."""
        if file := self._file:
            with file:
                try:
                    self.sync()
                finally:
                    self._file = None

    @property
    def is_simulated(self) -> bool | None:
        """None if it does not say. Version 0.1.0 said so only in the board's name."""
        if self.header.simulated is None and self.header.board:
            return self.header.board.startswith(_SIMULATED_BOARDS)
        return self.header.simulated

    def require_origin(self, simulated: bool) -> None:
        """Refuse a `simulated` rig for a real job, or the reverse. Note it if it was not known."""
        if self.is_simulated is None:
            self._write({"type": _ORIGIN, "simulated": simulated})
            self._set_simulated(simulated)
        elif self.is_simulated != simulated:
            kinds = ("real", "simulated") if simulated else ("simulated", "real")
            raise InputError(
                f"{self.path or 'journal'}: was begun on a {kinds[0]} rig, and this one is "
                f"{kinds[1]}; check the port, or start a new job"
            )

    def keys(self) -> list[str]:
        """The steps that are done, in the order of writing."""
        return list(self._entries)

    def rig(self) -> Rig:
        """The rig, read from the header's copy of its file."""
        with naming(f"{self.path}: line 1") if self.path else contextlib.nullcontext():
            return parse_rig(self.header.rig_text, source=self.header.rig_file)

    def find(self, key: str, record_type: type[Record]) -> Record | None:
        """The record under `key` as a `record_type`, or None if that step is not done."""
        if key not in self._entries:
            return None
        entry = self._entries[key]
        if entry["type"] != stored_name(record_type):
            raise self.damaged(key, f"type: should be {stored_name(record_type)}")
        try:
            record: Record = _adapter(record_type).validate_python(entry)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise self.damaged(key, f"{place}: {first['msg']}") from None
        for name, value in vars(record).items():
            if not _is_finite(value):
                raise self.damaged(key, f"{name}: holds a number that is not finite")
        return record

    def damaged(self, key: str, cause: str) -> InputError:
        """The error to raise for the step at `key` if, for this `cause`, it cannot be right."""
        return InputError(
            f"{self.path or 'journal'}: step '{key}': {cause}; restore the file from a copy"
        )

    def records(self, record_type: type[Record]) -> dict[str, Record]:
        """Every record of `record_type` by its key, in the order of writing."""
        keys = [
            k for k, entry in self._entries.items() if entry.get("type") == stored_name(record_type)
        ]
        return {key: record for key in keys if (record := self.find(key, record_type))}

    def add(self, key: str, record: Any) -> None:
        """Store `record`, a dataclass, under `key`.

        It reaches the operating system at once, and the disk at the next `sync`.
        """
        self._entries[key] = self.append(key, record)
        self.on_add(key, record)

    def append(self, key: str, record: Any) -> dict[str, Any]:
        """Write `record` under `key` but do not keep it in memory: for a log with no end."""
        entry = {"key": key, "type": stored_name(type(record)), **_dump(record)}
        self._write(entry)
        return entry

    def retract(self, keys: Iterable[str]) -> None:
        """Have the steps at `keys` measured again. Their lines stay in the file, as evidence."""
        listed = list(keys)
        self._write({"type": _RETRACTED, "keys": listed})
        self._forget(listed)

    def sync(self) -> None:
        """Force the steps to the disk.

        This may take longer than the heartbeat allows, so never call it with the coils on.
        """
        if self._file:
            with _writing(self.path):
                os.fsync(self._file.fileno())

    def _set_simulated(self, simulated: bool) -> None:
        self.header = dataclasses.replace(self.header, simulated=simulated)

    def _forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._entries.pop(key, None)

    def _change_options(self, options: Mapping[str, Any]) -> None:
        self.header = dataclasses.replace(self.header, options={**self.header.options, **options})

    def _write(self, entry: Mapping[str, Any], before: str = "") -> None:
        if self._file:
            line = (before + json.dumps(entry, separators=(",", ":")) + "\n").encode()
            with _writing(self.path):
                whole = os.fstat(self._file.fileno()).st_size
                try:
                    while line:
                        line = line[self._file.write(line) :]
                except OSError:
                    # Half a line would spoil the next, should the disk have room again.
                    self._file.truncate(whole)
                    raise


def is_blank(path: Path) -> bool:
    """Whether this holds no more than a job leaves if it is killed within its first line."""
    with _writing(path):
        if not path.is_file() or path.stat().st_size > _MAX_HEADER_BYTES:
            return False
        data = path.read_bytes().strip(b"\0")
    is_begun = _HEADER_START.startswith(data[: len(_HEADER_START)])
    # An editor may have changed the line ends, or joined the lines, of a job that measured much.
    has_more = len(data.rstrip().splitlines()) > 1 or _STEP_START in data
    return is_begun and not has_more and _parse(data.decode(errors="replace")) is None


def require_free(path: Path) -> None:
    """Refuse a journal that a running job is writing, before a port is opened."""
    with _writing(path), path.open("rb") as file:
        _lock(file, path)


def require_unused(path: Path) -> None:
    with _writing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; give a file name")
        if path.exists() and not is_blank(path):
            raise NeedsOption(f"{path}: exists already; choose another name, or go on", "resume")


def _open_alone(path: Path) -> BinaryIO:
    with _writing(path), contextlib.ExitStack() as on_error:
        file = on_error.enter_context(path.open("ab", buffering=0))
        _lock(file, path)
        on_error.pop_all()
    return file


def _lock(file: BinaryIO, path: Path) -> None:
    if not try_lock(file):
        raise InputError(f"{path}: another job is writing this journal; let it end, or stop it")


@contextlib.contextmanager
def _writing(path: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NotWritten(f"{path}: cannot be written: {error.strerror}") from None


def _keep_as_utf8(path: Path) -> None:
    """An editor may have saved the file as UTF-16, which the new lines would not match."""
    with path.open("rb") as file:
        start = file.read(4)
    if detect_encoding(start).startswith(("utf-16", "utf-32")):
        write_text(path, decode(path.read_bytes()))


def _sync_folder(path: Path) -> None:
    """Make a new file's name survive a power cut, on systems that allow it."""
    with contextlib.suppress(OSError):
        folder = os.open(path.absolute().parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _is_finite(value: Any) -> bool:
    if isinstance(value, float | complex):
        return cmath.isfinite(value)
    if dataclasses.is_dataclass(value):
        return all(map(_is_finite, vars(value).values()))
    return not isinstance(value, tuple | list) or all(map(_is_finite, value))


def _is_keys(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(key, str) for key in value)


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
