"""Choose a rig and a port, and give the rig its few direct orders."""

import math
from concurrent.futures import Future
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field, StrictBool

from slowspin.console.answers import Answer, Json
from slowspin.console.control import IN_CONTROL
from slowspin.console.examples import EXAMPLES
from slowspin.console.routes import Body
from slowspin.console.state import Console, StopsSoFar, TheConsole
from slowspin.core.errors import OptionError
from slowspin.core.units import rad_s_from_rpm
from slowspin.methods import METHODS

router = APIRouter(prefix="/api")


class Confirmed(Body):
    confirmed: StrictBool = False


class Connection(Confirmed):
    example: str | None = None
    rig: str | None = None
    port: str | None = None


class Turn(Confirmed):
    rpm: float


class Pace(Body):
    pace: Annotated[float, Field(ge=0, le=1000)]


def require_confirmed(confirmed: bool) -> None:
    if not confirmed:
        cause = "this may arm the coils or let the rotor turn"
        raise OptionError("confirmed", f"{cause}; set it to true")


def _ports(console: Console) -> dict[str, str]:
    """A request cannot name any other, since a port's URL can reach a host or write a file."""
    from slowspin.link.discovery import find_ports

    ports = {console.given_port: "from the command line"} if console.given_port else {}
    ports |= {port.device: port.description for port in find_ports()}
    plants = (path for path, kind, _ in console.folder.documents() if kind == "plant")
    return ports | {f"sim://{path}": "virtual rig" for path in plants}


@router.get("/choices")
def choices(console: TheConsole) -> Json:
    """The rig files, ports, examples and methods that there are to choose from."""
    folder, bench = console.folder, console.bench
    rigs = [
        {"file": folder.name(path), "title": str(keys.get("title", ""))}
        for path, kind, keys in folder.documents()
        if kind == "rig" or path == console.given_rig or (not kind and "probes" in keys)
    ]
    return {
        "folder": str(folder.root.resolve()),
        "rigs": rigs,
        "given_rig": console.given_rig and folder.name(console.given_rig),
        "ports": [{"port": port, "about": about} for port, about in _ports(console).items()],
        "examples": [asdict(example) for example in EXAMPLES],
        "methods": [{"command": m.command, "name": m.name, "about": m.summary} for m in METHODS],
        "usual_method": bench and bench.usual_method(),
    }


@router.post("/connect", dependencies=[IN_CONTROL])
def connect(console: TheConsole, body: Connection) -> Json:
    """Connect an example, or a port with a rig file. A port alone is a bare board."""
    if body.example:
        console.connect_example(body.example)
    elif body.port and body.port in _ports(console):
        if body.rig and not body.port.lower().startswith("sim://"):
            require_confirmed(body.confirmed)  # the rig's limits give the run permit
        console.connect(console.folder.path(body.rig) if body.rig else None, body.port)
    else:
        raise OptionError("port", "choose one of those listed, or give it on the command line")
    return {}


@router.post("/disconnect", dependencies=[IN_CONTROL])
def disconnect(console: TheConsole) -> Json:
    """Release the board, so that another program can have it."""
    console.disconnect()
    return {}


def _done(order: Future[None]) -> Json:
    order.result()
    return {}


@router.post("/clear", dependencies=[IN_CONTROL])
def clear(console: TheConsole, body: Confirmed, stops: StopsSoFar) -> Json:
    """Clear any latched fault, and give the run permit. It arms nothing."""
    require_confirmed(body.confirmed)
    with console.ordering(stops) as bench:
        order = bench.station.clear()
    return _done(order)


@router.post("/turn", dependencies=[IN_CONTROL])
def turn(console: TheConsole, body: Turn, stops: StopsSoFar) -> Json:
    """Turn a simulated rotor, or the board's motor, at `rpm` until a stop."""
    require_confirmed(body.confirmed)
    with console.ordering(stops) as bench:
        order = bench.station.turn(rad_s_from_rpm(body.rpm))
    return _done(order)


@router.post("/pace", dependencies=[IN_CONTROL])
async def pace(console: TheConsole, body: Pace) -> Json:
    """How many times faster than the clock a virtual rig measures. 0 is as fast as it can."""
    if 0 < body.pace < 1:
        raise OptionError("pace", "must be 1 or more, or 0 for no limit")
    console.connected().station.pace = body.pace or math.inf
    return {}


@router.get("/waveform")
def waveform(console: TheConsole) -> Answer:
    """The last second's spectrum and unfiltered orbits, or null."""
    bench = console.bench
    return Answer(bench and bench.waveform())
