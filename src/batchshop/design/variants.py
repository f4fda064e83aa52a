"""What a study runs: each method and variant, with every setting that it gets."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from batchshop.design.schema.settings import BUDGET, Signature, sweep, unused
from batchshop.design.schema.study import Budget, Study
from batchshop.errors import InputError
from batchshop.methods.registry import METHODS

# A study should repeat, so a search without a budget counts iterations and not seconds.
SEARCH_ITERATIONS = 400_000

_OF_THE_STUDY = ("threshold", "max_passes", "rules_wait")
# An own function that names one of these always gets it.
_ALWAYS = ("window", "look_ahead", "seed", "trace")


class Variant(NamedTuple):
    """A name in the `method` column. A plain method is a variant that fixes nothing."""

    name: str
    method: str
    reads: tuple[str, ...]
    settings: dict[str, Any]  # the same in all its runs: not the window, look-ahead or seed
    windows: list[float | None]  # [None] where it has no use for one
    look_aheads: list[float | None]
    repeats: int
    timed: bool
    fixed: tuple[str, ...] = ()  # the settings that the variant itself states
    sweep: str = ""  # the variant whose lists made this one


def expand(study: Study, own: Mapping[str, Signature]) -> list[Variant]:
    """The methods, then the variants with their sweeps. `own` describes the own methods."""
    found = [_variant(study, name, name, name, {}, own) for name in study.methods]
    for title, keys in study.variants.items():
        method = keys["method"]
        settings = {key: value for key, value in keys.items() if key != "method"}
        if method in own:
            for key, cause in unused(method, own[method], settings, own=True):
                raise InputError(f"variants.{title}.{key}: {cause}")
        found += [
            _variant(study, name, title, method, stated, own)
            for name, stated in sweep(title, settings)
        ]
    return found


def _variant(
    study: Study,
    name: str,
    title: str,
    method: str,
    stated: dict[str, Any],
    own: Mapping[str, Signature],
) -> Variant:
    given = {key: getattr(study, key) for key in _OF_THE_STUDY}
    if not stated.keys() & BUDGET:
        budget = study.budgets.get(title) or study.budgets.get(method) or Budget()
        given |= budget.model_dump(exclude_none=True)
        if method in own:
            # Version 1 of the config allows a budget that the function does not name.
            for key, cause in list(unused(method, own[method], given.keys() & BUDGET, own=True)):
                place = f"budgets.{title if title in study.budgets else method}.{key}"
                logging.getLogger("batchshop").warning("%s is ignored: %s", place, cause)
                del given[key]
        elif method == "search" and not given.keys() & BUDGET:
            given["iterations"] = SEARCH_ITERATIONS
    given |= stated
    reads = (
        _own_reads(study, own[method], given, stated) if method in own else METHODS[method].reads
    )
    for key in own[method].required if method in own else ():
        if key not in reads:
            remedy = f"give it a default, or a value in a variant: {{method: {method}, {key}: …}}"
            raise InputError(f"{title}: the parameter {key!r} has no value; {remedy}")
    settings = {key: value for key, value in given.items() if _parameter(key) in reads}
    grids: dict[str, Any] = {"window": study.windows, "look_ahead": study.look_aheads}
    for key in grids:
        grids[key] = [settings.pop(key, None)] if key in stated or key not in reads else grids[key]
    limited = any(_parameter(key) == "time_limit" for key in settings)
    always_limited = method not in own and method != "search" and "time_limit" in reads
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


def _own_reads(
    study: Study, takes: Signature, given: Mapping[str, Any], stated: Mapping[str, Any]
) -> tuple[str, ...]:
    """A function's own default gives way to a value that the config states, not to our default."""
    chosen = {*_ALWAYS, *stated, *map(_parameter, given.keys() & BUDGET)}
    for key in (*_OF_THE_STUDY, "objective"):
        if key in study.model_fields_set or key not in takes.preset:
            chosen.add(key)
    if "rules_wait" in study.factors:
        chosen.add("rules_wait")
    unnamed = [*stated, *(key for key in BUDGET if key in given)] if takes.open else []
    return tuple(
        dict.fromkeys([*(n for n in takes.names if n in chosen), *map(_parameter, unnamed)])
    )


def _parameter(key: str) -> str:
    return "time_limit" if key == "time_limit_per_job" else key
