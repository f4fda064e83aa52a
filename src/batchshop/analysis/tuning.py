"""Sweeps: which settings a variant tries, which of them wins, and where the winner is measured.

The best of many settings looks better than it is on the instances that picked it. So half of the
instances pick, and the other half, which is held out, compares the winner with other methods.
"""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from batchshop.analysis.best import failed
from batchshop.analysis.data import Data
from batchshop.analysis.factorial import sample_of
from batchshop.design.factors import spell
from batchshop.draws import Draws

# The swept settings of each name in the `method` column.
Sweep = dict[str, dict[str, Any]]


class Split(NamedTuple):
    """The instances that pick a setting, the others, and a sentence that says which are which.

    If the instances cannot be split, both parts have all of them and `held` is false.
    """

    picking: Data
    held_out: Data
    description: str
    held: bool = True


def sweeps(data: Data) -> dict[str, Sweep]:
    """Return each sweep of the study by the name of its variant."""
    found: dict[str, Sweep] = {}
    for name in data.methods:
        if (entry := data.outline.entry(name)).sweep:
            (window, *_), (look_ahead, *_) = data.outline.grids[name]
            settings = {**entry.settings, "window": window, "look_ahead": look_ahead}
            found.setdefault(entry.sweep, {})[name] = settings
    for sweep in found.values():
        first = next(iter(sweep))
        keys = _differing(sweep) or _named_in(first, sweep)
        sweep.update({name: {key: each[key] for key in keys} for name, each in sweep.items()})
    return found


def split(data: Data) -> Split:
    """Split by replicate, so that both halves have every cell and more replicates move nothing."""
    instances = data.attempted
    if "replicate" in instances and instances["replicate"].nunique() > 1:
        picks = instances["replicate"].to_numpy() % 2 == 1
        rule = "The odd replicates pick the setting, and the even ones measure it."
    else:
        sample = sample_of(data.outline, instances)
        ranks = Draws(data.outline.seed).uniform(sample.size).argsort().argsort()
        picks = (ranks % 2 == 0)[sample.draws]
        rule = "With no replicates, a random half of the instances picks, and the other measures."
    picking, held_out = data.among(instances.index[picks]), data.among(instances.index[~picks])
    if picking.instances.empty or held_out.instances.empty:
        return Split(data, data, "With so few instances, none is left to test the pick.", False)
    if held_out.sample.strata is None and data.sample.strata is not None:
        held_out = replace(held_out, replicated=data)
    return Split(picking, held_out, rule)


def picked(data: Data) -> dict[str, str]:
    """Return each sweep's best setting on the picking instances, the first on a tie.

    It is one of those that fail on the fewest, since the means leave those instances out.
    """
    if not (found := sweeps(data)):
        return {}
    picking, best, picks = split(data.tested).picking, data.all_best, {}
    failures = Counter(
        best["method"][failed(best) & best["instance_id"].isin(picking.attempted.index)]
    )
    for title, sweep in found.items():
        means = criterion(picking, sweep).values[list(sweep)].mean()
        picks[title] = min(sweep, key=lambda name: (failures[name], means[name]))
    return picks


def criterion(data: Data, sweep: Sweep) -> Data:
    """Return the response that picks: the first, so that all describe the same tuned method."""
    first = data.about(data.outline.responses[0])
    return first if sweep.keys() <= set(first.methods) else data


def winners(data: Data) -> Data:
    """Return the results without the settings that lost their sweep."""
    if not (picks := picked(data).values()):
        return data
    return data.of_methods(
        [m for m in data.methods if m in picks or not data.outline.entry(m).sweep]
    )


def compared(data: Data) -> Data:
    """Return what the report compares methods on: with a sweep, its winner where it is held out."""
    return split(winners(data.tested)).held_out if sweeps(data) else data.tested


def in_words(settings: dict[str, Any]) -> str:
    """Spell some settings, as in `window = 4; look_ahead = 2`."""
    return "; ".join(f"{key} = {brief(value)}" for key, value in settings.items())


def brief(value: Any) -> str:
    """Spell a setting's value, with at most six digits of a number that is not whole."""
    inexact = isinstance(value, float) and np.isfinite(value) and not value.is_integer()
    return f"{value:.6g}" if inexact else spell(value)


def _differing(sweep: Sweep) -> list[str]:
    """List the settings whose values differ within a sweep, in the order of its names."""
    name, first = next(iter(sweep.items()))
    keys = [key for key in first if len({str(each[key]) for each in sweep.values()}) > 1]
    return sorted(keys, key=lambda key: name.find(f"-{key}="))


def _named_in(name: str, sweep: Sweep) -> list[str]:
    """List the settings of a sweep that has only one value of each."""
    return [key for key in sweep[name] if f"-{key}=" in name]
