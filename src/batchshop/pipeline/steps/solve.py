"""Step: put a job's runs in the store, solving those that are not there."""

import time

from batchshop.pipeline.solving import Solving
from batchshop.pipeline.storage import stamps
from batchshop.pipeline.storage.runs import Store
from batchshop.pipeline.storage.shards import Shard
from batchshop.pipeline.tasks import Solve

TELL_SECONDS = 2


def step(task: Solve) -> None:
    layout, told = task.layout, time.monotonic()

    def tell(share: float) -> None:
        """The progress display reads the end of the log."""
        nonlocal told
        if time.monotonic() - told > TELL_SECONDS:
            told = time.monotonic()
            print(f"{share:.0%} done", flush=True)

    solving = Solving(Shard.load(layout.shard(task.shard)), Store(layout.store))
    solving.complete(task.recipes, task.rows, tell)
    stamps.write_receipt(task.outputs[0], task.key, solving.packs)
    runs = len(task.recipes) * len(task.rows)
    print(f"{runs:,} runs: {solving.solved:,} solved and checked, {runs - solving.solved:,} reused")
