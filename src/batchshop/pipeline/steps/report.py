"""Step: the page that covers every study."""

from batchshop.pipeline.planning.tasks import Report
from batchshop.pipeline.storage import stamps
from batchshop.report import page


def step(task: Report) -> None:
    page.write(task.folder, task.studies)
    stamps.stamp_page(task.outputs[0], task.key)
