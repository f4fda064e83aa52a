"""Time Snakemake from empty results, and each step from its logs: study.py FOLDER [ARGUMENT ...].

FOLDER must be new. The arguments go to `snakemake --cores 8`. The same run then builds its
analysis and report again, which is timed apart.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

ANALYSIS = ("best", "example", "tables", "anova", "statistics")
USAGE = re.compile(r"^(\w+): ([\d.]+) s, (\d+) MB at the peak$", re.MULTILINE)


def seconds(folder: Path, *arguments: str) -> float:
    command = [sys.executable, "-m", "snakemake", "--cores", "8", "--quiet", "all", *arguments]
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True)
    return time.perf_counter() - began


def usage(folder: Path) -> pd.DataFrame:
    logs = (log.read_text() for log in folder.glob("results*/**/*.log"))
    rows = [(step, float(s), int(mb)) for log in logs for step, s, mb in USAGE.findall(log)]
    steps = pd.DataFrame(rows, columns=["step", "seconds", "mb"]).groupby("step")
    return steps.agg(jobs=("mb", "size"), most_seconds=("seconds", "max"), most_mb=("mb", "max"))


def main(folder: Path, *arguments: str) -> None:
    folder.mkdir(parents=True)
    init = [sys.executable, "-m", "batchshop", "init", str(folder)]
    subprocess.run(init, check=True, stdout=subprocess.DEVNULL)
    print(f"from empty results: {seconds(folder, *arguments):.0f} s")
    print(usage(folder), flush=True)
    print(f"analysis and report: {seconds(folder, *arguments, '--forcerun', *ANALYSIS):.0f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
