"""Run any request: plan it, connect, open the journal, measure, tidy up and save."""

import contextlib
import importlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from slowspin.core.errors import LinkError, RigTripped, SlowspinError
from slowspin.core.inputs import guarding_inputs, refuse_input
from slowspin.files.journal.store import Journal, NotWritten
from slowspin.link import Board, Fault
from slowspin.procedures import Session
from slowspin.procedures.commissioning.selftest import selftest
from slowspin.procedures.steps.operator import MountedOtherwise
from slowspin.procedures.steps.sensor_health import SensorFault
from slowspin.procedures.steps.speed import SpeedNotReached
from slowspin.service import requests
from slowspin.service.events import Connected, Ended, Finished, Message, Started
from slowspin.service.front_end import FrontEnd
from slowspin.service.operators import choose_operator
from slowspin.service.plan import Plan
from slowspin.service.prompts import NoAnswer
from slowspin.service.relay import GuardedOperator, Relay
from slowspin.service.requests import Outcome, Request

# After these a job can go on, once any fault is mended. Any other error would only come again.
_INTERRUPTIONS = (
    KeyboardInterrupt,
    SystemExit,
    LinkError,
    RigTripped,
    SpeedNotReached,
    SensorFault,
    NoAnswer,
    NotWritten,
)


@dataclass(frozen=True)
class _Kind:
    """`planner` is loaded when it is needed, so that no job waits for another's libraries."""

    planner: str
    resumes: bool = False
    leaves_turning: bool = False

    def plan(self, request: Request[Outcome]) -> Plan[Outcome]:
        module, function = self.planner.split(":")
        planner = getattr(importlib.import_module(f"slowspin.service.jobs.{module}"), function)
        plan: Plan[Outcome] = planner(request)
        return plan


_KINDS: dict[type[Request[Any]], _Kind] = {
    requests.Balance: _Kind("balance:plan_balance", resumes=True),
    requests.Identify: _Kind("identify:plan_identify", resumes=True),
    requests.KeepBalanced: _Kind("heads:plan_keep_balanced", leaves_turning=True),
    requests.TendHeads: _Kind("heads:plan_tend_heads", leaves_turning=True),
    requests.MoveHeads: _Kind("heads:plan_move_heads", leaves_turning=True),
    requests.Check: _Kind("check:plan_check"),
    requests.Record: _Kind("record:plan_record"),
    requests.Watch: _Kind("watch:plan_watch"),
}


def run(
    request: Request[Outcome], front_end: FrontEnd | None = None, *, snapshot_s: float | None = None
) -> Finished[Outcome]:
    """Run a request in this thread, with a snapshot each `snapshot_s` of board time if given.

    However it ends, the coils are off and the front end gets `Ended`. A stop raises `Stopped`,
    except from a watch, which it ends in good order.
    """
    job = _Job(front_end or FrontEnd(), snapshot_s)
    try:
        with guarding_inputs():
            finished = job.run(request)
    except BaseException as error:
        resumable = job.resumable if isinstance(error, _INTERRUPTIONS) else None
        job.front_end.notify(Ended(error=error, resumable=resumable))
        raise
    job.front_end.notify(Ended(finished))
    return finished


@contextlib.contextmanager
def connect(port: str | Board, front_end: FrontEnd) -> Iterator[Board]:
    """Open a port and close it afterwards, or borrow a board and leave it idle."""
    with contextlib.ExitStack() as stack:
        if isinstance(port, Board):
            board = port
            stack.callback(_leave_idle, board)
            board.status()
        else:
            board = stack.enter_context(Board(port))
        front_end.notify(Connected(board.info, board.is_simulated))
        yield board


class _Job:
    def __init__(self, front_end: FrontEnd, snapshot_s: float | None) -> None:
        self.front_end = front_end
        self.resumable: Path | None = None
        self._snapshot_s = snapshot_s

    def run(self, request: Request[Any]) -> Finished[Any]:
        if isinstance(request, requests.SelfTest):  # a bare board has no rig, journal or operator
            with self._relay(request) as relay:
                checks = selftest(relay.board, tick_hz=request.tick_hz)
            return Finished(checks, None, board=relay.board.info)
        kind = _KINDS[type(request)]
        plan = kind.plan(request)
        if plan.stored and plan.replayed is not None:
            self.front_end.notify(Message(f"{plan.journal} is complete, so nothing is measured."))
            outcome, journal, info = plan.replayed, plan.stored, None
        else:
            with self._relay(request) as relay, _open_journal(plan, relay) as journal:
                if kind.resumes and plan.header.method != "heads":
                    self.resumable = journal.path
                outcome = _measure(plan, journal, relay, stops_rotor=not kind.leaves_turning)
            info = relay.board.info
        files = {"journal": plan.journal} if plan.journal else {}
        saved = plan.save(outcome, journal, self.front_end)
        return Finished(outcome, journal, {**files, **saved}, info)

    @contextlib.contextmanager
    def _relay(self, request: Request[Any]) -> Iterator[Relay]:
        with connect(request.port, self.front_end) as board:
            relay = Relay(board, self.front_end, self._snapshot_s)
            with relay.observing():
                yield relay


def _open_journal(plan: Plan[Any], relay: Relay) -> Journal:
    board = relay.board
    if plan.stored:
        plan.stored.require_origin(board.is_simulated)
        _clear_host_silent(relay)
    for path in plan.outputs:  # a simulated rig's files have only now been read
        refuse_input(path)
    plan.connected(relay)
    board.raise_if_tripped()
    if plan.stored and plan.journal:
        return Journal.resume(plan.journal, options=plan.header.options)
    header = replace(plan.header, board=board.info.description, simulated=board.is_simulated)
    return Journal.create(plan.journal, header)


def _measure(plan: Plan[Outcome], journal: Journal, relay: Relay, *, stops_rotor: bool) -> Outcome:
    board, rig = relay.board, journal.rig()
    relay.steps_done, journal.on_add = len(journal.keys()), relay.step_done
    keys = tuple(journal.keys())
    relay.notify(Started(rig, journal.path, bool(plan.stored), keys, journal.header))
    operator = GuardedOperator(choose_operator(board, rig, relay), relay)
    session = Session(journal, board, operator, say=relay.say)
    if relay.sends_snapshots:
        relay.start_monitor()
    try:
        while True:
            try:
                return plan.procedure(session, relay)
            except MountedOtherwise:
                # The journal now holds what is on, so going through it again is also its replay.
                relay.steps_done = len(journal.keys())
                relay.say("Going on with the weights as they were really mounted")
    finally:
        # The front end keeps the journal, and a way back would keep both from being freed.
        journal.on_add = lambda key, record: None
        if stops_rotor:
            _leave_idle(board)
            operator.stop_if_started()


def _leave_idle(board: Board) -> None:
    # With the link gone, the board's own timeout switches the coils off.
    with contextlib.suppress(SlowspinError):
        board.stop()


def _clear_host_silent(relay: Relay) -> None:
    """That fault is only the interruption as the board saw it. Any other needs a person's look."""
    status = relay.board.last_status
    if status.fault != Fault.HOST_SILENT:
        return
    # The board keeps only the first fault, but a worse one after it drops the run permit.
    if not status.run_permit:
        raise RigTripped(
            "after the host fell silent, the board also stopped the rotor: overtravel, overspeed "
            "or an open probe. Inspect the rig, then run `slowspin clear`.",
            status.fault.label,
        )
    relay.say("Clearing the host-silent fault that the interruption left")
    relay.board.clear()
