"""Read the cells of a CSV or xlsx table, however it was saved."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from slowspin.core.errors import InputError
from slowspin.core.phasor import Polar, parse_number, parse_polar
from slowspin.files.table_layout import (
    GROUPED,
    Layout,
    Row,
    decimal_mark,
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
            rows, typed = _workbook_rows(data)
            layout = layout_of_rows(rows[:1000], "xlsx", ",", header_words)
            # Only what was typed as text has a decimal mark of the user's choosing.
            decimal, is_guess = decimal_mark(typed[layout.skip_lines : 1000], None)
            layout = replace(layout, decimal=decimal, decimal_is_guess=is_guess)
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
    if first >= len(row) or fold(row[first]) != header[first]:
        return False
    return all(fold(cell) in header for cell in row if is_numeric(cell))


def _is_comment(row: Row) -> bool:
    # "#1" may be a run's name, and "#N/A" a lost value.
    has_numbers = any(map(is_numeric, row[1:]))
    return bool(re.match(r"#\s+[^\d\s]" if has_numbers else "#", row[0]))


def _cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    # The number 1.125 must not pass for 1125 beside text with decimal commas.
    return text + "0" if isinstance(value, float) and GROUPED.fullmatch(text) else text


def _workbook_rows(data: bytes) -> tuple[list[Row], list[Row]]:
    """Each row's cells, and those of them that hold text."""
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
                rows, typed, cells = [], [], 0
                for values in sheet.iter_rows(values_only=True):
                    cells += len(values) + 1
                    if cells > MAX_TABLE_CELLS:
                        raise InputError(f"more than the limit of {MAX_TABLE_CELLS:,} cells")
                    rows.append(tidy_row(map(_cell_text, values)))
                    typed.append(tidy_row(value for value in values if isinstance(value, str)))
                if sheet.sheet_state == "visible" and any(any(map(is_numeric, r)) for r in rows):
                    return rows, typed
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"not a readable xlsx workbook ({error}); save it again") from None
    raise InputError("no sheet holds any numbers")
