"""The pytest plugin costs nothing to a project that does not use it."""

import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
PLUGIN = PROJECT["entry-points"]["pytest11"]["slowspin"]


def test_loading_it_imports_three_small_modules_and_nothing_else():
    script = (
        f"import sys, pytest; before = set(sys.modules); import {PLUGIN}; "
        "print(*sorted(set(sys.modules) - before))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert loaded == ["slowspin", "slowspin.testing", PLUGIN]


def test_it_hooks_nothing_but_its_option():
    hooks = [name for name in vars(importlib.import_module(PLUGIN)) if name.startswith("pytest_")]
    assert hooks == ["pytest_addoption"]
