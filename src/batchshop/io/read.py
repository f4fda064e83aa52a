"""Read an instance from a file."""

import json
from pathlib import Path

from batchshop.problem.instance import Instance, Job, Stage


def read(path: str | Path) -> Instance:
    text = Path(path).read_text()
    if Path(path).suffix == ".json":
        data = json.loads(text)
        stages = [Stage(**stage) for stage in data["stages"]]
        return Instance(stages, data["families"], [Job(**job) for job in data["jobs"]])
    words = iter(text.split())
    machines, size, batch_size, count = (int(next(words)) for _ in range(4))
    families = {f"F{index + 1}": [float(next(words))] for index in range(count)}
    jobs = [
        Job(f"J{index + 1}", f"F{index // size + 1}", *(float(next(words)) for _ in range(3)))
        for index in range(count * size)
    ]
    return Instance([Stage(machines, batch_size)], families, jobs)
