"""Reading and writing users' files: parsing, validation and versions."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slowspin.files.coefficients import save_coefficients
    from slowspin.files.job import load_job
    from slowspin.files.job_writer import save_job

__all__ = ["load_job", "save_coefficients", "save_job"]

# Each loads on first use, so that reading one kind of file does not import all the others.
_MODULES = {"load_job": "job", "save_coefficients": "coefficients", "save_job": "job_writer"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
