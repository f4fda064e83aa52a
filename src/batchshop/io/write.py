"""Write an instance or a schedule. A file appears whole or not at all."""

from pathlib import Path
from typing import Protocol

from batchshop.io.formats import suffix_of
from batchshop.io.schedules.write import write_schedule
from batchshop.io.shops.instance_json import write_instance
from batchshop.io.workbook.write import write_workbook
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule


class Solved(Protocol):
    """A result, as far as its writer cares."""

    @property
    def schedule(self) -> Schedule: ...


def write(subject: Schedule | Solved | Instance, path: str | Path) -> None:
    """Save a schedule as .csv, .xlsx or .json, or an instance as .json or as a workbook, .xlsx."""
    if not isinstance(subject, Instance):
        write_schedule(subject, path)
    elif suffix_of(path, [".json", ".xlsx"]) == ".json":
        write_instance(subject, path)
    else:
        write_workbook(subject, path)
