import struct

import pytest

from slowspin_firmware import codec, head_steps
from tests.arm.heads_on_arm import run_both


@pytest.mark.parametrize(
    ("activity", "positions"),
    [(codec.HEADS_MOVING, (711, 9, 0, -4)), (codec.HEADS_HOMING, (4, 7, -3, 2))],
)
def test_the_heads_interrupt_is_the_same_on_arm_and_leaves_the_ticks_memory_alone(
    activity, positions
):
    on_arm, in_python, counts = run_both(activity)
    assert on_arm == in_python
    words = struct.unpack(f"<{head_steps.WORDS}i", on_arm[-1][1])
    assert words[head_steps.AXES :: head_steps.AXIS_WORDS][:4] == positions
    assert words[head_steps.ACTIVITY] == codec.HEADS_STILL
    assert max(counts) < 1500
