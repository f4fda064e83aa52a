"""What a study runs: each method and variant, with every setting that it gets."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from batchshop.design.schema import tuning
from batchshop.design.schema.settings import BUDGET, Signature, named, sweep, unused
from batchshop.design.schema.study import Budget, Study
from batchshop.errors import InputError
from batchshop.methods.registry import METHODS

# A study should repeat, so a search without a budget counts iterations and not seconds.
SEARCH_ITERATIONS = 400_000
# A name becomes part of a path. A sample's name that would be longer has its number instead.
LONGEST_NAME = 100

_OF_THE_STUDY = ("threshold", "max_passes", "rules_wait")
# An own method that names one of these always gets it.
_ALWAYS = ("window", "look_ahead", "seed", "trace")


class Variant(NamedTuple):
    """A name in the `method` column. A plain method is a variant that fixes nothing."""

    name: str
    method: str
    reads: tuple[str, ...]  # the settings that are passed to the method
    settings: dict[str, Any]  # those that are the same in all its runs, and its limits
    windows: list[float | None]  # [None] where it has no use for one
    look_aheads: list[float | None]
    repeats: int
    timed: bool  # it has a time limit, so its results may differ from run to run
    fixed: tuple[str, ...] = ()  # the settings that the variant itself states
    sweep: str = ""  # the entry of `variants` or `tune` whose lists or ranges made this one


def expand(study: Study, own: Mapping[str, Signature], seed: int) -> list[Variant]:
    """List the methods, the variants with their sweeps, and the samples of `tune`.

    `own` has the settings that each own method takes, and `seed` is the config's.
    """
    found = [_variant(study, name, name, name, {}, own) for name in study.methods]
    for title, keys in study.named.items():
        method, entry = keys["method"], study.tune.get(title)
        settings = {key: value for key, value in keys.items() if key != "method"}
        if method in own:
            for key, cause in unused(method, own[method], settings, own=True):
                raise InputError(f"{'tune' if entry else 'variants'}.{title}.{key}: {cause}")
        members = _samples(title, settings, entry, seed) if entry else sweep(title, settings)
        found += [_variant(study, name, title, method, stated, own) for name, stated in members]
    return found


def _samples(
    title: str, settings: dict[str, Any], entry: Mapping[str, Any], seed: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and settings of each sample, crossed with any setting that is a list."""
    for number, point in enumerate(tuning.sample(entry, seed), 1):
        for swept, stated in sweep(title, settings | point):
            name = named(swept, point)
            if len(name.encode()) > LONGEST_NAME:
                name = named(swept, {"sample": number})
            yield name, stated


def _variant(
    study: Study,
    name: str,
    title: str,
    method: str,
    stated: dict[str, Any],
    own: Mapping[str, Signature],
) -> Variant:
    """Combine what a variant states with what it inherits from its study."""
    takes = own.get(method)
    given = {key: getattr(study, key) for key in _OF_THE_STUDY}
    given |= _inherited_budget(study, title, method, stated, takes) | stated
    reads = _own_reads(study, takes, given, stated) if takes else METHODS[method].reads
    for key in takes.required if takes else ():
        if key not in reads:
            remedy = f"give it a value in a variant, as in {{method: {method}, {key}: …}}"
            raise InputError(f"{title}: the parameter {key!r} has no value; {remedy}")
    limits = takes.limits if takes else ()
    settings = {key: value for key, value in given.items() if _parameter(key) in (*reads, *limits)}
    grids: dict[str, Any] = {"window": study.windows, "look_ahead": study.look_aheads}
    for key in grids:
        grids[key] = [settings.pop(key, None)] if key in stated or key not in reads else grids[key]
    limited = any(_parameter(key) == "time_limit" for key in settings)
    always_limited = not takes and method != "search" and "time_limit" in reads
    return Variant(
        name=name,
        method=method,
        reads=reads,
        settings=settings,
        windows=grids["window"],
        look_aheads=grids["look_ahead"],
        repeats=study.seeds if "seed" in reads else 1,
        timed=limited or always_limited,
        fixed=tuple(stated),
        sweep=title if name != title else "",
    )


def _inherited_budget(
    study: Study, title: str, method: str, stated: Mapping[str, Any], takes: Signature | None
) -> dict[str, Any]:
    """Find the entry under `budgets` for the variant, or else for its method."""
    entries = {
        name: study.budgets.get(name, Budget()).model_dump(exclude_none=True)
        for name in (method, title)
    }
    memory = {k: v for entry in entries.values() for k, v in entry.items() if k not in BUDGET}
    if stated.keys() & BUDGET:
        return memory
    source = (
        title if title in study.budgets and entries[title].keys() != {"memory_limit"} else method
    )
    budget = entries[source] | memory
    if takes:
        # A released config may give a function a budget that it does not name.
        for key, cause in list(unused(method, takes, budget, own=True)):
            logging.getLogger("batchshop").warning(
                "budgets.%s.%s is ignored: %s", source, key, cause
            )
            del budget[key]
    elif method == "search" and not budget:
        budget["iterations"] = SEARCH_ITERATIONS
    return budget


def _own_reads(
    study: Study, takes: Signature, given: Mapping[str, Any], stated: Mapping[str, Any]
) -> tuple[str, ...]:
    """Choose the settings that are passed to an own method.

    Its own default gives way to a value that the config states, but not to a default of ours.
    """
    budget = [key for key in (*BUDGET, "memory_limit") if key in given]
    chosen = {*_ALWAYS, *stated, *map(_parameter, budget)}
    for key in (*_OF_THE_STUDY, "objective"):
        if key in study.model_fields_set or key not in takes.preset:
            chosen.add(key)
    if "rules_wait" in study.factors:
        chosen.add("rules_wait")
    unnamed = [*stated, *budget] if takes.open else []
    return tuple(
        dict.fromkeys([*(n for n in takes.names if n in chosen), *map(_parameter, unnamed)])
    )


def _parameter(key: str) -> str:
    """Return the parameter under which a method receives a key of the config."""
    return "time_limit" if key == "time_limit_per_job" else key
