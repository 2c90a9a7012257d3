"""`slowspin setup`."""

import typer

from slowspin.cli.output import say
from slowspin.core.errors import InputError


def setup(
    optional: bool = typer.Option(False, "--optional", help="Succeed even if it cannot be had."),
) -> None:
    """Install MicroPython from conda-forge, for the virtual rig."""
    from slowspin.sim.interpreter import find_micropython, install_micropython

    try:
        say(f"MicroPython is at {(find_micropython() or install_micropython()).executable}")
    except InputError as error:
        if not optional:
            raise
        say(f"{error}\nThe virtual rig will run the same firmware under CPython, more slowly.")


def register(app: typer.Typer) -> None:
    app.command()(setup)
