"""ARM instructions in the shipped tick, from the timer's overflow to the return."""

from tests.arm.worst_case import usual_tick, worst_tick

SEEDS = 60


def main():
    for probes in (4, 2):
        bound, seen = worst_tick(probes, SEEDS)
        print(
            f"{probes} probes, 2 coils: usually {usual_tick(probes)}, longest seen {seen}, "
            f"longest path {bound}"
        )
    print(f"{bound} instructions per tick")


if __name__ == "__main__":
    main()
