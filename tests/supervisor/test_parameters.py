"""The board refuses each bad parameter itself, whatever the host has let through."""

import pytest

from slowspin.core.errors import InputError
from slowspin.core.motor import Motor
from slowspin.link import State, scaling
from tests.supervisor.bench import Bench, guarded_rig, is_off, pushing

RIG = guarded_rig(motor=Motor(full_speed=600, ramp=60))
GOOD = {
    "configure": scaling.configure_fields(RIG),
    "set_zero": scaling.zero_fields(RIG, [0, 0], [0, 0]),
    "measure": {"block_ticks": 400},
    "excite": scaling.law_fields(RIG, pushing()),
    "motor": scaling.motor_fields(RIG, 100.0, None),
}
BAD = {
    "configure": {
        "tick_hz": [999, 20001],
        "probe_count": [0, 5],
        "coil_count": [3],
        "probe_channels": [[0, 4, 0, 0], [1, 1, 0, 0]],
        "coil_channels": [[0, 2], [1, 1]],
        "trip_codes": [[0, 1, 0, 0], [1, 4096, 0, 0]],
        "limit_codes": [[0, 2048]],
        "max_shaft_step": [2**27 + 1],
        "keyphasor_source": [3],
        "keyphasor_falling": [2],
        "rated_codes": [[1, 0], [2048, 1]],
        "thermal_seconds": [[1, 0], [3601, 1]],
        "saturation_ms": [49, 10001],
    },
    "set_zero": {"runout_cos": [[16385, 0, 0, 0]], "runout_sin": [[0, -16385, 0, 0]]},
    "measure": {"block_ticks": [99, 8193]},
    "excite": {
        "response_step": [1, 2**27 + 1],
        "synthetic_step": [2**27 + 1],
        "pump_phase": [2**30],
        "blend_phase": [2**32 - 1],
        "envelope_ticks": [0, 8193],
        "shifts": [[3, 10], [10, 31]],
        "weights": [[0, 0, 0, 0, 9000, -9000, 0, 0]],
        "pumps": [[0, 16385]],
        "blends": [[-16385, 0]],
        "cubics": [[0, -32768]],
    },
    "motor": {
        "target_step": [GOOD["configure"]["max_shaft_step"]],
        "ramp_step": [0, 2**31],
        "full_step": [0, GOOD["motor"]["target_step"] - 1, 2**30],
        "time_constant_ms": [0, 60001],
        "start_duty": [16384],
        "max_duty": [0, 16385],
        "pwm_hz": [0, 40001],
    },
}


@pytest.mark.parametrize("command", BAD)
def test_a_bad_value_is_refused_by_name_and_changes_nothing(command):
    with Bench() as bench:
        board = bench.connect(RIG)
        for field, values in BAD[command].items():
            for value in values:
                with pytest.raises(
                    InputError,
                    match=f"refused.*{field.removeprefix('pump_').removeprefix('blend_')}",
                ):
                    board.command(command, **GOOD[command] | {field: value})
        status = board.status()
        assert (status.state, status.motor_duty) == (State.MEASURING, 0)
        assert is_off(bench.log()[2]).all()
        board.command(command, **GOOD[command])
