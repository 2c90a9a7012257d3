"""Time hsbalance on the problems in a file. Runs in hsbalance's own environment."""

import json
import sys
import time
import warnings

import hsbalance
import numpy as np


def main(path, repeats):
    warnings.simplefilter("ignore")
    data = np.load(path)
    influence, baseline = data["influence"], data["baseline"][:, None]
    alpha = hsbalance.Alpha()
    alpha.add(direct_matrix=influence)
    figures = {}
    for name, model in [("least squares", hsbalance.LeastSquares), ("min-max", hsbalance.Min_max)]:
        times = []
        for _ in range(repeats):
            wall, cpu = time.perf_counter(), time.process_time()
            weights = model(baseline, alpha).solve()
            times.append((time.process_time() - cpu, time.perf_counter() - wall))
        figures[name] = [*min(times), float(np.abs(baseline + influence @ weights).max())]
    print(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
