"""Start this folder's MicroPython scripts."""

import platform
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.rigs import micropython


def unix_command(code):
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("mapping the STM32's addresses needs Linux on x86-64")
    folder = str(Path(__file__).parent)
    executable, *rest = micropython().command(f"sys.path.insert(0, {folder!r})\n{code}")
    return [executable, "-X", "heapsize=16M", *rest]


@dataclass(frozen=True)
class ModelBoard:
    """In place of an Interpreter, this runs boards/stm32.py on the model of the chip."""

    name: str = "pyboard"

    def command(self, code):
        return unix_command(f"import model_stepped; model_stepped.run({self.name!r})")
