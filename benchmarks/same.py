"""Fail unless two results folders hold the same instances and runs, times aside: same.py A B."""

import sys
from pathlib import Path

import pandas as pd

TABLES = ("instances", "jobs", "runs", "best")


def numbers(path: Path) -> pd.DataFrame:
    table = pd.read_parquet(path)
    return table.drop(columns=table.filter(like="seconds").columns)


def main(one: Path, other: Path) -> None:
    studies = [path.parent.name for path in one.glob("*/runs.parquet")]
    if not studies:
        sys.exit(f"{one} holds no results")
    for study in studies:
        for name in TABLES:
            tables = [numbers(folder / study / f"{name}.parquet") for folder in (one, other)]
            pd.testing.assert_frame_equal(*tables, check_exact=True)
            print(f"{study}: the same {len(tables[0]):,} rows of {name}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
