"""The pytest plugin. pytest loads it into every project, so it imports nothing until it is used."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from slowspin.testing.loop import Loop


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("slowspin").addoption(
        "--slowspin-port",
        metavar="PORT",
        help="run slowspin's firmware on the board at this serial port, in lock-step",
    )


@pytest.fixture(scope="session")
def slowspin_port(pytestconfig: pytest.Config) -> str | None:
    """The port of the board under test, or None if the firmware runs on this computer."""
    port: str | None = pytestconfig.getoption("slowspin_port") or None
    if port and hasattr(pytestconfig, "workerinput"):
        pytest.fail("one board cannot serve parallel workers; leave -n out", pytrace=False)
    return port


@pytest.fixture
def slowspin_loop(slowspin_port: str | None) -> Iterator[Callable[..., Loop]]:
    """Call it as (rig_file, plant_file, plant=...) for a slowspin.testing.Loop on that board.

    There is one board, so each call closes the loop before it. The test's end closes the last.
    """
    from slowspin.testing.loop import Loop

    with contextlib.ExitStack() as open_loop:

        def close_loop(*files: Any, **options: Any) -> Loop:
            open_loop.close()
            return open_loop.enter_context(Loop(*files, port=slowspin_port, **options))

        yield close_loop
