"""The one table of balancing methods. Each loads when it is chosen, so listing them is instant."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from slowspin.core.errors import InputError
from slowspin.core.result import Result
from slowspin.core.text import suggest

Command = Literal["balance", "solve"]


@dataclass(frozen=True)
class Method:
    """A `balance` method is called as f(session, trims=N), and a `solve` method as f(job)."""

    command: Command
    name: str
    target: str
    summary: str

    def load(self) -> Callable[..., Result]:
        module, function = self.target.split(":")
        loaded: Callable[..., Result] = getattr(
            importlib.import_module(f"slowspin.{module}"), function
        )
        return loaded


METHODS = (
    Method(
        "balance",
        "parametric",
        "procedures.slow_speed:balance_parametric",
        "pump each mode at slow speed and fit its envelope",
    ),
    Method(
        "balance",
        "lockin",
        "procedures.slow_speed:balance_lockin",
        "compare the slow-speed 1X with that of a virtual trial weight",
    ),
)


def method_names(command: Command) -> list[str]:
    return [method.name for method in METHODS if method.command == command]


def find_method(command: Command, name: str) -> Method:
    wanted = name.strip().casefold().replace("_", "-")
    for method in METHODS:
        if (method.command, method.name) == (command, wanted):
            return method
    raise InputError(f"unknown {command} method '{name}'; {suggest(name, method_names(command))}")
