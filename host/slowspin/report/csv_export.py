"""A table as CSV that a spreadsheet opens without obeying any of its text."""

import csv
import io
from collections.abc import Iterable

from slowspin.core.result import Cell, Table
from slowspin.core.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def csv_line(cells: Iterable[Cell]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_inert, cells))
    return line.getvalue()


def table_csv(table: Table) -> str:
    # Excel needs the byte-order mark to read µ.
    return "\ufeff" + "".join(map(csv_line, (table.columns, *table.rows)))


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, float):
        return f"{cell:.8g}"
    if not isinstance(cell, str):
        return cell
    text = printable(cell).replace("\n", " ")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
