"""Time whole `batchshop` processes: with the kernels cached, and once with an empty cache.

python benchmarks/startup.py [--runs 10]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

JOBS, FAMILIES = 250, 5
SHOP = ["--machines", "3,5", "--batch-size", "4,8"]
WARM = [
    ["--help"],
    ["solve", "lots.csv", *SHOP, "--method", "iterative_batc", "--output", "plan.csv"],
]
COLD = ["solve", str(Path(__file__).resolve().parents[1] / "examples" / "furnace.csv"), *SHOP]


def job_table() -> str:
    rng = random.Random(0)
    times = [rng.choices([5, 10, 15, 20], k=2) for _ in range(FAMILIES)]
    lines = ["job,family,release,due,weight,p1,p2"]
    for job in range(JOBS):
        family, release = job % FAMILIES, rng.uniform(0, 150)
        p1, p2 = times[family]
        due = release + 1.5 * (p1 + p2)
        lines.append(f"L{job},F{family},{release:.2f},{due:.2f},{rng.random():.2f},{p1},{p2}")
    return "\n".join(lines)


def seconds(arguments: list[str], folder: str, **variables: str) -> float:
    command, environment = [sys.executable, "-m", "batchshop", *arguments], os.environ | variables
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lots.csv").write_text(job_table())
        for arguments in WARM:
            seconds(arguments, folder)  # fills the kernel cache
            # Other work on the machine only ever adds time.
            least = min(seconds(arguments, folder) for _ in range(runs))
            print(f"{least:.2f} s  batchshop {' '.join(arguments)}")
        first = seconds(COLD, folder, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
        print(f"{first:.2f} s  the first solve of the furnace example, with an empty cache")


if __name__ == "__main__":
    main()
