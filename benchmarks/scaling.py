"""Time each constructive method, at one look-ahead, on 1,000 and on 10,000 jobs."""

import numpy as np
import pandas as pd

from batchshop import Instance, Job, Stage, solve

METHODS = ("edd", "fifo", "random", "atc", "batc", "iterative_batc", "wait_batc")
SIZES = (1_000, 10_000)
REPEATS = 5


def shop(jobs: int, families: int, release_factor: float) -> Instance:
    rng = np.random.default_rng(0)
    times = rng.choice([5.0, 10.0, 15.0, 20.0], (families, 2))
    lots = []
    for job in range(jobs):
        release = rng.uniform(0, release_factor * jobs * 2)
        due = release + 1.5 * times[job % families].sum()
        lots.append(Job(f"J{job}", f"F{job % families}", release, due, rng.random()))
    named = {f"F{family}": row for family, row in enumerate(times.tolist())}
    return Instance([Stage(3, 4), Stage(5, 4)], named, lots)


def milliseconds(instance: Instance, method: str) -> float:
    return 1000 * min(solve(instance, method, look_ahead=2).seconds for _ in range(REPEATS))


def main() -> None:
    cases = {
        "spread": [shop(jobs, 5, 0.5) for jobs in SIZES],
        "at once": [shop(jobs, 5, 0) for jobs in SIZES],
        "a family each": [shop(jobs, jobs, 0.5) for jobs in SIZES],
        "a family each, at once": [shop(jobs, jobs, 0) for jobs in SIZES],
    }
    for name, shops in cases.items():
        table = pd.DataFrame(
            [[milliseconds(each, method) for each in shops] for method in METHODS], METHODS, SIZES
        )
        print(f"\n{name} (milliseconds)")
        print(table.assign(growth=table[SIZES[1]] / table[SIZES[0]]).round(1))


if __name__ == "__main__":
    main()
