"""A front end with no terminal runs, watches, answers, stops and resumes jobs."""

import gc
import math
import threading
import weakref
from dataclasses import replace

import pytest

from slowspin.core.errors import InputError, OptionError, Stopped
from slowspin.core.snapshot import Snapshot
from slowspin.files.examples import examples
from slowspin.journals import replay_journal
from slowspin.service import prompts
from slowspin.service.background import BackgroundJob, JobState
from slowspin.service.events import Connected, Ended, Progress, Started, StepDone
from slowspin.service.front_end import FrontEnd
from slowspin.service.requests import Balance, KeepBalanced, Ramp, RigFile, Watch
from slowspin.service.runner import run
from slowspin.sim.operator import operator_of
from slowspin.testing import Loop, Truth
from tests.rigs import error, example, open_board, polar

pytestmark = pytest.mark.long_steps

RIG = RigFile("rig.toml", examples()["rig.toml"])
TRUE_KG = (polar("6.94@36") / 1000, polar("7.55@138") / 1000)
PATIENCE_S = 120


@pytest.fixture
def board():
    with open_board(example("plant")) as opened:
        yield opened


def updates(viewer):
    while True:
        batch = viewer.take(PATIENCE_S)
        assert batch, "the job fell silent"
        yield from batch
        if any(isinstance(update, Ended) for update in batch):
            return


class StopWhenArmed:
    """Stops a job from another thread, once the coils have been on for `after_s` of rig time."""

    def __init__(self, board, job, after_s):
        self.truth, self.stopped_at = Truth(), None
        self._job, self._left_s = job, after_s
        board.port.rig.observers.append(self._see)

    def _see(self, trace):
        now = Truth()
        now.add(trace)
        if self.stopped_at is not None:
            self.truth.add(trace)
        elif now.enabled.all():
            self._left_s -= len(trace.outputs) / trace.tick_hz
            if self._left_s <= 0:
                self.truth.add(trace)
                self.stopped_at = trace.time
                stopper = threading.Thread(target=self._job.stop)
                stopper.start()
                stopper.join()


def test_a_job_is_watched_stopped_and_resumed(board, tmp_path):
    request = Balance(port=board, rig=RIG, folder=tmp_path)
    job = BackgroundJob(request)
    stop = StopWhenArmed(board, job, after_s=25.0)
    with job.watch() as viewer, job:
        seen = list(updates(viewer))
    with pytest.raises(Stopped):
        job.result()
    board.port.pass_time(1.0)
    assert 0 < stop.truth.off_since < 0.1
    assert float(operator_of(board.port).send("status")) < 8  # the rotor is running down

    lasting = [type(u) for u in seen if isinstance(u, Connected | Started | StepDone | Ended)]
    assert lasting[:3] == [Connected, Started, StepDone]
    assert lasting[-1] is Ended
    snapshots = [update for update in seen if isinstance(update, Snapshot)]
    assert snapshots[-1].speed == pytest.approx(8 * math.tau, rel=0.02)
    assert max(snapshots[-1].peak_forces) > 0
    assert max(probe.envelope or 0 for s in snapshots for probe in s.probes) > 1e-5
    assert job.state.phase == "stopped"

    journal, steps = job.state.ended.resumable, lasting.count(StepDone)
    before = journal.read_text()
    with BackgroundJob(replace(request, resume=True)) as again:
        done = again.result(PATIENCE_S)
    with again.watch() as late:
        told = late.take(0)
    assert next(u for u in told if isinstance(u, Started)).steps_done == steps
    assert told[-1].phase == "finished"
    assert journal.read_text().startswith(before)
    assert done.outcome.simulated is True
    assert done.outcome == replay_journal(journal)
    for correction, truth in zip(done.outcome.corrections, TRUE_KG, strict=True):
        assert error(correction.mass, truth) < 0.03


def test_a_viewer_that_never_reads_holds_nothing_up_and_keeps_every_step(board):
    job = BackgroundJob(Balance(port=board, rig=RIG, method="lockin", folder=None))
    with job.watch() as stalled, job:
        done = job.result(PATIENCE_S)
        backlog = stalled.take(0)
    assert board.time > 30  # so some 400 snapshots were sent
    assert sum(isinstance(update, Snapshot | Progress) for update in backlog) <= 32
    assert [u.key for u in backlog if isinstance(u, StepDone)] == done.journal.keys()


def test_prompts_wait_as_state_with_the_coils_off(board, monkeypatch):
    monkeypatch.setattr("slowspin.sim.virtual_operator", lambda port: None)
    hands, asked = operator_of(board.port), []

    class Obeyed(BackgroundJob):
        def notify(self, event):
            if getattr(event, "is_instruction", False):
                hands.set_speed(0.0)
            super().notify(event)

    job = Obeyed(Balance(port=board, rig=RIG, method="lockin", trims=1, folder=None))
    with job.watch() as viewer, job:
        for update in updates(viewer):
            if not (isinstance(update, JobState) and update.prompt):
                continue
            assert not board.is_armed
            with job.watch() as reloaded:
                assert reloaded.take(0)[-1].prompt == update.prompt
            asked.append(update.prompt)
            if isinstance(update.prompt, prompts.MountWeights):
                job.stop()
                assert not job.confirm(update.prompt_number)
                continue
            if isinstance(update.prompt, prompts.SetSpeed):
                hands.set_speed(update.prompt.speed)
            assert not job.confirm(update.prompt_number - 1)
            assert job.confirm(update.prompt_number)
            assert not job.confirm(update.prompt_number)
    assert job.state.phase == "stopped"
    assert isinstance(asked[-2], prompts.ConfirmStandstill)
    assert [weight.plane for weight in asked[-1].add] == ["A", "B"]


