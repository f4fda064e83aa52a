"""A swept setting: the response at each value, and the best value judged on fresh instances.

The best of many settings looks better than it is on the instances that picked it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from batchshop.analysis.comparisons import paired
from batchshop.analysis.data import Data
from batchshop.analysis.experiments import estimates
from batchshop.analysis.ratios import Mean
from batchshop.analysis.table import Columns, Table, amount, fixed, tabulate
from batchshop.analysis.words import counted
from batchshop.design.factors import spell
from batchshop.draws import Draws

# The swept settings of each name in the `method` column.
Sweep = dict[str, dict[str, Any]]


class Halves(NamedTuple):
    """Which instances pick a setting; the others measure it."""

    picking: Any
    rule: str


def sweeps(data: Data) -> dict[str, Sweep]:
    found: dict[str, Sweep] = {}
    for name in data.methods:
        if (entry := data.outline.entry(name)).sweep:
            (window, *_), (look_ahead, *_) = data.outline.grids[name]
            settings = {**entry.settings, "window": window, "look_ahead": look_ahead}
            places = {key: name.find(f"-{key}=", len(entry.sweep)) for key in settings}
            swept = sorted((key for key in places if places[key] >= 0), key=places.__getitem__)
            found.setdefault(entry.sweep, {})[name] = {key: settings[key] for key in swept}
    return found


def tables(data: Data) -> dict[str, Table]:
    if not (found := sweeps(data)):
        return {}
    made = {"sweep": _curves(data)}
    halves = split(data)
    if halves.picking.all():
        return {"sweep": made["sweep"].noting("With one set of jobs, none is left to test a pick.")}
    picks = picked(data)
    rivals = [m for m in data.methods if m in picks.values() or not data.outline.entry(m).sweep]
    held_out = data.where(~halves.picking)
    made["sweep_best"] = _picks(data, found, picks, halves)
    if len(rivals) > 1:
        held_out = replace(
            held_out, stored={k: v for k, v in held_out.stored.items() if k[0] in rivals}
        )
        note = (
            f"Only the {counted(len(held_out.instances), 'instance')} held out from tuning count."
        )
        for name, title, table in (
            ("ranking", "The methods after tuning, best first", paired.ranking(held_out)),
            ("pairs", "Pairs of methods after tuning", paired.pairs(held_out)),
        ):
            titled = Table(table.frame, replace(table.display, title=title))
            made[f"sweep_{name}"] = titled.noting(note)
    return made


def split(data: Data) -> Halves:
    """By replicate, so that both halves have every cell, and more replicates move no instance."""
    if "replicate" in data.instances and data.instances["replicate"].nunique() > 1:
        odd = data.instances["replicate"].to_numpy() % 2 == 1
        return Halves(odd, "The odd replicates pick the setting, and the even ones measure it.")
    ranks = Draws(data.outline.seed).uniform(data.sample.size).argsort().argsort()
    rule = "With no replicates, a random half of the instances picks, and the other half measures."
    return Halves((ranks % 2 == 0)[data.sample.draws], rule)


def picked(data: Data) -> dict[str, str]:
    """Each sweep's best setting on the picking instances, the first on a tie."""
    picking = split(data).picking
    return {
        title: str(_criterion(data, sweep).values.loc[picking, list(sweep)].mean().idxmin())
        for title, sweep in sweeps(data).items()
    }


def curves(data: Data) -> pd.DataFrame:
    """The mean at each setting, and its ratio to the sweep's lowest, over all instances."""
    records = []
    for title, sweep in sweeps(data).items():
        lowest = data.values[data.values[list(sweep)].mean().idxmin()]
        records += [
            {"sweep": title, "method": name, "setting": _setting(settings)}
            | estimates.mean(data, data.values[name])
            | estimates.ratio(data, Mean(data.values[name]), Mean(lowest))
            for name, settings in sweep.items()
        ]
    return pd.DataFrame(records)


def _criterion(data: Data, sweep: Sweep) -> Data:
    """The first response picks, so that every response describes the same tuned method."""
    first = data.about(data.outline.responses[0])
    return first if sweep.keys() <= set(first.methods) else data


def _curves(data: Data) -> Table:
    columns: Columns = {"sweep": ("Variant", str), "setting": ("Setting", str)}
    columns |= estimates.mean_columns(data)
    columns |= {"ratio": ("Ratio to lowest", fixed), **estimates.RATIO_INTERVAL}
    note = (
        "Over all instances. A ratio compares two settings on the same ones, so it is the sharper."
    )
    return tabulate(f"{data.response.title} at each swept setting", curves(data), columns, note)


def _picks(data: Data, found: dict[str, Sweep], picks: dict[str, str], halves: Halves) -> Table:
    held_out = data.where(~halves.picking)
    records = [
        {
            "sweep": title,
            "method": name,
            "setting": _setting(found[title][name]),
            "picked_by": _criterion(data, found[title]).response.key,
            "picked_on": int(np.sum(halves.picking)),
            "mean_when_picked": data.values[name][halves.picking].mean(),
            "measured_on": len(held_out.instances),
        }
        | estimates.mean(held_out, held_out.values[name])
        for title, name in picks.items()
    ]
    columns: Columns = {
        "sweep": ("Variant", str),
        "setting": ("Best setting", str),
        "mean_when_picked": ("Mean when picked", amount),
        **estimates.mean_columns(data),
    }
    columns[data.response.mean_column] = (f"Mean {data.response.name} when measured", amount)
    criteria = dict.fromkeys(_criterion(data, sweep).response.name for sweep in found.values())
    note = f"{halves.rule} The best has the lowest mean {' or '.join(criteria)}."
    return tabulate("The best setting of each sweep", pd.DataFrame(records), columns, note)


def _setting(settings: dict[str, Any]) -> str:
    return "; ".join(f"{key} = {spell(value)}" for key, value in settings.items())
