"""Count the runs of own methods that gave no schedule, under `on_failure: record`."""

import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.table import Columns, Table, count, tabulate
from batchshop.analysis.words import method_name

CAUSES = {
    "timeout": "ran past the time limit",
    "crashed": "crashed or passed the memory limit",
    "infeasible": "broke a rule of the shop",
    "no_schedule": "gave no schedule",
}


def failure_tables(data: Data) -> dict[str, Table]:
    """Return the table of failed runs by method and cause, if the study records them."""
    if data.outline.on_failure != "record":
        return {}
    runs = data.failed_runs
    records = [
        {"method": method, "status": status, "count": len(rows)}
        | {"instances": rows["instance_id"].nunique(), "example": rows["instance_id"].iloc[0]}
        for method in data.outline.grids
        for status in CAUSES
        if len(rows := runs[(runs["method"] == method) & (runs["status"] == status)])
    ]
    frame = pd.DataFrame(records, columns=["method", "status", "count", "instances", "example"])
    columns: Columns = {
        "method": ("Method", method_name),
        "status": ("Status", str),
        "cause": ("The method", str),
        "count": ("Runs", count),
        "instances": ("Instances", count),
        "example": ("For example", str),
    }
    note = "The study's logs have each run's cause." if records else "No run failed."
    shown = frame.assign(cause=frame["status"].map(CAUSES))
    return {"failures": tabulate("Failed runs", frame, columns, note, shown)}


def without_results(data: Data) -> Table:
    """Return the empty table that stands for the means if failed runs leave nothing to compare."""
    frame = pd.DataFrame(columns=["method", data.response.mean_column])
    note = "Every method failed on every instance, at least with one seed."
    return tabulate(f"Mean {data.response.name}", frame, {"method": ("Method", str)}, note)
