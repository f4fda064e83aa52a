"""Hand tasks to Snakemake's jobs, and make it run those whose outputs are not current.

An order is a file that holds a task, and it is an input of that task's job. The order of a stale
task is written anew, so that it is newer than the outputs. That of a current task is `ancient`.
"""

import os
import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from batchshop.io.atomic import replacing
from batchshop.pipeline.planning.plan import Plan
from batchshop.pipeline.planning.tasks import Report, Task
from batchshop.pipeline.recipe import fingerprint
from batchshop.pipeline.storage.stamps import carries

FOLDER = Path(".snakemake/batchshop")
KEPT_SECONDS = 30 * 86_400


def stale(plans: Iterable[Plan], report: Report) -> list[Task]:
    """The parts behind current results need not be current, or be there at all."""
    found: list[Task] = []
    for plan in plans:
        if not _is_current(plan.collect):
            parts = [*plan.generate, *plan.solve]
            found += [task for task in parts if not _is_current(task)]
            found += [plan.collect, plan.analyse]
        elif not _is_current(plan.analyse):
            found.append(plan.analyse)
    return [*found, report] if found or not _is_current(report) else []


def path_of(task: Task) -> Path:
    return FOLDER / f"{task.step}-{fingerprint(task.key, str(task.outputs[0]))}.pickle"


def place(task: Task, is_stale: bool) -> None:
    """The time at its end defeats Snakemake's checksum of an input that it has seen before."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    with replacing(path_of(task)) as draft:
        draft.write_bytes(pickle.dumps(task) + str(time.time_ns()).encode())
    if is_stale:
        _predate(task.outputs, path_of(task).stat().st_mtime)


def tidy() -> None:
    """Orders are written for every run, so old ones serve nothing."""
    for path in FOLDER.glob("*"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - KEPT_SECONDS:
                path.unlink()


def _is_current(task: Task) -> bool:
    return all(carries(path, task.key, task.layout) for path in task.outputs)


def _predate(outputs: Iterable[Path], moment: float) -> None:
    """Outputs that came from a machine whose clock is ahead would still look newer."""
    for output in outputs:
        for path in (output, output / ".snakemake_timestamp"):
            with suppress(OSError):
                if path.stat().st_mtime >= moment:
                    os.utime(path, (moment - 2, moment - 2))
