"""The search against best known values: search.py FOLDER [SET ...].

FOLDER holds the sets, each a folder of instances with one CSV of values. A schedule that beats both
the best known value and the one in best/ goes there. The search was tuned on samples of each set,
and `held out` is the ratio on the other files.
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple

import best

import batchshop


class Set(NamedTuple):
    folder: str
    seconds: float
    per_job: bool
    tuned_on: frozenset[int]  # rows of the CSV, from 0


SETS = {
    "long-lines": Set("public/long-lines", 0.05, True, frozenset({0, 7, 13, 18})),
    "parallel-stages": Set(
        "public/parallel-stages", 0.05, True, frozenset({0, 3, 5, 8, 10, 15, 18})
    ),
    "no-wait": Set("public/no-wait", 0.05, True, frozenset({0, 4, 5, 8, 11, 12, 14})),
    "setups": Set("public/setups", 0.05, True, frozenset({0, 1, 4, 10, 14, 18})),
    "sizes": Set("public/sizes", 0.05, True, frozenset({*range(1, 27, 3), *range(1, 27, 5)})),
    "large-shops": Set("cases/large-shops", 0.02, True, frozenset(range(10))),
    "tiny-shops": Set("cases/tiny-shops", 0.5, False, frozenset()),
    "chiang": Set("chiang", 0.01, True, frozenset(range(0, 486, 60))),
    "two-stage": Set("cases/two-stage", 0.5, False, frozenset(range(0, 30, 3))),
    "exact": Set(
        "exact", 1.0, False, frozenset({*range(0, 20, 3), *range(0, 20, 4), *range(1, 20, 2)})
    ),
}
# Published values are rounded to hundredths.
ROUNDING = 0.005


def run(folder: Path, name: str, seed: int) -> None:
    chosen = SETS[name]
    with next((folder / chosen.folder).glob("*.csv")).open() as file:
        rows = list(csv.DictReader(file))
    pairs, overrun = [], 0.0
    for row in rows:
        path = f"{chosen.folder}/{row['file']}"
        instance = batchshop.read(folder / path)
        limit = chosen.seconds * (len(instance.jobs) if chosen.per_job else 1)
        objective, known = row.get("objective"), float(row.get("best_known") or row["optimum"])
        result = batchshop.solve(instance, objective=objective, time_limit=limit, seed=seed)
        pairs.append((result.objective, known))
        overrun = max(overrun, result.seconds / limit - 1)
        if result.objective < known - ROUNDING:
            best.keep(name, path, objective, known, result)
    held_out = [pair for row, pair in enumerate(pairs) if row not in chosen.tuned_on]
    gaps = [value / known - 1 for value, known in pairs if known]
    print(
        f"{name}: {len(pairs)} files, ratio {ratio(pairs)}, held out {ratio(held_out)}, "
        f"{sum(v < k - ROUNDING for v, k in pairs)} better, "
        f"{sum(v > k + ROUNDING for v, k in pairs)} worse, "
        f"gap {sum(gaps) / len(gaps):.2%} on average and {max(gaps):.1%} at worst, "
        f"overrun {overrun:.1%}",
        flush=True,
    )


def ratio(pairs: list[tuple[float, float]]) -> str:
    return f"{sum(v for v, _ in pairs) / sum(k for _, k in pairs):.4f}" if pairs else "none"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}; all that are there")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for each in given.sets or [
        name for name in SETS if (given.folder / SETS[name].folder).is_dir()
    ]:
        run(given.folder, each, given.seed)
