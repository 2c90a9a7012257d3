"""Show the result of a run with heads, and end with exit code 1 if one of them failed."""

from typing import Any

import typer

from slowspin.cli.output import show_result
from slowspin.core.result import Result
from slowspin.procedures.active.result import has_failed

_FAILED = 1


def show_heads_result(result: Result, as_json: bool, **extra_json: Any) -> None:
    show_result(result, as_json, **extra_json)
    if has_failed(result):
        raise typer.Exit(_FAILED)
