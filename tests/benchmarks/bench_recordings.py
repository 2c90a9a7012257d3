"""Time and memory of `slowspin phasor` on long WAV files, as a whole process; its accuracy."""

import json
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from slowspin.signals import analyse
from tests.signals.synthetic import Spin, errors

RATE_HZ = 51200


def write_wav(path, minutes, bits):
    """Three probes at 0.3@40, and a tachometer, at 3000 rpm with 5 % of drift."""
    width, frames = bits // 8, round(minutes * 60 * RATE_HZ)
    size, code = 4 * width * frames, 3 if bits == 32 else 1
    with path.open("wb") as file:
        file.write(struct.pack("<4sI8sI", b"RIFF", size + 36, b"WAVEfmt ", 16))
        file.write(struct.pack("<HHIIHH", code, 4, RATE_HZ, 4 * width * RATE_HZ, 4 * width, bits))
        file.write(struct.pack("<4sI", b"data", size))
        for start in range(0, frames, RATE_HZ):
            times = np.arange(start, start + RATE_HZ) / RATE_HZ
            turns = 50 * (times + 0.5 * np.sin(0.1 * times))
            probe = 0.3 * np.cos(2 * np.pi * turns - np.radians(40))
            block = np.column_stack((probe, probe, probe, 0.8 * (turns % 1 < 0.1)))
            codes = block.astype("<f4") if bits == 32 else (block * 2 ** (bits - 1)).astype("<i4")
            file.write(codes.reshape(-1, 1).view(np.uint8)[:, :width].tobytes())


def measure(label, path):
    command = [sys.executable, "-m", "slowspin", "phasor", path, "--tach", "4", "--orders", "1-3"]
    started = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    answer = json.load(process.stdout)
    usage = os.wait4(process.pid, 0)[2]
    first = answer.get("channels", [None])[0]
    said = f"{first['amplitude']:.5f}@{first['phase']:.3f}" if first else answer["error"]
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{label:22} {time.perf_counter() - started:5.2f} s wall "
        f"{usage.ru_utime + usage.ru_stime:5.2f} s CPU {mebibytes:4.0f} MiB  "
        f"{said.removeprefix(f'{path}: ')[:40]}"
    )


def worst_errors(cases=400):
    """Random recordings with 5 % of drift, and 3 % each of extra and missing pulses."""
    random, found = np.random.default_rng(0), []
    for seed in range(cases):
        spin = Spin(random.uniform(10, 60), random.choice([5120, 25600]), 8.0, drift=0.05)
        tach = spin.pulses(random.uniform(0.02, 0.9), extra=0.03, missing=0.03, seed=seed)
        lag = random.uniform(0, 360)
        probe = 20 + spin.wave(1, lag) + spin.wave(0.5, 0, 2) + random.normal(0, 0.05, len(tach))
        analysis = analyse(spin.channel(tach), [spin.channel(probe)])
        found.append(errors(analysis.channels[0].phasor, 1, lag))
    percent, degrees = np.max(found, axis=0)
    print(f"worst of {cases} synthetic recordings: {percent:.2f} %, {degrees:.2f} degrees")


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.wav"
        for minutes, bits in ((2.5, 16), (5, 16), (10, 16), (20, 16), (10, 24), (10, 32)):
            write_wav(path, minutes, bits)
            measure(f"{minutes:g} min, {bits}-bit", path)
        for label, size in (("cut short", 2**27), ("past the limit", 2**32 + 1), ("empty", 0)):
            os.truncate(path, size)
            measure(label, path)
    worst_errors()


if __name__ == "__main__":
    main()
