"""Compare the dispatching methods with a folder's expected.csv: expected.py FOLDER."""

import csv
import sys
from pathlib import Path

import batchshop

METHODS = ("edd", "fifo", "atc", "batc", "iterative_batc")
TOLERANCE = 1e-5


def main(folder: Path) -> int:
    differences = []
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        instance = batchshop.read((folder / next(iter(row.values()))).with_suffix(".json"))
        differences += [
            abs(batchshop.solve(instance, method).objective - float(row[method]))
            for method in METHODS
        ]
    print(f"{len(differences)} values; the largest difference is {max(differences):.1e}")
    return int(max(differences) > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
