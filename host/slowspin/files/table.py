"""Read the cells of a CSV or xlsx table, however it was saved."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from slowspin.core.errors import InputError
from slowspin.core.phasor import Polar, parse_number, parse_polar
from slowspin.files.table_layout import (
    Layout,
    Row,
    fold,
    is_numeric,
    layout_of,
    layout_of_rows,
    split_lines,
    tidy_row,
)
from slowspin.files.text_file import decode, detect_encoding, read_bytes
from slowspin.files.toml_file import naming

MAX_TABLE_BYTES = 16 * 2**20
MAX_TABLE_CELLS = 2_000_000
_MAX_UNPACKED_BYTES = 128 * 2**20
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A table's data as text. `lines` holds each row's line or row number, counted from 1.

    Every row is at least as long as the header. Blank rows, comments and repeats of the header
    are left out.
    """

    layout: Layout
    rows: tuple[Row, ...]
    lines: tuple[int, ...]

    def number(self, cell: str) -> float:
        return parse_number(self._with_point(cell.removesuffix("°")))

    def polar(self, cell: str) -> Polar:
        return parse_polar(re.sub(r"[\d.,]+", lambda found: self._with_point(found[0]), cell))

    def _with_point(self, text: str) -> str:
        """Take out thousands marks, and make the table's decimal mark a point."""
        text = re.sub(r"(?<=\d)['’ \xa0\u202f](?=\d{3}\b)", "", text)
        if self.layout.decimal_is_guess:
            return text  # so that `1,500` is refused as ambiguous
        decimal = self.layout.decimal
        group = "." if decimal == "," else ","
        if re.fullmatch(rf"[+−-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?", text):
            text = text.replace(group, "")
        return text.replace(decimal, ".")


def read_table(
    path: Path, *, header_words: Collection[str] = (), max_bytes: int = MAX_TABLE_BYTES
) -> Sheet:
    """Read a text table, or the first sheet of a workbook that holds numbers.

    If the caller knows what a column must be called, `header_words` (in lower case) finds the
    header among any title lines.
    """
    with naming(path):
        data = read_bytes(path, max_bytes)
        if data.startswith(_OLD_EXCEL_MARK):
            raise InputError("an xls or password-protected workbook; save it as xlsx or CSV")
        if data.startswith(_ZIP_MARK):
            rows = _workbook_rows(data)
            layout = layout_of_rows(rows[:1000], "xlsx", ",", header_words)
            body = list(enumerate(rows, 1))[layout.skip_lines :]
        else:
            lines = decode(data).split("\n")
            layout = layout_of(lines, detect_encoding(data), header_words)
            rest = (
                (line if layout.separator else line.replace("\t", " ").strip()) + "\n"
                for line in lines[layout.skip_lines :]
            )
            body = [(layout.skip_lines + n, row) for n, row in split_lines(rest, layout.separator)]
        header = [fold(name) for name in layout.header]
        kept = [
            (line, row + ("",) * (len(header) - len(row)))
            for line, row in body
            if row and not _is_comment(row) and not _repeats(row, header)
        ]
        if not kept:
            raise InputError("the table has no rows under its header")
        return Sheet(layout, tuple(row for _, row in kept), tuple(line for line, _ in kept))


def _repeats(row: Row, header: list[str]) -> bool:
    """Whether a row is the header again, judged by the first column that has a name."""
    first = next((index for index, name in enumerate(header) if name), len(row))
    return first < len(row) and fold(row[first]) == header[first]


def _is_comment(row: Row) -> bool:
    # "#1" may be a run's name.
    return row[0].startswith("#") and not any(map(is_numeric, row[1:]))


def _workbook_rows(data: bytes) -> list[Row]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > (
            _MAX_UNPACKED_BYTES
        ):
            raise InputError(f"unpacks past the limit of {_MAX_UNPACKED_BYTES // 2**20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not keep
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows, cells = [], 0
                for values in sheet.iter_rows(values_only=True):
                    cells += len(values) + 1
                    if cells > MAX_TABLE_CELLS:
                        raise InputError(f"more than the limit of {MAX_TABLE_CELLS:,} cells")
                    rows.append(tidy_row("" if value is None else str(value) for value in values))
                if sheet.sheet_state == "visible" and any(any(map(is_numeric, r)) for r in rows):
                    return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"not a readable xlsx workbook ({error}); save it again") from None
    raise InputError("no sheet holds any numbers")
