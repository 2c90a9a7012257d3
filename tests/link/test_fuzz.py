"""A seeded sample of what tests/benchmarks/bench_fuzz.py does a million times."""

from slowspin.sim.interpreter import CPYTHON
from tests.link.fuzzing import fuzz_firmware, fuzz_host
from tests.rigs import micropython


def test_the_host_survives_hostile_frames():
    survival = fuzz_host(20_000, seed=1)
    assert survival.accepted > 2000
    assert survival.growth < 0.001


def test_the_firmware_survives_hostile_frames():
    survival = fuzz_firmware(micropython(), 20_000, seed=1, timeout_s=300)
    assert survival.accepted > 2000
    # The guest of lock-step mode and the link's queues come and go.
    assert survival.growth < 0.1


def test_the_firmware_survives_them_under_cpython_too():
    assert fuzz_firmware(CPYTHON, 4000, seed=2, timeout_s=300).accepted > 400
