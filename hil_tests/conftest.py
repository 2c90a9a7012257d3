"""Every test here is safe on a real board: whatever arms a coil runs in lock-step."""

import math

import pytest

from slowspin.core import CoilLaw, ControlLaw


@pytest.fixture
def spinning(slowspin_loop):
    """The example rig at 8 Hz, its keyphasor locked."""
    loop = slowspin_loop()
    loop.sim.drive.set_speed(math.tau * 8, math.inf)
    loop.board.wait(0.6)
    return loop


@pytest.fixture
def trial():
    return ControlLaw(coils=(CoilLaw(trial=1), CoilLaw(trial=1)))


@pytest.fixture
def armed(spinning, trial):
    """The same, with one newton on each coil."""
    spinning.board.excite(trial)
    spinning.board.wait(0.05)
    return spinning
