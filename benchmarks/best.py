"""Check the schedules that beat best known values: best.py FOLDER, the folder of search.py.

Each set's are in best/SET.json.xz, by file: the objective, the value, the value that it beats, and
the start and the machine of each [stage, job].
"""

import json
import lzma
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

import batchshop

FOLDER = Path(__file__).with_name("best")


def read(path: Path) -> dict[str, Any]:
    return json.loads(lzma.decompress(path.read_bytes()))["schedules"] if path.exists() else {}


def keep(
    name: str, file: str, objective: str | None, known: float, result: batchshop.Result
) -> None:
    """Store a schedule, unless one as good is there."""
    path = FOLDER / f"{name}.json.xz"
    kept = read(path)
    if file in kept and kept[file]["value"] <= result.objective:
        return
    starts = [[_short(start) for start in stage] for stage in result.schedule.start.tolist()]
    kept[file] = {"objective": objective, "value": result.objective, "beats": known}
    kept[file] |= {"start": starts, "machine": result.schedule.machine.tolist()}
    text = json.dumps(
        {"version": 1, "schedules": dict(sorted(kept.items()))}, separators=(",", ":")
    )
    FOLDER.mkdir(exist_ok=True)
    path.with_suffix(".part").write_bytes(lzma.compress(text.encode()))
    path.with_suffix(".part").replace(path)


def _short(start: float) -> float | None:
    return None if math.isnan(start) else int(start) if start.is_integer() else start


def main(folder: Path) -> int:
    wrong = 0
    for path in sorted(FOLDER.glob("*.json.xz")):
        kept = read(path)
        for file, entry in kept.items():
            instance = batchshop.read(folder / file)
            schedule = batchshop.Schedule(
                instance, np.array(entry["start"], float), entry["machine"]
            )
            value = batchshop.check(instance, schedule, entry["objective"])
            if not math.isclose(value, entry["value"], abs_tol=1e-9) or value >= entry["beats"]:
                print(f"{file}: {value} is stored as {entry['value']}, to beat {entry['beats']}")
                wrong += 1
        print(f"{path.name}: {len(kept)} schedules checked")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
