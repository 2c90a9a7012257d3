"""A board that stays connected: watched between jobs, lent to them, and found again if lost."""

import contextlib
import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from slowspin.core.errors import InputError, LinkError, RigTripped, SlowspinError, Stopped
from slowspin.core.inputs import confined_to
from slowspin.core.rig import Rig
from slowspin.core.snapshot import Snapshot
from slowspin.core.speeds import check_speed
from slowspin.core.units import rpm_from_rad_s
from slowspin.link import Board, Fault
from slowspin.link.discovery import PortFollower
from slowspin.procedures.scope import Waveform
from slowspin.service.background import SNAPSHOT_S, BackgroundJob
from slowspin.service.events import Ended, Event, Started
from slowspin.service.front_end import FrontEnd
from slowspin.service.operators import choose_operator
from slowspin.service.relay import Relay
from slowspin_protocol.values import MIN_REVOLUTION_TICKS

_RETRY_S = 1.0
# A keyphasor that has only lost its lock shows no speed either, so rest has to last.
_AT_REST_S = 4.0

_log = logging.getLogger(__name__)


class Station(FrontEnd):
    """Its thread alone touches the board. Other threads read its attributes, and give it orders.

    Without a `rig` the board is bare, and only asked for its status. Files are confined to
    `folder`, except those of a port that `is_trusted`. Reconnecting never arms or starts anything.
    A board that it finds later, with the run permit off, is not sent the rig until the next order,
    since that gives the permit. `withholds_permit` is true meanwhile.
    `rig` may be replaced between jobs. The board gets it once its motor is off, with no fault.
    """

    def __init__(self, port: str, rig: Rig | None, folder: Path, *, is_trusted: bool) -> None:
        self.port, self.rig = port, rig
        self.board: Board | None = None
        self.trouble = ""
        self.job: BackgroundJob[Any] | None = None
        # Each with the rig that it is of, and the waveform with the clock's time.
        self.snapshot: tuple[Snapshot, Rig] | None = None
        self.waveform: tuple[Waveform, Rig, float] | None = None
        self.heard_at = -math.inf
        self.wants_standstill = self.withholds_permit = False
        # Of a simulated rig, while a job measures. At other times it keeps to the clock.
        self.pace = 1.0
        self._folder, self._is_trusted = folder, is_trusted
        self._configured: Rig | None = None
        self._relay: Relay | None = None
        self._turned_at = 0.0
        self._orders: queue.SimpleQueue[tuple[Callable[[Board], None], Future[None], int]]
        self._orders = queue.SimpleQueue()
        self._stops = self._stops_done = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="slowspin station")

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Stop, and wait until the board is released."""
        self.stop()
        self._closing.set()
        self._thread.join()

    def stop(self) -> None:
        """End any job, cancel every order, and ask for the rotor to stop. It returns at once."""
        self._stops += 1
        self._want_standstill()
        if job := self.job:
            job.stop()

    @property
    def is_busy(self) -> bool:
        job = self.job
        return bool(job and not job.state.ended)

    def run(self, job: BackgroundJob[Any]) -> None:
        """Its request must borrow `board`, and its events must be passed on to `notify`."""

        def work(board: Board) -> None:
            while self._is_motor_stopping and not job.should_stop():
                self._watch(board)
            if job.should_stop():
                return
            self.wants_standstill = False
            self._relay = None
            try:
                job.run_here()
            finally:
                self._configured = board.rig if board.is_configured else None
                self.withholds_permit &= not board.is_configured
                self._want_standstill()
                self._stop_rotor(board)

        def refused(order: Future[None]) -> None:
            if not job.state.ended:
                job.notify(Ended(error=Stopped() if job.should_stop() else order.exception()))

        self.job = job
        self._order(work).add_done_callback(refused)

    def turn(self, speed: float) -> Future[None]:
        """Start a simulated rotor, or the rig's motor. The caller has had it confirmed."""

        def work(board: Board) -> None:
            if not (self.rig and (self.rig.motor or board.is_simulated)):
                raise InputError("the board does not drive this rotor; use its own drive")
            check_speed(self.rig, speed)
            if speed > (fastest := math.tau * self.rig.tick_hz / MIN_REVOLUTION_TICKS):
                rpm = rpm_from_rad_s(fastest)
                raise InputError(f"the board follows no more than {rpm:.0f} rpm; ask for less")
            board.raise_if_tripped()
            if self.withholds_permit:
                self._configure(board)
            choose_operator(board, self.rig, self).set_speed(speed)
            self.wants_standstill = False

        return self._order(work)

    def clear(self) -> Future[None]:
        """Clear any fault, and give the run permit. The caller has had it confirmed."""

        def work(board: Board) -> None:
            self._configure(board)  # the cure may have been a change to the rig file
            board.clear()
            self._relay = None

        return self._order(work)

    def notify(self, event: Event) -> None:
        if isinstance(event, Snapshot) and self._configured:
            self.heard_at = time.monotonic()
            self.snapshot = event, self._configured
        elif isinstance(event, Waveform) and self._configured:
            self.waveform = event, self._configured, time.monotonic()
        elif isinstance(event, Started):
            self._configured, self.withholds_permit = event.rig, False
        if (board := self.board) and hasattr(board.port, "pace"):
            is_measuring = self.job and self.job.state.phase == "running"
            board.port.pace = self.pace if is_measuring else 1.0

    def ask(self, prompt: object) -> None:
        """Only `turn` leads here."""

    def _order(self, work: Callable[[Board], None]) -> Future[None]:
        done: Future[None] = Future()
        self._orders.put((work, done, self._stops))
        if not self._thread.is_alive():
            self._obey(None)
        return done

    @property
    def _is_motor_stopping(self) -> bool:
        """Its duty can be 0 while it still ramps down, and the board then takes no new rig."""
        return self.wants_standstill and bool(self._configured and self._configured.motor)

    def _want_standstill(self) -> None:
        self.wants_standstill, self._turned_at = True, time.monotonic()

    def _run(self) -> None:
        follower = PortFollower(self.port)
        may_retry = is_first = True
        while not self._closing.is_set():
            try:
                if may_retry:
                    self._attend(follower.name(), may_permit=is_first)
            except Exception as error:
                if not isinstance(error, SlowspinError):
                    _log.exception("the connection to the board failed")
                self.trouble, may_retry = str(error), isinstance(error, LinkError)
            self.board = self.snapshot = self.waveform = None
            is_first = False
            self._obey(None)
            self._closing.wait(_RETRY_S)

    def _attend(self, port: str, *, may_permit: bool) -> None:
        with confined_to(None if self._is_trusted else self._folder):
            board = Board(port)
        with board, confined_to(self._folder):
            self._configured = self._relay = None
            self.withholds_permit = bool(self.rig) and not (
                may_permit or board.last_status.run_permit
            )
            if hasattr(board.port, "pace"):
                board.port.pace = 1.0
            while True:
                if self._stops != self._stops_done:
                    self._stop_rotor(board)
                if self._closing.is_set():
                    return
                self._watch(board)
                if self.snapshot or not self._relay:
                    self.board, self.trouble = board, ""
                    self._obey(board)

    def _obey(self, board: Board | None) -> None:
        with contextlib.suppress(queue.Empty):
            work, done, stops = self._orders.get_nowait()
            try:
                if not board:
                    raise LinkError(self.trouble or "no board is connected")
                if stops != self._stops:
                    raise InputError("stopped before it began")
                work(board)
                done.set_result(None)
            except Exception as error:
                if not isinstance(error, SlowspinError):
                    _log.exception("slowspin itself failed")
                done.set_exception(error)

    def _stop_rotor(self, board: Board) -> None:
        self._stops_done = self._stops
        board.stop()
        if rig := self._configured:
            # A refusal means a trip, which has stopped a motor already.
            with contextlib.suppress(InputError, RigTripped):
                choose_operator(board, rig, self).set_speed(0.0)

    def _configure(self, board: Board) -> None:
        rig, known = self.rig, self._configured
        if rig and (not known or replace(known, record=rig.record) != rig):
            board.configure(rig)
            choose_operator(board, rig, self)  # it plugs a simulated rig in
            self._configured, self._relay, self.withholds_permit = rig, None, False

    def _watch(self, board: Board) -> None:
        status = board.last_status
        if status.speed:
            self._turned_at = time.monotonic()
        elif time.monotonic() - self._turned_at > _AT_REST_S:
            self.wants_standstill = False
        must_wait = status.motor_duty or self._is_motor_stopping or self.withholds_permit
        if status.fault == Fault.NONE and not must_wait:
            self._configure(board)
        if status.fault != Fault.NONE or not (self.rig and self._configured):
            self._relay = self.snapshot = self.waveform = None
            board.connection.receive()
            board.status()
            self.heard_at = time.monotonic()
            return
        if not self._relay:
            self._relay = Relay(board, self, SNAPSHOT_S)
            self._relay.start_monitor()
        with contextlib.suppress(RigTripped), self._relay.observing():
            self._relay.glance()
