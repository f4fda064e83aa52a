"""Each table of chapter 8, with our figures under the thesis's."""

from pathlib import Path

import pandas as pd

from batchshop.analysis.data import Data, label
from batchshop.analysis.means import group_means, with_ratio
from batchshop.analysis.table import Display, Table, amount, ratio
from batchshop.design.factors import spell

TIMES = "8-2"


def side_by_side(data: Data) -> dict[str, Table]:
    """The tables whose levels the study has, all of them, and at least two of whose methods."""
    figures = pd.read_csv(Path(__file__).with_name("figures.csv"), comment="#")
    tables = {}
    for number, rows in figures.groupby("table", sort=False):
        levels = pd.DataFrame([dict(p.split("=") for p in row.split()) for row in rows["levels"]])
        thesis = rows.drop(columns=["table", "levels"]).dropna(axis=1)
        thesis.index = pd.MultiIndex.from_frame(levels.astype(float))
        ours = _ours(data, thesis, "grid_cpu_seconds" if number == TIMES else "twt")
        if ours is not None:
            tables[f"thesis_{number}"] = _table(str(number), thesis[ours.columns], ours)
    return tables


def _ours(data: Data, thesis: pd.DataFrame, column: str) -> pd.DataFrame | None:
    keys = list(map(str, thesis.index.names))
    methods = [method for method in thesis if method in data.methods]
    has_keys = set(keys) <= {*data.factors, *(["window"] if data.windows else [])}
    lacks_model = "milp" in thesis and "milp" not in methods
    if not data.designed or not has_keys or lacks_model or len(methods) < 2:
        return None
    means = group_means(data, keys, column)[methods]
    means.index = pd.MultiIndex.from_frame(means.index.to_frame().astype(float))
    return means.loc[thesis.index] if thesis.index.isin(means.index).all() else None


def _table(number: str, thesis: pd.DataFrame, ours: pd.DataFrame) -> Table:
    keys = list(map(str, thesis.index.names))
    records, rows = [], []
    for group in thesis.index:
        for source, frame in (("thesis", thesis), ("ours", ours)):
            values = frame.loc[group]
            best = values.min()
            records += [
                dict(zip(keys, group, strict=True))
                | {"source": source, "method": m, "value": v, "ratio_to_best": ratio(v, best)}
                for m, v in values.items()
            ]
            cells = [amount(v) if number == TIMES else with_ratio(v, best) for v in values]
            names = [spell(level) if source == "thesis" else "" for level in group]
            rows.append([*names, source, *cells])
    what = "seconds for an instance" if number == TIMES else "mean TWT / ratio to the best"
    header = [*map(label, keys), "Source", *thesis.columns]
    note = ""
    if "milp" in thesis:
        note = (
            "Our milp starts from a heuristic schedule and stops at its time limit, proof or not."
        )
    left = list(range(len(keys) + 1))
    return Table(
        pd.DataFrame(records), Display(f"Table {number}: {what}", header, rows, left, note=note)
    )
