"""Step: a study's tables, statistics and figures."""

from dataclasses import replace

from batchshop.pipeline.layout import Layout
from batchshop.pipeline.planning.tasks import Analyse
from batchshop.pipeline.runs import results
from batchshop.pipeline.storage import archive, parquet, stamps
from batchshop.pipeline.storage.shards import from_text
from batchshop.problem.schedule import Schedule
from batchshop.report import build


def step(task: Analyse) -> None:
    layout = task.layout
    stored = parquet.stamp_of(layout.runs)["provenance"]
    settled = {name: stored[name] for name in ("objective", "responses", "versions")}
    outline = replace(task.outline, **settled)
    instances, best, profile = (
        parquet.read(path).to_pandas() for path in (layout.instances, layout.best, layout.profile)
    )
    results.require_responses(outline, best.columns)
    build.study(
        layout.folder,
        outline,
        instances,
        best,
        profile,
        runs=parquet.row_count(layout.runs),
        example=_example(layout),
        traces=parquet.read(layout.traces).to_pandas() if layout.traces.exists() else None,
    )
    first, *others = task.outputs
    stamps.stamp_folder(first, task.key, beside=[layout.responses, layout.design])
    for folder in others:
        stamps.stamp_folder(folder, task.key)


def _example(layout: Layout) -> tuple[Schedule, str, str]:
    about, arrays = archive.read(layout.example)
    instance = from_text(about["shop"], about["instance_id"])
    start, machine = arrays["schedule"].T.reshape(2, -1, len(instance.job_ids))
    return Schedule(instance, start, machine), about["instance_id"], about["method"]
