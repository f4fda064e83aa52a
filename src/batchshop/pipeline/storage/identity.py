"""The key of a run within its recipe: from its instance's content, its seed and `rules_wait`."""

from typing import Any

import numpy as np

from batchshop.design.factorial import repeat_seed
from batchshop.pipeline.recipe import Recipe
from batchshop.pipeline.storage.runs import Keys
from batchshop.pipeline.storage.shards import Shard


def run_keys(recipe: Recipe, shard: Shard) -> Keys:
    """What the method does not read is left out, so instances that differ in it share runs."""
    keys = shard.digests
    if "seed" in recipe.reads:
        seeds = [repeat_seed(seed, recipe.repeat) for seed in shard.seeds.tolist()]
        keys = _mixed(keys, np.array(seeds))
    return _mixed(keys, waits(recipe, shard)) if "rules_wait" in recipe.reads else keys


def waits(recipe: Recipe, shard: Shard) -> Any:
    """`rules_wait` for each instance: the variant's own, else the factor's, else the study's."""
    setting = bool(recipe.settings.get("rules_wait"))
    return np.where(recipe.pinned | (shard.rules_wait < 0), setting, shard.rules_wait == 1)


def _mixed(keys: Keys, numbers: Any) -> Keys:
    """The finaliser of SplitMix64, which maps different sums to different keys."""
    mixed = keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
