"""`slowspin console`: its screens and routes on the shared server."""

import sys
import threading
from pathlib import Path

from fastapi import FastAPI

from slowspin.console.app import create_app
from slowspin.console.listening import Listener, serve
from slowspin.console.routes import history, job, readings, rig, rig_files
from slowspin.console.state import Console
from slowspin.core.errors import SlowspinError
from slowspin.core.inputs import guarding_inputs

_SCREENS = ("start", "live", "job", "readings", "history", "rig", "report")


def console_app(console: Console, listener: Listener) -> FastAPI:
    app = create_app(
        listener,
        screens=_SCREENS,
        status=[console.status],
        stop=console.stop,
        routers=[part.router for part in (rig, rig_files, job, readings, history)],
    )
    app.state.console = console
    return app


def run_console(
    listener: Listener, rig: Path | None, port: str | None, example: str | None
) -> None:
    """Serve until interrupted. However that happens, the coils are off afterwards."""
    # A busy thread then keeps Stop and the heartbeat waiting for less at each turn.
    sys.setswitchinterval(0.001)
    console = Console(rig.parent if rig else Path(), rig, port)

    def connect() -> None:
        try:
            if example:
                console.connect_example(example)
            elif port:
                console.connect(rig, port)
        except SlowspinError as error:
            console.trouble = str(error)

    app = console_app(console, listener)
    connecting = threading.Thread(target=connect, name="slowspin connecting")
    connecting.start()
    try:
        # Saving a rig replaces a file that was read. Each job guards its own inputs.
        with guarding_inputs(False):
            serve(app, listener, on_signal=console.stop)
    finally:
        connecting.join()
        console.close()
