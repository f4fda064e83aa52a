"""Which runs share a job: enough to pay for a process, and few enough to spread over a cluster."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from batchshop.design.factors import spell
from batchshop.pipeline.recipe import Recipe, fingerprint

# In estimated seconds: points are merged up to the first, and a point is cut up past the second.
MERGED, CUT = 4.0, 25.0
MOST_PIECES = 64

Cost = Callable[[Recipe], float]


class Bundle(NamedTuple):
    """Recipes that run together, in this many jobs a shard, and the words that name them."""

    methods: str
    window: str
    look_ahead: str
    recipes: tuple[Recipe, ...]
    pieces: int


def bundles(recipes: Sequence[Recipe], cost: Cost) -> Iterator[Bundle]:
    """`cost` gives a recipe's seconds on a shard. Any method but the dispatchers runs alone."""
    for group in _grouped(recipes, lambda recipe: recipe.dispatches or recipe.name):
        first = group[0]
        name = "dispatching" if first.dispatches else _plain(first.name)
        # An own method's cost is a guess, so each of its points gets a job.
        for part in _split(group, cost, MERGED if first.own is None else 0):
            pieces = min(math.ceil(sum(map(cost, part)) / CUT), MOST_PIECES)
            window, look_ahead = _label(r.window for r in part), _label(r.look_ahead for r in part)
            yield Bundle(name, window, look_ahead, tuple(part), pieces)


def _split(group: list[Recipe], cost: Cost, most: float) -> Iterator[list[Recipe]]:
    """All together if that is quick; else each window apart, in runs of look-aheads."""
    if sum(map(cost, group)) <= most:
        yield group
        return
    for window in _grouped(group, lambda recipe: recipe.window):
        part: list[Recipe] = []
        window.sort(key=lambda recipe: recipe.look_ahead or 0)
        for point in _grouped(window, lambda recipe: recipe.look_ahead):
            if part and sum(map(cost, part + point)) > most:
                yield part
                part = []
            part += point
        yield part


def _grouped(recipes: Iterable[Recipe], by: Callable[[Recipe], Any]) -> list[list[Recipe]]:
    groups: dict[Any, list[Recipe]] = {}
    for recipe in recipes:
        groups.setdefault(by(recipe), []).append(recipe)
    return list(groups.values())


def _plain(name: str) -> str:
    """A name that is safe as a wildcard, which a cluster's job gets on its command line."""
    if re.fullmatch(r"[a-z0-9_]{1,60}", name) and name != "dispatching":
        return name
    return f"{re.sub(r'[^A-Za-z0-9.]+', '_', name)[:60]}-{fingerprint(name)[:8]}"


def _label(values: Iterable[float | None]) -> str:
    """Such as `4`, `0.5..2` or `none`."""
    used = sorted({value for value in values if value is not None})
    return "..".join(map(spell, dict.fromkeys([used[0], used[-1]]))) if used else "none"
