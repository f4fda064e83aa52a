"""Time whole `batchshop` processes with a warm kernel cache. Exits with 1 if a target is missed.

python benchmarks/startup.py [--runs 10]
"""

import random
import subprocess
import sys
import sysconfig
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

BATCHSHOP = Path(sysconfig.get_path("scripts")) / "batchshop"
JOBS, FAMILIES = 250, 5
TARGETS = {  # seconds
    "--help": 0.3,
    "solve lots.csv --machines 3,5 --batch-size 4,8 --method iterative_batc --output plan.csv": 2,
}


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


def seconds(command: str, folder: str) -> float:
    began = time.perf_counter()
    subprocess.run([BATCHSHOP, *command.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    runs, missed = parser.parse_args().runs, False
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lots.csv").write_text(job_table())
        for command, target in TARGETS.items():
            seconds(command, folder)  # fills the kernel cache
            # Other work on the machine only ever adds time.
            least = min(seconds(command, folder) for _ in range(runs))
            print(f"{least:.2f} s (target {target} s)  batchshop {command}")
            missed |= least >= target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
