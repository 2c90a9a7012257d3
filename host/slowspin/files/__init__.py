"""Reading and writing users' files: parsing, validation and versions."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slowspin.files.coefficients import save_coefficients
    from slowspin.files.job import load_job
    from slowspin.files.job_writer import save_job
    from slowspin.files.journal import Header, Journal
    from slowspin.files.plant_file import load_plant, parse_plant
    from slowspin.files.recording import analyse_recording, open_recording
    from slowspin.files.rig_file import load_rig, parse_rig
    from slowspin.files.rotor_file import load_rotor

__all__ = [
    "Header",
    "Journal",
    "analyse_recording",
    "load_job",
    "load_plant",
    "load_rig",
    "load_rotor",
    "open_recording",
    "parse_plant",
    "parse_rig",
    "save_coefficients",
    "save_job",
]

# Each loads on first use, so that reading one kind of file does not import all the others.
_MODULES = {
    "Header": "journal",
    "Journal": "journal",
    "analyse_recording": "recording",
    "load_job": "job",
    "load_plant": "plant_file",
    "load_rig": "rig_file",
    "load_rotor": "rotor_file",
    "open_recording": "recording",
    "parse_plant": "plant_file",
    "parse_rig": "rig_file",
    "save_coefficients": "coefficients",
    "save_job": "job_writer",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
