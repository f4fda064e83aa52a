"""The settings of a variant: their values, and the names that a sweep gives."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from batchshop import limits
from batchshop.design.factors import spell
from batchshop.design.schema.values import Place, choice, free_value, levels_of, number
from batchshop.errors import suggestion

BUDGET = ("iterations", "time_limit", "time_limit_per_job")
# These mean the same to every method, an own one too.
_SHARED: dict[str, Callable[..., Any]] = {
    "window": number(0, math.inf).func,
    "look_ahead": number(1e-9, positive=True).func,
    "iterations": number(0, whole=True).func,
    "time_limit": number(0, positive=True).func,
    "time_limit_per_job": number(0, positive=True).func,
    "rules_wait": choice((False, True)).func,
}
_BUILT_IN = _SHARED | dict.fromkeys(("threshold", "max_passes"), number(1, whole=True).func)
_NOT_OF_A_VARIANT = {
    "seed": "comes from the config's seed; the study's `seeds` repeats a method",
    "objective": "is the same for all methods; set it on the study",
}


class Signature(NamedTuple):
    """The settings that a method takes. `open` takes any; `preset` have defaults of its own."""

    names: tuple[str, ...]
    required: tuple[str, ...] = ()
    open: bool = False
    preset: tuple[str, ...] = ()


def parse(data: Any, built_in: bool) -> tuple[dict[str, Any], list[tuple[Place, str]]]:
    """A variant's settings with their values checked, and the faults among them."""
    kinds = _BUILT_IN if built_in else _SHARED
    settings: dict[str, Any] = {}
    faults: list[tuple[Place, str]] = []
    for key, value in data.items():
        if key in _NOT_OF_A_VARIANT:
            faults.append(((key,), _NOT_OF_A_VARIANT[key]))
            continue
        swept = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
        levels, found = levels_of(kinds.get(key, _any_setting), value if swept else [value])
        faults += [((str(key), *(place if swept else ())), cause) for place, cause in found]
        settings[str(key)] = levels if swept or found else levels[0]
    if "time_limit" in settings and "time_limit_per_job" in settings:
        faults.append(((), "give time_limit or time_limit_per_job; set the other to null"))
    if (count := math.prod(map(len, _lists(settings).values()))) > limits.LEVELS:
        faults.append(((), f"{count:,} combinations are past the limit of {limits.LEVELS}"))
    return settings, faults


def unused(method: str, takes: Signature, keys: Any, own: bool) -> Iterator[tuple[str, str]]:
    """Each key that the method has no use for, with the cause."""
    names = [name for name in takes.names if name not in _NOT_OF_A_VARIANT]
    names = names if own else [name for name in names if name in _BUILT_IN]
    names += ["time_limit_per_job"] * ("time_limit" in names)
    for key in keys:
        if key not in names and not takes.open:
            hint = suggestion(key, names) if names else "it takes none"
            yield key, f"{method} has no such setting; {hint}"


def sweep(name: str, settings: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination of the lists, under a name such as quick-iterations=5000."""
    lists = _lists(settings)
    for values in itertools.product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        words = [f"{key}={spell(value)}" for key, value in chosen.items()]
        yield "-".join([name, *words]), {**settings, **chosen}


def _lists(settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {key: value for key, value in settings.items() if isinstance(value, list)}


def _any_setting(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_any_setting(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _any_setting(item) for key, item in value.items()}
    return free_value(value)
