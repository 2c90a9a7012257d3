"""Each fault's reaction time on the model of the chip, and the main loop's load on the link."""

import math

import numpy as np

from slowspin.core.law import CoilLaw, ControlLaw
from slowspin_protocol import lockstep
from tests.arm.unix_port import ModelBoard
from tests.supervisor.bench import SHAFT_HZ, TICK_S, Bench, guarded_rig, is_enabled, pushing

CAUSES = [
    {"codes": [1600, 0, 0, 0]},
    {"codes": [2047, 0, 0, 0]},
    {"hz": 52.0},
    {"has_pulses": False},
    {"has_strays": True},
    {"input_pins": lockstep.LATE_TICK},
    {"input_pins": lockstep.DEAD_TICK},
    {"heartbeat": False},
    {"main_loop": False},
]
PHASES = 5


def reaction(cause, phase):
    """The fault, and the ticks from its cause until the enable pin is low."""
    with Bench(ModelBoard()) as bench:
        board = bench.connect()
        board.excite(pushing())
        bench.run(0.01 * (phase + 1))
        options = {key: value for key, value in cause.items() if not hasattr(bench, key)}
        vars(bench).update({} if options else cause)
        _, outputs = bench.run(0.3 if options else 0.1, **options)
        bench.run(0.02)
        return board.status().fault, int(np.argmin(is_enabled(outputs))) + 1


def link_load(probes, capture):
    """Bytes of telemetry for each second of pumping."""
    law = ControlLaw(coils=(CoilLaw(trial=1.0),) * 2, response_frequency=math.tau * 29)
    with Bench() as bench:
        board = bench.connect(guarded_rig(probes))
        board.excite(law)
        board.command("capture", ticks=100_000 * capture)
        bench.read(bench.in_waiting)
        bench.run(2.0)
        return bench.in_waiting / 2


def main():
    for cause in CAUSES:
        fault, ticks = max(reaction(cause, phase) for phase in range(PHASES))
        turns = ticks * TICK_S * cause.get("hz", SHAFT_HZ)
        print(
            f"{fault.label:22} {ticks:5} ticks, {ticks * TICK_S * 1000:6.1f} ms, {turns:5.2f} turns"
        )
    for probes, capture in ((2, False), (4, False), (4, True)):
        rate = link_load(probes, capture)
        print(f"{probes} probes{', raw capture' * capture}: {rate:.0f} bytes a second")


if __name__ == "__main__":
    main()
