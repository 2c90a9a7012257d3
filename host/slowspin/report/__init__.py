"""Results as tables, JSON, plots and pages."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slowspin.report.page import report_html, write_report

__all__ = ["report_html", "write_report"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that printing a table does not wait for the page's libraries.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from slowspin.report import page

    return getattr(page, name)
