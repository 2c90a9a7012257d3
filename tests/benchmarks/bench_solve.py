"""The solvers' speed, beside hsbalance if given, and `slowspin solve` as a whole process."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from slowspin.balancing import least_squares, min_max
from slowspin.files.examples import examples
from tests.balancing.jobs import known_job, random_complex, write
from tests.balancing.published import FOILES, FOILES_BASELINE

REPEATS = 5


def problems():
    yield FOILES, FOILES_BASELINE
    rng = np.random.default_rng(0)
    for readings, planes in [(100, 20), (500, 50)]:
        yield random_complex(rng, readings, planes), random_complex(rng, readings)


def fastest(action, cpu_clock=time.process_time):
    times = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), cpu_clock()
        action()
        times.append((cpu_clock() - cpu, time.perf_counter() - wall))
    return min(times)


def compare(folder, python):
    print(
        "size    method         CPU ms  wall ms        peak | "
        "hsbalance CPU ms  wall ms        peak  ratio"
    )
    for influence, baseline in problems():
        theirs = {}
        if python:
            np.savez(folder / "problem.npz", influence=influence, baseline=baseline)
            script = Path(__file__).with_name("hsbalance_solvers.py")
            command = [python, script, folder / "problem.npz", str(REPEATS)]
            theirs = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        for name, solver in [("least squares", least_squares), ("min-max", min_max)]:
            cpu, wall = fastest(lambda: solver(influence, baseline))  # noqa: B023
            size, peak = "{}x{}".format(*influence.shape), solver(influence, baseline).peak
            line = f"{size:8}{name:13}{1e3 * cpu:8.2f}{1e3 * wall:9.2f}{peak:12.7f} |"
            if theirs:
                other_cpu, other_wall, other_peak = theirs[name]
                line += f"{1e3 * other_cpu:17.2f}{1e3 * other_wall:9.2f}{other_peak:12.7f}"
                line += f"{other_cpu / cpu:7.1f}"
            print(line)


def whole_process(folder):
    # An installed package has its bytecode; this keeps it out of the source tree.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}

    def children():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    starter = write(folder, examples()["job.toml"])
    large = write(folder, known_job(*list(problems())[-1]), "large.toml")
    too_large = write(folder, "".join(f'[[planes]]\nname = "{n}"\n' for n in range(101)), "no.toml")
    for label, arguments, code in [
        ("two planes", [starter], 0),
        ("two planes, min-max", [starter, "--method", "min-max"], 0),
        ("500x50, --json", [large, "--json"], 0),
        ("101 planes, refused", [too_large], 2),
    ]:

        def solve(arguments=arguments, code=code):
            command = [sys.executable, "-m", "slowspin", "solve", *arguments]
            assert subprocess.run(command, env=environment, capture_output=True).returncode == code

        cpu, wall = fastest(solve, children)
        print(f"slowspin solve, {label}: {cpu:.2f} s CPU, {wall:.2f} s wall")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hsbalance-python", help="an interpreter that has hsbalance 0.5.5")
    python = parser.parse_args().hsbalance_python
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), python)
        if not python:
            print("No --hsbalance-python, so the comparison is skipped.")
        whole_process(Path(folder))


if __name__ == "__main__":
    main()
