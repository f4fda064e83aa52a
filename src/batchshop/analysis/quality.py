"""How good the schedules are: against proven bounds, and against reference values."""

from typing import Any

import numpy as np
import pandas as pd

from batchshop.analysis.data import Data, label
from batchshop.analysis.means import ZERO_BEST, group_levels, with_ratio
from batchshop.analysis.table import (
    BLANK,
    Columns,
    Display,
    Table,
    amount,
    count,
    percent,
    ratio,
    tabulate,
)
from batchshop.design.factors import spell

BOUNDING_METHODS = ("milp", "exact")
SIZE_FACTORS = ("families", "jobs_per_family", "total_jobs")
# Reference values are usually rounded, so a TWT this close to one equals it.
SAME_AS_REFERENCE = 1e-5


def quality_tables(data: Data) -> dict[str, Table]:
    tables = {"reference": reference(data)} if "reference" in data.instances else {}
    if bounding_methods(data):
        tables |= {"optimality": optimality(data), "bounds": bounds(data)}
    return tables


def bounding_methods(data: Data) -> list[str]:
    return [method for method in data.methods if method in BOUNDING_METHODS]


def best_known(data: Data) -> pd.DataFrame:
    """For each instance: the best `value` and `bound` of any run, and whether it is `proven`."""
    runs = data.runs.values()
    return pd.DataFrame(
        {
            "value": np.min([rows["twt"] for rows in runs], axis=0),
            "bound": np.max([rows["lower_bound"].fillna(0) for rows in runs], axis=0),
            "proven": np.any([rows["status"] == "optimal" for rows in runs], axis=0),
        },
        data.instances.index,
    )


def size_groups(data: Data) -> list[tuple[dict[str, Any], Data]]:
    """The results for each size of instance, with the levels that name it."""
    keys = [factor for factor in data.factors if factor in SIZE_FACTORS]
    if not keys:
        return [({}, data)]
    groups = data.instances.groupby(keys)
    numbers = groups.ngroup()
    return [
        (group_levels(keys, group), data.where(numbers == number))
        for number, group in enumerate(groups.size().index)
    ]


def optimality(data: Data) -> Table:
    """Table 8-1: each method against the optimum or, without a proof, the best value."""
    records, rows = [], []
    for levels, group in size_groups(data):
        known = best_known(group)
        base, proven = known["value"].mean(), int(known["proven"].sum())
        against = "optimum" if proven == len(known) else "best value found"
        shared = {"instances": len(known), "proven": proven, "against": against, "base": base}
        means = group.twt.mean()
        records += [
            levels | {"method": method, "mean_twt": mean, "ratio": ratio(mean, base)} | shared
            for method, mean in means.items()
        ]
        cells = [f"{proven} of {len(known)}", against, *(with_ratio(m, base) for m in means)]
        rows.append([*map(spell, levels.values()), *cells])
    header = [*map(label, levels), "Proven", "Against", *data.methods]
    frame = pd.DataFrame(records)
    note = "A row is against the optimum only if every one of its instances is proven."
    if frame["ratio"].isna().any():
        note += f" {BLANK} means {ZERO_BEST}."
    title = "Mean TWT / ratio to the optimum or the best value found"
    return Table(frame, Display(title, header, rows, list(range(len(levels) + 2)), note=note))


def bounds(data: Data) -> Table:
    """Table 8-2: what each bounding method proved, and in what time."""
    records = []
    for levels, group in size_groups(data):
        for method in bounding_methods(data):
            runs = group.runs[method, None]
            gaps = 1 - (runs["lower_bound"] / runs["twt"].where(runs["twt"] > 0)).fillna(1)
            records.append(
                levels
                | {"method": method, "instances": len(runs)}
                | {"proven": (runs["status"] == "optimal").sum(), "mean_gap": gaps.mean()}
                | {"max_gap": gaps.max(), "mean_seconds": runs["seconds"].mean()}
            )
    columns: Columns = {key: (label(key), spell) for key in levels} | {
        "method": ("Method", str),
        "instances": ("Instances", count),
        "proven": ("Proven", count),
        "mean_gap": ("Mean gap", percent),
        "max_gap": ("Largest gap", percent),
        "mean_seconds": ("Mean seconds", amount),
    }
    note = "The gap is 1 − lower bound ÷ TWT (equation 8.1)."
    return tabulate("Proofs, gaps and times", pd.DataFrame(records), columns, note)


def reference(data: Data) -> Table:
    """Each method against the reference values, on the instances that have one."""
    data = data.where(data.instances["reference"].notna())
    values = data.instances["reference"]
    records = []
    for method, twt in data.twt.items():
        same = np.isclose(twt, values, rtol=1e-9, atol=SAME_AS_REFERENCE)
        records.append(
            {
                "method": method,
                "instances": len(values),
                "total_twt": twt.sum(),
                "total_reference": values.sum(),
                "ratio": ratio(twt.sum(), values.sum()),
                "mean_gap": (twt / values.where(values > 0) - 1).mean(),
                "better": ((twt < values) & ~same).sum(),
                "equal": same.sum(),
                "worse": ((twt > values) & ~same).sum(),
            }
        )
    columns: Columns = {
        "method": ("Method", str),
        "instances": ("Instances", count),
        "total_twt": ("Total TWT", amount),
        "ratio": ("÷ total reference", lambda value: f"{value:.4f}"),
        "mean_gap": ("Mean gap", percent),
        "better": ("Better", count),
        "equal": ("Equal", count),
        "worse": ("Worse", count),
    }
    note = "The gap is TWT ÷ reference − 1, over the instances whose reference is above 0."
    return tabulate("Against the reference values", pd.DataFrame(records), columns, note)


def run_times(data: Data) -> Table:
    milliseconds = 1000 * data.column("grid_cpu_seconds")
    frame = milliseconds.agg(["mean", "median", "max"]).T.add_suffix("_ms")
    columns: Columns = {"method": ("Method", str)}
    columns |= {f"{name}_ms": (name.capitalize(), amount) for name in ("mean", "median", "max")}
    note = "CPU time, summed over the look-ahead grid."
    title = "Milliseconds for an instance"
    return tabulate(title, frame.rename_axis("method").reset_index(), columns, note)
