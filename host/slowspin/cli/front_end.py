"""The terminal as a job's front end: messages and progress on standard error, and prompts."""

import shlex
import time
from collections.abc import Callable, Sequence

from rich.console import RenderableType
from rich.live import Live

from slowspin.cli import prompts
from slowspin.cli.output import console, say
from slowspin.core.rig import Rig
from slowspin.core.units import hz_from_rad_s
from slowspin.heads.progress import Progress as HeadsProgress
from slowspin.report.heads_view import heads_screen
from slowspin.report.terminal import plain
from slowspin.service.events import Connected, Ended, Event, Message, Progress, Started
from slowspin.service.front_end import FrontEnd
from slowspin.service.prompts import MountWeights, Prompt

_LOG_EVERY_S = 30.0
_REFRESH_HZ = 5


class Terminal(FrontEnd):
    """`resume` gives the arguments that go on with the job, from the journal's name.

    `paced` holds a simulated run with heads to the clock, so that it can be watched.
    """

    rig: Rig

    def __init__(
        self, *, resume: Callable[[str], Sequence[str]] | None = None, paced: bool = False
    ) -> None:
        self._resume, self._paced = resume, paced
        self._screen = console(stderr=True)
        self._shown: Progress | HeadsProgress | None = None
        self._live: Live | None = None
        self._logged_s = 0.0
        self._last_panel = (0.0, 0.0)
        self._are_weights_unknown = False

    def notify(self, event: Event) -> None:
        match event:
            case Message():
                say(">> " * event.is_instruction + event.text)
            case Connected(info):
                say(f"Connected: {info.description}")
                if info.interpreter.startswith("CPython"):
                    say(
                        "`slowspin setup` installs MicroPython, which runs it about five times "
                        "faster."
                    )
            case Started():
                self.rig, self._are_weights_unknown = event.rig, event.resumed
                resumed = f", resumed after {event.steps_done} steps" * event.resumed
                if event.journal:
                    say(f"Journal: {event.journal}{resumed}")
            case Progress() | HeadsProgress() if self._screen.is_terminal:
                self._show(event)
            case Progress():
                self._log(event)
            case Ended():
                self._hide()
                if event.resumable and self._resume:
                    command = shlex.join(["slowspin", *self._resume(str(event.resumable))])
                    say(
                        "Stopped. Every finished measurement is kept, and weights may still be "
                        f"on. To go on: {command}"
                    )

    def ask(self, prompt: Prompt) -> None:
        self._hide()
        prompts.ask(prompt, self.rig.conventions, is_check=self._are_weights_unknown)
        self._are_weights_unknown &= not isinstance(prompt, MountWeights)

    def _log(self, progress: Progress) -> None:
        """In a log, only a wait that is long gets lines."""
        if progress.waited_s < self._logged_s:
            self._logged_s = 0.0
        if progress.waited_s >= self._logged_s + _LOG_EVERY_S:
            self._logged_s = progress.waited_s
            say(progress_sentence(progress))

    def _show(self, progress: Progress | HeadsProgress) -> None:
        if isinstance(progress, HeadsProgress):
            board_s, clock_s = self._last_panel
            if self._paced and progress.moves:
                time.sleep(max(0.0, min(progress.time - board_s, 1) - time.monotonic() + clock_s))
            self._last_panel = (progress.time, time.monotonic())
        elif isinstance(self._shown, HeadsProgress):
            return  # the panel says it already
        self._shown = progress
        if not self._live:
            # It is drawn by a thread of its own, so a slow terminal cannot delay the heartbeat.
            self._live = Live(
                console=self._screen,
                get_renderable=self._draw,
                refresh_per_second=_REFRESH_HZ,
                transient=True,
                redirect_stdout=False,
            )
            self._live.start()

    def _draw(self) -> RenderableType:
        if isinstance(shown := self._shown, HeadsProgress):
            return heads_screen(self.rig, shown)
        return plain(progress_sentence(shown) if shown else "", "dim")

    def _hide(self) -> None:
        if self._live:
            self._live.stop()
        self._live = self._shown = None


def progress_sentence(progress: Progress) -> str:
    of = f" of about {progress.expected_s:.0f}" if progress.expected_s else ""
    seen = "no speed is seen"
    if progress.speed:
        seen = f"the rotor turns at {hz_from_rad_s(progress.speed):.2f} Hz"
    return (
        f"Step {progress.step}: waiting for {progress.awaited}, {progress.waited_s:.0f}{of} s; "
        f"{seen}"
    )
