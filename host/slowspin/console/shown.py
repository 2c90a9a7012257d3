"""Views and plane cards as JSON, with every figure already worded as the report words it."""

from collections.abc import Iterable
from dataclasses import asdict

from slowspin.core.result import Result, Table, Verdict
from slowspin.report.dial import Rotation
from slowspin.report.headings import for_people
from slowspin.report.json_result import Json
from slowspin.report.plane_card import PlaneCard, plane_cards
from slowspin.report.record import as_shown
from slowspin.report.tables import format_cell
from slowspin.report.view import View, result_view

_MAX_ROWS = 200


def table_shown(table: Table) -> Json:
    worded = for_people(table)
    rows = [[format_cell(cell) for cell in row] for row in worded.rows[:_MAX_ROWS]]
    cut = f" (the first {_MAX_ROWS} rows)" * (len(table.rows) > _MAX_ROWS)
    return {"key": table.key, "title": worded.title + cut, "columns": worded.columns, "rows": rows}


def cards_shown(cards: Iterable[PlaneCard]) -> list[Json]:
    return [asdict(card) | {"drawing": str(card.drawing)} for card in cards]


def verdict_shown(verdict: Verdict | None) -> Json | None:
    return asdict(verdict) if verdict else None


def view_shown(view: View) -> Json:
    """`result` is what the command line's --json gives."""
    return {
        "result": view.json,
        "title": view.title,
        "opening": view.opening,
        "simulated": view.simulated,
        "verdict": verdict_shown(view.verdict),
        "warnings": [warning.message for warning in view.warnings],
        "assumes": view.assumes,
        "sentences": view.sentences,
        "tables": [table_shown(table) for table in view.tables],
    }


def result_shown(result: Result, rotation: Rotation) -> Json:
    return view_shown(result_view(result)) | {
        "cards": cards_shown(plane_cards(as_shown(result), rotation)),
        "finished": result.is_finished,
    }
