"""Every mistake against every live method, and the false alarms of healthy runs."""

import argparse
import json
import time
import traceback
from collections import Counter
from pathlib import Path

import numpy as np

from tests.procedures.steps.mistakes import JOB_S, MISTAKES, NAMED, healthy_case, mistaken_case

SEEDS, FIRST_FRESH_SEED = range(1, 6), 1001
HEALTHY_RUNS = 100
_HEALTHY_METHODS = (*("parametric", "lockin", "influence") * 3, "fitted")


def cases(methods):
    """Seed by seed, so that a run that is cut short has still seen every mistake."""
    for seed in SEEDS:
        for name, mistake in MISTAKES.items():
            yield from ((name, method, seed) for method in methods if method in mistake.methods)
        for run in range(seed - 1, HEALTHY_RUNS, len(SEEDS)):
            method = _HEALTHY_METHODS[run // len(SEEDS) % len(_HEALTHY_METHODS)]
            if method in methods:
                yield "healthy", method, 100 + run


def fresh_cases(methods, count):
    """The mistakes that are hardest to see, with seeds that had no part in making the checks."""
    for seed in range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + count):
        for name, mistake in MISTAKES.items():
            if "third mode" in name or "weight 30°" in name or "weights 30°" in name:
                yield from ((name, method, seed) for method in methods if method in mistake.methods)


def report(done):
    for name in MISTAKES:
        for method in JOB_S:
            ends = [end for (n, m, _), end in done.items() if (n, m) == (name, method)]
            counts = {k: dict(Counter(end[k] for end in ends)) for k in ("trim", "no trim")}
            if ends:
                print(f"{name}, {method}: one trim {counts['trim']}; none {counts['no trim']}")
    ends = [end for (name, _, _), end in done.items() if name != "healthy"]
    for key in ("trim", "no trim"):
        print(f"All {len(ends)} runs, {key}: {dict(Counter(end[key] for end in ends))}")
    named = [end for end in ends if end["trim"] == NAMED]
    warned = [end for end in named if not end["stopped"]]
    print(
        f"Of {len(named)} named with a trim, {sum(end['named first'] for end in named)} were named "
        f"first. {len(warned)} only warned, and {sum(end['covered'] for end in warned)} of those "
        "were covered too."
    )
    for methods in (*([method] for method in JOB_S), JOB_S):
        healthy = [end for (n, m, _), end in done.items() if n == "healthy" and m in methods]
        if finished := [end for end in healthy if "stopped" not in end]:
            print(
                f"Healthy, {', '.join(methods)}: {len(healthy)} runs, "
                f"{len(healthy) - len(finished)} stopped, "
                f"{sum(bool(end['warnings']) for end in finished)} warned, "
                f"{sum(end['covered'] for end in finished)} covered; the widest circle is "
                f"{100 * np.median([end['width'] for end in finished]):.1f} % of the largest weight"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="keep each case's end here, and go on from it")
    parser.add_argument("--seconds", type=float, default=np.inf, help="stop after about this long")
    parser.add_argument("--methods", nargs="+", default=list(JOB_S))
    parser.add_argument("--fresh", type=int, default=0, help="run this many fresh seeds instead")
    options = parser.parse_args()
    methods = options.methods
    lines = options.cache.read_text() if options.cache and options.cache.exists() else ""
    done = {tuple(case): end for case, end in map(json.loads, lines.splitlines())}
    wanted = list(fresh_cases(methods, options.fresh) if options.fresh else cases(methods))
    began, waiting = time.monotonic(), [case for case in wanted if case not in done]
    crashes = []
    while waiting and time.monotonic() - began < options.seconds:
        name, method, seed = case = waiting.pop(0)
        try:
            done[case] = healthy_case(method, seed) if name == "healthy" else mistaken_case(*case)
        except Exception:  # one crash must not cost the rest; the case counts as left
            crashes.append(case)
            traceback.print_exc()
            continue
        if options.cache:
            with options.cache.open("a") as file:
                print(json.dumps([case, done[case]]), file=file)
    report({case: done[case] for case in wanted if case in done})
    print(f"{len(waiting)} cases are left, and these crashed: {crashes}")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
