"""Start a job, follow it, and answer its prompts."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter
from pydantic import Field

from slowspin.console.answers import Answer, Json
from slowspin.console.control import IN_CONTROL, Conflict
from slowspin.console.history import journal_head
from slowspin.console.routes import Body, Rotation
from slowspin.console.routes.rig import Confirmed, require_confirmed
from slowspin.console.state import Console, StopsSoFar, TheConsole
from slowspin.core.errors import OptionError

if TYPE_CHECKING:
    from slowspin.service.requests import Request, RigFile

router = APIRouter(prefix="/api/job")


class Start(Confirmed):
    kind: Literal["balance", "identify", "check", "selftest", "resume"]
    method: str | None = None
    trims: int | None = None
    run_up: bool = False
    serial: Annotated[str, Field(max_length=200)] = ""
    journal: str | None = None
    attended: bool = True


class Mounted(Body):
    plane: str
    mass_g: str | float
    angle: str | float | None = None
    hole: str | int | None = None
    radius_mm: str | float | None = None


class Confirmation(Body):
    prompt: int
    mounted: Annotated[list[Mounted], Field(max_length=256)] | None = None


def _with_serial(rig: "RigFile", serial: str) -> "RigFile":
    """The journal keeps the text that ran, and so this rotor's number. The file is not changed."""
    from slowspin.files.rig.form import with_field

    if not serial.strip() or rig.parse().record.serial == serial:
        return rig
    text = with_field(rig.text, ["serial_number"], None)
    return replace(rig, text=with_field(text, ["serial"], serial))


def _request(console: Console, body: Start) -> tuple[str, "Request[Any]"]:
    from slowspin.service import requests

    bench = console.connected()
    board = bench.ready_board()
    if board.last_status.motor_duty:
        raise Conflict("the motor is running; stop it, and let it come to rest")
    if body.kind == "selftest":
        return body.kind, requests.SelfTest(port=board)
    bench.read_rig()  # it may have been edited elsewhere
    if not (rig := bench.rig_file):
        raise Conflict("this needs a rig file; connect the board with one")
    where: dict[str, Any] = {"port": board, "folder": rig.path.parent}
    if body.kind == "resume":
        if not body.journal:
            raise OptionError("journal", "name the journal to go on with")
        where |= {"journal": console.folder.path(body.journal), "resume": True}
        head, keys = journal_head(where["journal"])
        if head.get("method") == "identify":
            return "identify", requests.Identify(rig=rig, **where)
        # The runner refuses a journal of any rig but the one that is connected.
        rig = _with_serial(rig, str(keys.get("serial", "")))
        return "balance", requests.Balance(rig=rig, trims=body.trims, **where)
    if body.kind == "balance":
        method = body.method or bench.usual_method()
        options: dict[str, Any] = {"method": method, "trims": body.trims, "run_up": body.run_up}
        return body.kind, requests.Balance(rig=_with_serial(rig, body.serial), **options, **where)
    return body.kind, (requests.Check if body.kind == "check" else requests.Identify)(
        rig=rig, **where
    )


@router.post("", dependencies=[IN_CONTROL])
def start(console: TheConsole, body: Start, stops: StopsSoFar) -> Json:
    """Start a job, or resume one from its journal."""
    require_confirmed(body.confirmed)
    with console.lock:
        kind, request = _request(console, body)
        with console.ordering(stops) as bench:
            return {"number": bench.start(kind, request, attended=body.attended).number}


@router.get("")
def detail(console: TheConsole, rotation: Rotation = "clockwise") -> Answer:
    """The latest job with its prompt or its outcome, or null."""
    job = console.bench and console.bench.job
    return Answer(job and job.detail(console.folder, rotation))


@router.get("/run-ups")
def run_ups(console: TheConsole) -> Answer:
    """The Bode points of the latest job so far."""
    job = console.bench and console.bench.job
    return Answer(job.run_ups() if job else [])


@router.post("/confirm", dependencies=[IN_CONTROL])
def confirm(console: TheConsole, body: Confirmation) -> Json:
    """Answer a prompt by its number. `mounted` says what went on in place of its `add`."""
    from slowspin.service.mounted import TypedWeight, really_added
    from slowspin.service.prompts import ConfirmStandstill, MountWeights

    bench = console.connected()
    job, board, added = bench.job, bench.station.board, None
    state = job and job.state
    if job and state and state.prompt and state.prompt_number == body.prompt:
        if isinstance(state.prompt, ConfirmStandstill) and board and board.last_status.speed:
            raise Conflict("the keyphasor sees the rotor turn; stop it, and confirm again")
        if body.mounted is not None:
            if not isinstance(state.prompt, MountWeights):
                raise OptionError("mounted", "this prompt is not for weights; leave it out")
            typed = [TypedWeight(**entry.model_dump()) for entry in body.mounted]
            added = really_added(job.rig, state.prompt, typed)
        if job.confirm(body.prompt, added):
            return {}
    raise Conflict("that prompt is no longer waiting")
