"""Step: keep one schedule, for the Gantt chart. Runs store their values, not their schedules."""

import pyarrow as pa

from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.replay import rerun, stored_run

# About as many jobs as a chart can name.
LEGIBLE = 45


def step(layout: Layout, spec: Spec) -> None:
    instances = store.read(layout.instances).to_pandas()
    instances["distance"] = (instances["total_jobs"] - LEGIBLE).abs()
    instances["unbatched"] = (instances.filter(like="batch_size_") == 1).sum(axis=1)
    instance_id = instances.sort_values(["distance", "unbatched"])["instance_id"].iloc[0]
    methods = store.stamp_of(layout.runs)["provenance"]["methods"]
    runs = [stored_run(layout.folder, instance_id, method) for method in methods]

    def preference(run: Spec) -> tuple[bool, bool, float]:
        """The best of the methods that are sure to give the same schedule again."""
        return methods[run["method"]]["timed"], bool(methods[run["method"]]["own"]), run["twt"]

    result = rerun(layout.folder, min(runs, key=preference))
    schedule = result.schedule
    table = pa.table({"start": schedule.start.ravel(), "machine": schedule.machine.ravel()})
    about = {"instance_id": instance_id, "method": result.method, "twt": result.objective}
    store.write_table(layout.example, table, about)
