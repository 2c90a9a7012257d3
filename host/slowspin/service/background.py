"""A job in a thread of its own, which any other thread can watch, answer and stop."""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, Literal, Self

from slowspin.core.errors import SlowspinError, Stopped
from slowspin.core.snapshot import Snapshot
from slowspin.service.events import Ended, Event, Finished, Progress, Transient
from slowspin.service.front_end import FrontEnd
from slowspin.service.prompts import Answer, Prompt
from slowspin.service.requests import Outcome, Request
from slowspin.service.runner import run

# Two of the board's status messages, so that there are more than ten snapshots a second.
SNAPSHOT_S = 0.06
_KEPT_EVENTS = 1000
_KEPT_TRANSIENTS = 32
# Shared by all jobs, so that a late answer to one job cannot confirm a prompt of the next.
_PROMPT_NUMBERS = itertools.count(1)


@dataclass(frozen=True)
class JobState:
    """All that a viewer needs to join at any moment. A prompt is answered by its number."""

    phase: Literal["running", "asking", "stopping", "finished", "stopped", "failed"] = "running"
    prompt: Prompt | None = None
    prompt_number: int = 0
    snapshot: Snapshot | None = None
    progress: Progress | None = None
    ended: Ended | None = None


Update = Event | JobState


class Viewer:
    """One reader's queue. If it falls behind, it loses its oldest snapshots first."""

    def __init__(self) -> None:
        self._order = itertools.count()
        self._lasting: deque[tuple[int, Update]] = deque(maxlen=_KEPT_EVENTS)
        self._transient: deque[tuple[int, Update]] = deque(maxlen=_KEPT_TRANSIENTS)
        self._arrival = threading.Condition()

    def put(self, update: Update) -> None:
        with self._arrival:
            queue = self._transient if isinstance(update, Transient) else self._lasting
            queue.append((next(self._order), update))
            self._arrival.notify_all()

    def take(self, timeout: float | None = None) -> list[Update]:
        """Everything that has come, in order. Waits up to `timeout` seconds if nothing has."""
        with self._arrival:
            self._arrival.wait_for(lambda: self._lasting or self._transient, timeout)
            numbered = [*self._lasting, *self._transient]
            self._lasting.clear()
            self._transient.clear()
        return [update for _, update in sorted(numbered, key=lambda pair: pair[0])]


class BackgroundJob(FrontEnd, Generic[Outcome]):
    """Its thread alone touches the board. As a `with` block it starts, and ends stopped."""

    def __init__(self, request: Request[Outcome]) -> None:
        self.request = request
        self.state = JobState()
        self._changed = threading.Condition()
        self._history: deque[Event] = deque(maxlen=_KEPT_EVENTS - 1)
        self._viewers: list[Viewer] = []
        self._answer: Answer = None
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        if self._thread:
            self._thread.join()

    def start(self) -> None:
        # Made only now, since a thread that never runs would keep the job from being freed.
        self._thread = self._thread or threading.Thread(target=self.run_here, name="slowspin job")
        self._thread.start()

    def stop(self) -> None:
        """Ask for a stop, and return at once. It also ends a prompt."""
        with self._changed:
            if not self.state.ended:
                self._change(replace(self.state, phase="stopping", prompt=None))

    def confirm(self, prompt_number: int, answer: Answer = None) -> bool:
        """Answer that prompt. False if it is no longer the one that waits, as after two clicks."""
        with self._changed:
            if self.state.phase != "asking" or self.state.prompt_number != prompt_number:
                return False
            self._answer = answer
            self._change(replace(self.state, phase="running", prompt=None))
            return True

    def result(self, timeout: float | None = None) -> Finished[Outcome]:
        """Wait for the end, and return or raise what `run` did."""
        with self._changed:
            ended = self._changed.wait_for(lambda: self.state.ended, timeout)
        if not ended:
            raise TimeoutError("the job is still running")
        if ended.error:
            raise ended.error
        assert ended.finished
        return ended.finished

    @contextlib.contextmanager
    def watch(self) -> Iterator[Viewer]:
        """A queue of the lasting events so far, the present state, and all that follows."""
        viewer = Viewer()
        with self._changed:
            for event in self._history:
                viewer.put(event)
            viewer.put(self.state)
            self._viewers.append(viewer)
        try:
            yield viewer
        finally:
            with self._changed:
                self._viewers.remove(viewer)

    def notify(self, event: Event) -> None:
        with self._changed:
            if isinstance(event, Snapshot):
                self.state = replace(self.state, snapshot=event)
            elif isinstance(event, Progress):
                self.state = replace(self.state, progress=event)
            elif not isinstance(event, Transient):
                self.state = replace(self.state, progress=None)
                self._history.append(event)
            if isinstance(event, Ended):
                state = replace(self.state, phase="finished", prompt=None, ended=event)
                if event.error:
                    was_stopped = isinstance(event.error, Stopped)
                    state = replace(state, phase="stopped" if was_stopped else "failed")
                self._change(state)
            for viewer in self._viewers:
                viewer.put(event)

    def ask(self, prompt: Prompt) -> Answer:
        def wait() -> None:
            with self._changed:
                self._changed.wait_for(lambda: self.state.phase != "asking")

        return self.ask_while(prompt, wait)

    def ask_while(self, prompt: Prompt, read: Callable[[], None]) -> Answer:
        with self._changed:
            if not self.should_stop():
                asking = replace(self.state, phase="asking", prompt=prompt, progress=None)
                self._change(replace(asking, prompt_number=next(_PROMPT_NUMBERS)))
        while self.state.phase == "asking":
            read()
        return self._answer

    def should_stop(self) -> bool:
        return self.state.phase == "stopping"

    def _change(self, state: JobState) -> None:
        self.state = state
        self._changed.notify_all()
        for viewer in self._viewers:
            viewer.put(state)

    def run_here(self) -> None:
        """In place of `start`, for a caller whose own thread has the board."""
        # These have gone to the viewers in `Ended`. A bug goes there too, and to the thread's hook.
        with contextlib.suppress(SlowspinError, Stopped):
            run(self.request, self, snapshot_s=SNAPSHOT_S)