class Listener(FrontEnd):
    def __init__(self, stop_when=lambda events: False):
        self.events, self._stop_when = [], stop_when

    def notify(self, event):
        self.events.append(event)

    def should_stop(self):
        return self._stop_when(self.events)


def test_a_wait_says_what_it_is_for_and_the_speed_seen(board):
    def is_spin(event):
        record = event.record if isinstance(event, StepDone) else None
        # The push at rest has the spin's frequency too.
        return getattr(record, "speed", 0) > 7 * math.tau and not record.law

    listener = Listener(lambda events: any(map(is_spin, events)))
    with pytest.raises(Stopped):
        run(Balance(port=board, rig=RIG, folder=None), listener)
    step = next(filter(is_spin, listener.events)).number
    spin = [e for e in listener.events if isinstance(e, Progress) and e.step == step]
    rising = [e for e in spin if e.wanted_speed == pytest.approx(8 * math.tau) and e.speed]
    assert "8 Hz" in rising[0].awaited
    assert rising[0].speed < 0.6 * rising[-1].speed
    assert rising[0].waited_s < rising[-1].waited_s


def test_a_stop_before_the_start_never_turns_the_rotor(board):
    with pytest.raises(Stopped):
        run(Balance(port=board, rig=RIG, folder=None), Listener(lambda events: True))
    board.port.pass_time(1.0)
    assert float(operator_of(board.port).send("status")) == 0


def test_a_stop_ends_a_watch_in_good_order_with_over_ten_snapshots_a_second(board):
    listener = Listener(lambda events: board.time > 3)
    done = run(Watch(port=board, rig=RIG), listener, snapshot_s=0.06)
    times = [event.elapsed_s for event in listener.events if isinstance(event, Snapshot)]
    assert len(times) / times[-1] > 10
    assert listener.events[-1] == Ended(done)


def test_heads_leave_the_rotor_turning_unless_asked():
    rig = RigFile("rig.toml", examples()["heads-rig.toml"])
    with open_board(example("heads-plant")) as board:
        request = KeepBalanced(port=board, rig=rig, speeds=(12 * math.tau,), folder=None)
        for stop_rotor, hz in ((False, 12), (True, 0)):
            run(replace(request, stop_rotor=stop_rotor))
            board.port.pass_time(10.0)
            assert float(operator_of(board.port).send("status")) == pytest.approx(hz, abs=0.2)


def test_a_stop_cuts_the_coils_that_keep_a_rotor_balanced(board):
    request = KeepBalanced(port=board, rig=RIG, coils=True, watch_s=math.inf, folder=None)
    job = BackgroundJob(request)
    stop = StopWhenArmed(board, job, after_s=40.0)
    with job:
        done = job.result(PATIENCE_S)
    board.port.pass_time(0.3)
    assert 0 < stop.truth.off_since < 0.1
    assert done.outcome.verdict.passed


def test_with_nobody_to_answer_a_real_rig_is_not_started(board, monkeypatch):
    monkeypatch.setattr("slowspin.sim.virtual_operator", lambda port: None)
    with pytest.raises(prompts.NoAnswer):
        run(Balance(port=board, rig=RIG, folder=None))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trims": -1}, "trims: must be from 0"),
        ({"run_up": True}, "run_up: the parametric method has no run-up"),
        ({"compare": Ramp(1, 2, 1)}, "only on a simulated rig"),
    ],
)
def test_a_bad_request_is_refused_before_a_port_is_opened(options, cause):
    with pytest.raises(OptionError, match=cause):
        run(Balance(port="no-such-port", rig=RIG, folder=None, **options))


def test_a_failure_reaches_the_viewers():
    with BackgroundJob(Balance(port="", rig=RIG, folder=None)) as job:
        with pytest.raises(InputError, match="empty"):
            job.result(PATIENCE_S)
        assert (job.state.phase, job.state.ended.resumable) == ("failed", None)


def test_a_loop_runs_a_whole_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Loop() as loop:
        result = loop.balance("lockin")
    assert error(result.corrections[0].mass, TRUE_KG[0]) < 0.05
    assert not list(tmp_path.iterdir())


def test_a_finished_job_is_freed_without_the_garbage_collector(tmp_path, monkeypatch):
    """A console runs job after job, and a full collection may be hours away."""
    monkeypatch.chdir(tmp_path)
    with open_board(example("fan-plant")) as board:
        fan = RigFile("fan-rig.toml", examples()["fan-rig.toml"])
        job = BackgroundJob(Balance(rig=fan, port=board, method="influence"))
        gc.disable()
        try:
            job.run_here()
            assert job.result().outcome.corrections
            held = weakref.ref(job)
            del job
            assert held() is None
        finally:
            gc.enable()
