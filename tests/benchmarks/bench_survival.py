"""The example job with one trim: on lossy links, and killed within each of its steps."""

import contextlib
import random
import tempfile
import time
from pathlib import Path

from tests.link.examples import LOSSY_LINK, PLANT, RIG, changed, errors, leftovers
from tests.link.killing import LastingRig, balance_killed_at_every_step, stored_steps


def accuracy(result):
    found, left = (" and ".join(f"{e:.2%}" for e in f(result)) for f in (errors, leftovers))
    armed = max(mode["measuring_s"] for mode in result["modes"])
    return f"as found off by {found}; {left} left after the trim; {armed:.1f} s armed a mode"


def killed(folder):
    journal = folder / "killed.jsonl"
    with contextlib.closing(LastingRig(PLANT)) as rig:
        result, kills = balance_killed_at_every_step(
            rig, RIG, journal, "--trims", 1, random=random.Random(2), speed_spread=0.02
        )
    steps = len(stored_steps(journal))
    return f"killed {kills} times in {steps} steps, none lost or repeated: {accuracy(result)}"


def lossy(folder, share, seed):
    plant = changed(
        PLANT, folder, ("seed = 1", f"seed = {seed}"), add=LOSSY_LINK.format(share=share)
    )
    with contextlib.closing(LastingRig(plant)) as rig:
        code, result = rig.balance(RIG, "--trims", 1, "--journal", folder / f"{share}-{seed}.jsonl")
    spoiled = " and ".join(
        f"{cable.dropped + cable.corrupted}/{cable.frames}"
        for cable in (rig.sim.to_board, rig.sim.to_host)
    )
    outcome = result["error"] if code else accuracy(result)
    return (
        f"{share:.0%} dropped and {share:.0%} corrupted, seed {seed} ({spoiled} frames): {outcome}"
    )


def main():
    runs = [
        (killed,),
        *((lossy, 0.01, seed) for seed in (1, 2, 3)),
        (lossy, 0.02, 1),
        (lossy, 0.05, 1),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for run, *arguments in runs:
            cpu = time.process_time()
            print(
                run(Path(folder), *arguments),
                f"[{time.process_time() - cpu:.0f} s CPU]",
                flush=True,
            )


if __name__ == "__main__":
    main()
