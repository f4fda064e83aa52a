"""What time buys: each method's result against its time, and a search's best value as it runs."""

import numpy as np
import pandas as pd

from batchshop.analysis import estimates
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Mean, mean_of
from batchshop.analysis.table import Columns, Table, amount, tabulate
from batchshop.analysis.words import level_name, method_name

MOMENTS = 40
# A curve starts once this share of the runs has a value, so that one stalled run hides nothing.
STARTED = 0.95
_RUN = ["instance_id", "window", "look_ahead", "repeat"]


def quality_and_time(data: Data) -> pd.DataFrame | None:
    """Return each method's mean response and processor time, with their intervals.

    A method is `efficient` if it is on the Pareto front: no other is as good in both means, and
    better in one. Published figures have no time, and are left out.
    """
    methods = [name for name in data.ranking if name not in data.outline.rivals]
    if data.response.key in ("cpu_seconds", "seconds") or len(methods) < 2:
        return None
    records = []
    for method in methods:
        times = mean_of(Mean(1000 * data.rows(method)["grid_cpu_seconds"]), data.sample)
        records.append(
            {"method": method}
            | estimates.mean(data, method)
            | dict(zip(("cpu_ms", "cpu_ms_low", "cpu_ms_high"), times, strict=True))
        )
    frame = pd.DataFrame(records)
    points = frame[[data.response.mean_column, "cpu_ms"]].to_numpy()
    beaten = [((points <= own).all(axis=1) & (points < own).any(axis=1)).any() for own in points]
    return frame.assign(efficient=~np.array(beaten))


def table(data: Data) -> Table | None:
    """Make the table of `quality_and_time`."""
    if (frame := quality_and_time(data)) is None:
        return None
    columns: Columns = {
        "method": ("Method", method_name),
        **estimates.mean_columns(data),
        "cpu_ms": ("Processor time, ms", amount),
        "efficient": ("Efficient", level_name),
    }
    note = (
        "The time is for one instance and seed, over all look-aheads. A method is efficient if no "
        "other is as good in both mean and time, and better in one."
    )
    first = ["method", data.response.mean_column, "cpu_ms", "efficient"]
    title = f"{data.response.title} against processor time"
    return tabulate(title, frame, columns, note, first=first)


def progress(data: Data, traces: pd.DataFrame) -> pd.DataFrame:
    """Return the mean of the best objective so far against processor time, for each method.

    A trace has wall time, which a busy machine stretches. Each run's trace is therefore scaled to
    end at the run's processor time. A run that has ended keeps its last value, so each curve ends
    at the method's mean.
    """
    records = []
    for method in data.ranking:
        if not len(own := traces[traces["method"] == method]):
            continue
        runs = data.repeats(method)
        runs = runs[runs["instance_id"].isin(data.instances.index)].reset_index(drop=True)
        keys = [key for key in _RUN if key in own and runs[key].notna().all()]
        ends = runs[["seconds", "objective"]].rename(columns={"objective": "value"})
        steps = own[[*keys, "seconds", "value"]].merge(runs[keys].assign(run=runs.index), on=keys)
        steps = pd.concat([steps, ends.assign(run=runs.index)]).sort_values(["run", "seconds"])
        run, seconds, value = (steps[key].to_numpy() for key in ("run", "seconds", "value"))
        busy = (runs["cpu_seconds"] / runs["seconds"].where(runs["seconds"] > 0)).fillna(1)
        seconds = seconds * busy.to_numpy()[run]
        firsts = np.searchsorted(run, runs.index)
        begin = max(np.quantile(seconds[firsts], STARTED, method="higher"), 1e-6)
        instance = data.instances.index.get_indexer(pd.Index(runs["instance_id"]))
        for moment in np.unique(np.geomspace(begin, max(seconds.max(), begin), MOMENTS)):
            reached = np.bincount(run[seconds <= moment], minlength=len(runs))
            best = value[firsts + np.maximum(reached - 1, 0)]
            means = np.bincount(instance, best) / np.bincount(instance)
            records.append((method, moment, *mean_of(Mean(means), data.sample)))
    return pd.DataFrame(records, columns=["method", "cpu_seconds", "mean", "low", "high"])
