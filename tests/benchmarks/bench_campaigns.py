"""Slow-speed balancing over random plants, beside the plain lock-in. Name cases to pick them."""

import argparse
import contextlib
import os
import tempfile
import time
from collections import Counter
from pathlib import Path

from slowspin.cli.output import console
from slowspin.report.terminal import print_table
from slowspin.testing.campaign import Spread, process_pool, run_campaign
from tests.parametric import rigs
from tests.rigs import example

LARGE, SMALL = Spread(), Spread(unbalance_g_mm=(12, 36))


def published():
    return example("rig")


def at_5_khz():
    return {"tick_hz": 5000, **published()}


# The rig, the spread, the method and the number of plants.
CASES = {
    "large": (published, LARGE, "parametric", 30),
    "small": (published, SMALL, "parametric", 30),
    "calibrated-large": (rigs.calibrated, LARGE, "parametric", 30),
    "calibrated-small": (rigs.calibrated, SMALL, "parametric", 30),
    "lockin-large": (published, LARGE, "lockin", 30),
    "lockin-small": (published, SMALL, "lockin", 30),
    "lockin-calibrated-large": (rigs.calibrated, LARGE, "lockin", 30),
    "lockin-calibrated-small": (rigs.calibrated, SMALL, "lockin", 30),
    "small-5khz": (at_5_khz, SMALL, "parametric", 30),
    "one-coil": (rigs.one_coil, LARGE, "parametric", 10),
    "three-modes": (lambda: rigs.many_modes(3), LARGE, "parametric", 10),
    "four-modes": (lambda: rigs.many_modes(4), LARGE, "parametric", 5),
    "sweep": (published, LARGE, "sweep", 5),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        rig, spread, method, count = CASES[name]
        began, cpu = time.perf_counter(), sum(os.times()[:4])
        pool = (
            process_pool(arguments.workers) if arguments.workers > 1 else contextlib.nullcontext()
        )
        with tempfile.TemporaryDirectory() as folder, pool as executor:
            done = run_campaign(
                rigs.save(rig(), Path(folder) / "rig.toml"),
                method=method,
                seeds=range(1, count + 1),
                spread=spread,
                executor=executor,
            )
        print(f"-- {name}")
        print_table(console(), done.summary())
        for mode, *_ in done.summary().rows:
            beside = [100 * done.percentile(mode, share, of="lockin_error") for share in (50, 95)]
            print("mode {}: the lock-in of the same runs, {:.2f} / {:.2f}".format(mode, *beside))
        warned = Counter(code for outcome in done.outcomes for code in set(outcome.warnings))
        print(
            f"trips {done.trips}, failures {done.failures}, warnings {dict(warned)}; "
            f"{time.perf_counter() - began:.0f} s wall, {sum(os.times()[:4]) - cpu:.0f} s CPU",
            flush=True,
        )


if __name__ == "__main__":
    main()
