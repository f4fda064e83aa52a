"""Time each constructive method, at one look-ahead, on 1,000 and on 10,000 jobs."""

from statistics import median

import numpy as np
import pandas as pd

from batchshop import Instance, Job, Stage, solve

METHODS = ("edd", "fifo", "random", "atc", "batc", "iterative_batc", "wait_batc")
SIZES = (1_000, 10_000)
SHOPS = 9
# For each case: whether every job has a family of its own, and how far the releases are spread.
CASES = {
    "spread": (False, 0.5),
    "at once": (False, 0),
    "a family each": (True, 0.5),
    "a family each, at once": (True, 0),
}


def shop(seed: int, jobs: int, own_family: bool, release_factor: float) -> Instance:
    rng, families = np.random.default_rng(seed), jobs if own_family else 5
    times = rng.choice([5.0, 10.0, 15.0, 20.0], (families, 2))
    lots = []
    for job in range(jobs):
        release = rng.uniform(0, release_factor * jobs * 2)
        due = release + 1.5 * times[job % families].sum()
        lots.append(Job(f"J{job}", f"F{job % families}", release, due, rng.random()))
    named = {f"F{family}": row for family, row in enumerate(times.tolist())}
    return Instance([Stage(3, 4), Stage(5, 4)], named, lots)


def milliseconds(jobs: int, case: tuple[bool, float]) -> dict[str, float]:
    """The median over several shops, since the count of passes differs from one to the next."""
    shops = [shop(seed, jobs, *case) for seed in range(SHOPS)]
    return {
        method: 1000 * median(solve(each, method, look_ahead=2).seconds for each in shops)
        for method in METHODS
    }


def main() -> None:
    for name, case in CASES.items():
        table = pd.DataFrame({jobs: milliseconds(jobs, case) for jobs in SIZES})
        print(f"\n{name} (milliseconds)")
        print(table.assign(growth=table[SIZES[1]] / table[SIZES[0]]).round(1))


if __name__ == "__main__":
    main()
