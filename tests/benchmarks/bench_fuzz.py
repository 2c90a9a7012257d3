"""A million random or mutated frames into each decoder: no crash, no hang, no growth in memory."""

import os
import time

from slowspin.sim.interpreter import find_micropython
from tests.link.fuzzing import fuzz_firmware, fuzz_host

FRAMES = 1_000_000


def report(name, unit, run):
    wall, cpu = time.monotonic(), sum(os.times()[:4])
    survival = run()
    half = len(survival.memory) // 2
    print(
        f"{name}: {FRAMES:,} frames, {survival.accepted:,} acted on; most memory in use "
        f"{max(survival.memory[:half]):,} {unit} in the first half, "
        f"{max(survival.memory[half:]):,} in the second; "
        f"{sum(os.times()[:4]) - cpu:.0f} s CPU, {time.monotonic() - wall:.0f} s wall",
        flush=True,
    )
    assert survival.growth < 0.05


def main():
    interpreter = find_micropython()
    assert interpreter, "MicroPython is missing: run `slowspin setup`"
    report("firmware", "bytes", lambda: fuzz_firmware(interpreter, FRAMES, seed=7, timeout_s=1800))
    report("host", "blocks", lambda: fuzz_host(FRAMES, seed=7))


if __name__ == "__main__":
    main()
