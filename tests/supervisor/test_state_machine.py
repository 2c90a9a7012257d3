"""Commands and faults in any order: no force on a coil outside the exciting states."""

import contextlib

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from slowspin.core.errors import InputError, RigTripped
from slowspin.core.motor import Motor
from slowspin.link import Fault, State
from slowspin_protocol import lockstep
from tests.supervisor.bench import Bench, guarded_rig, is_enabled, is_off, pushing

RIG = guarded_rig(motor=Motor(full_speed=600, ramp=60))
EXCITING = (State.EXCITING, State.EXCITING_AT_REST)


class CommandsAndFaults(RuleBasedStateMachine):
    """Whether the coils may be on is worked out here, from the commands that were accepted."""

    def __init__(self):
        super().__init__()
        self.bench = Bench()
        self.may_push = False
        self.latched = Fault.NONE

    def teardown(self):
        self.bench.close()

    @initialize(hz=st.sampled_from([0.0, 40.0]))
    def boot(self, hz):
        self.bench.hz = hz
        self.board = self.bench.connect(RIG)
        self.excite(at_rest=not hz)
        assert self.may_push

    def check_outputs(self, outputs):
        if not self.may_push:
            assert is_off(outputs).all()

    def attempt(self, command, *, then_may_push):
        """A command acts in the first pass of the main loop after it is sent."""
        self.bench.run(0.01)
        with contextlib.suppress(InputError, RigTripped):
            command()
            self.may_push = self.may_push if then_may_push is None else then_may_push
        self.check_outputs(self.bench.log()[2])

    @rule(at_rest=st.booleans())
    def excite(self, at_rest):
        self.attempt(lambda: self.board.excite(pushing(at_rest=at_rest)), then_may_push=True)

    @rule()
    def recover(self):
        """Without this, few runs would arm a second time."""
        self.bench.codes, self.bench.has_pulses = [0] * 4, True
        self.bench.input_pins, self.bench.has_strays = 0, False
        self.end("clear")
        self.check_outputs(self.bench.run(0.1)[1])
        self.excite(at_rest=not self.bench.hz)

    @rule(name=st.sampled_from(["stop", "measure", "clear", "configure", "hello"]))
    def end(self, name):
        board = self.board
        commands = {
            "configure": lambda: board.configure(RIG),
            "hello": lambda: board.connection.request("hello", session=board._session),
        }
        self.attempt(commands.get(name) or getattr(board, name), then_may_push=False)
        if name == "clear":
            self.latched = Fault.NONE

    @rule(speed=st.sampled_from([0.0, 100.0]))
    def drive(self, speed):
        self.attempt(lambda: self.board.drive(speed), then_may_push=None)

    @rule()
    def set_zero(self):
        self.attempt(lambda: self.board.set_zero([0, 0], [0, 0]), then_may_push=None)

    @rule(junk=st.binary(max_size=40))
    def garble(self, junk):
        self.bench.write(junk)

    @rule(
        change=st.sampled_from(
            [
                ("hz", 0.0),
                ("hz", 40.0),
                ("hz", 60.0),
                ("codes", [1600, 0, 0, 0]),
                ("codes", [0, 2047, 0, 0]),
                ("has_pulses", False),
                ("has_strays", True),
                ("input_pins", lockstep.LATE_TICK),
                ("input_pins", lockstep.DEAD_TICK),
            ]
        ),
        then_clear=st.booleans(),
    )
    def disturb(self, change, then_clear):
        setattr(self.bench, *change)
        if then_clear:
            self.check_outputs(self.bench.run(0.03)[1])
            self.end("clear")

    @rule(seconds=st.sampled_from([0.01, 0.12, 0.3]), heartbeat=st.booleans(), loop=st.booleans())
    def wait(self, seconds, heartbeat, loop):
        _, outputs = self.bench.run(seconds, heartbeat=heartbeat, main_loop=loop)
        self.check_outputs(outputs)
        # Only a command can switch the amplifiers on.
        assert (is_enabled(outputs)[1:] <= is_enabled(outputs)[:-1]).all()
        if (seconds > 0.25 and not heartbeat) or (seconds > 0.1 and not loop):
            assert not is_enabled(outputs)[-1]

    @invariant()
    def the_board_agrees(self):
        self.bench.run(0.01)
        status = self.board.status()
        if self.latched:
            assert status.fault == self.latched
        self.latched = status.fault
        assert self.may_push or status.state not in EXCITING
        self.may_push = status.state in EXCITING
        self.check_outputs(self.bench.log()[2])


TestCommandsAndFaults = CommandsAndFaults.TestCase
TestCommandsAndFaults.settings = settings(
    max_examples=30, stateful_step_count=30, phases=[Phase.generate]
)
