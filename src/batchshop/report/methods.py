"""What a study did, in words: its methods, its factors, and a paragraph for a paper."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from batchshop.analysis import notes, rivals, tuning
from batchshop.analysis.data import Data
from batchshop.analysis.failures import CAUSES
from batchshop.analysis.folders import Folders
from batchshop.analysis.outline import Outline
from batchshop.analysis.table import Table
from batchshop.analysis.words import (
    METHODS,
    Response,
    counted,
    level_name,
    listed,
    lower,
    method_name,
    number,
)
from batchshop.design.fraction import Fraction
from batchshop.design.schema.settings import GRACE_SECONDS, GRACE_SHARE
from batchshop.report import software

MOST_VALUES = 12
_FACTORS = {
    "release_factor": "how far the releases are spread",
    "due_date_factor": "the time allowed, in processing times",
    "bottleneck_factor": "the bottleneck's extra workload",
    "adjust": "when the bottleneck's times are scaled",
    "release_span": "whether the releases follow Table 7-1 or equation 7.1",
    "rules_wait": "whether a rule waits to fill a batch",
    "setup_factor": "a setup's share of the processing time",
    "buffer": "the jobs that may wait between stages",
    "max_wait_factor": "the longest wait between stages, in processing times",
    "dedication": "the probability that a machine may not run a family",
    "reentry": "how many times a job passes through the stages",
    "capacity_spread": "how unequal a stage's capacities are",
}
_SETTINGS = {
    "iterations": "{} iterations",
    "time_limit": "a limit of {} s",
    "time_limit_per_job": "a limit of {} s a job",
    "memory_limit": "at most {} MB",
    "max_passes": "at most {} passes",
    "threshold": "a threshold of {}",
    "look_ahead": "look-ahead {}",
}


def compared(data: Data) -> list[dict[str, str]]:
    """List each method by its name on the page, with its name in the config and what it does."""
    rows = []
    for name, (method, settings) in _described(data.outline).items():
        if method != name or name not in data.outline.grids:
            about = method_name(method) + f" with {listed(settings)}" * bool(settings)
        elif name in data.outline.rivals:
            about = "published figures, from another machine"
        else:
            about = METHODS[name][1] if name in METHODS else "a method of your own"
        rows.append({"name": method_name(name), "key": name, "about": about})
    return rows


def varied(data: Data) -> list[dict[str, str]]:
    """List each factor that varies, with its levels and its meaning."""
    return [
        {
            "name": data.label(factor),
            "levels": ", ".join(map(level_name, data.levels(factor))),
            "about": _FACTORS.get(factor, "") * (data.designed and not data.outline.generator),
        }
        for factor in data.varying
    ]


def held(data: Data) -> str:
    """Name the factors that are held constant, with their levels."""
    return data.setting((x, data.levels(x)[0]) for x in data.factors if x not in data.varying)


def paragraph(parts: Sequence[tuple[Data, Folders]], runs: int) -> str:
    """Write a paper's Methods paragraph from the results and tables of each response."""
    data, folders = parts[0]
    sentences = [*_design(data.design), notes.on_copies(data), *_runs(data, runs)]
    sentences += [notes.on_failures(data), *(_tests(parts, folders) if data.methods else ())]
    return " ".join(filter(None, [*sentences, *software.sentences(data.outline)]))


def _design(data: Data) -> Iterator[str]:
    """Say where the instances came from, and which factors varied."""
    outline, instances = data.outline, counted(len(data.instances), "instance")
    if not data.designed and not outline.generator:
        yield f"We read {instances} from files; random methods used seed {outline.seed}."
        return
    source = "a generator of our own" if outline.generator else "the generator of Tewari (2012)"
    design = "full factorial design"
    if data.crossing.full != data.varying and outline.resolution:
        design = "fractional factorial design"
    cells = counted(len(data.instances) // outline.replicates, "cell")
    yield (
        f"We drew {instances} from {source}, with seed {outline.seed}, in a {design} with {cells} "
        f"and {counted(outline.replicates, 'replicate')}."
    )
    if outline.resolution:
        fraction = Fraction.of(outline.levels, outline.resolution)
        yield re.sub("^A fraction", "It is a regular fraction", fraction.describe())
    if data.varying:
        factors = [f"{lower(row['name'])} ({row['levels']})" for row in varied(data)]
        yield f"The factors were: {'; '.join(factors)}."
    if held(data):
        yield f"Held constant were: {held(data)}."
    if data.sample.size < len(data.instances):
        paired = listed(lower(data.label(factor)) for factor in data.paired)
        yield f"The levels of {paired} were compared on the same random jobs."


def _runs(data: Data, runs: int) -> Iterator[str]:
    """Say which methods ran, with which settings."""
    outline = data.outline
    methods = [
        method_name(name) + f" ({'; '.join(about)})" * bool(about)
        for name, (method, settings) in _described(outline).items()
        if name not in outline.rivals
        for about in [[method_name(method)] * (method != name) + settings]
    ]
    aim = Response.of("objective", outline.objective).full
    if len(outline.objective) == 1:
        aim = Response.of(next(iter(outline.objective)), outline.objective).full
    yield f"On every instance we ran {listed(methods)}, to minimise the {aim}."
    if windows := outline.windows(outline.grids):
        first, *others = map(level_name, windows)
        also = f", and we also tried {listed(others)}" * bool(others)
        yield f"The time window was {first}{also}."
    grid = max((look_aheads for _, look_aheads in outline.grids.values()), key=len)
    if len(grid) > 1:
        yield (
            f"A method with a free look-ahead was run at {listed(map(level_name, grid))}, and its "
            "best run on each instance counts."
        )
    if tuning.sweeps(data) and tuning.split(data.tested).held:
        yield "A swept setting was picked on half of the instances and measured on the others."
    if outline.seeds > 1:
        yield (
            f"Each random method was run with {number(outline.seeds)} seeds, and an instance's "
            "mean over them counts."
        )
    yield from _own_runs(data, runs)
    checked = counted(runs - len(data.failed_runs), "other run" if len(data.failed_runs) else "run")
    yield f"An independent checker verified the schedule of each of the {checked}."
    if outline.rivals:
        yield rivals.caveat(list(outline.rivals), data.attempted)


def _own_runs(data: Data, runs: int) -> Iterator[str]:
    """Say how the limits of own methods were enforced, and how many runs failed."""
    own = [entry for entry in data.outline.methods.values() if entry.own]
    if any(key.startswith("time_limit") for entry in own for key in entry.settings):
        yield (
            "A run of an own method was stopped, and counted as failed, when its wall time passed "
            f"its limit by {GRACE_SHARE:.0%} and {GRACE_SECONDS:g} s."
        )
    if len(failed := data.failed_runs):
        causes = listed(
            f"{n:,} {CAUSES[str(s)]}" for s, n in failed["status"].value_counts().items() if n
        )
        yield f"Of the {counted(runs, 'run')}, {causes}."


def _described(outline: Outline) -> dict[str, tuple[str, list[str]]]:
    """Return each name's method and its settings in words. A sweep counts once, with all values."""
    found: dict[str, tuple[str, dict[str, dict[str, None]]]] = {}
    for name in outline.grids:
        entry = outline.entry(name)
        _, values = found.setdefault(entry.sweep or name, (entry.method, {}))
        for key, value in _settings(outline, name).items():
            values.setdefault(key, {})[_value(value)] = None
    return {
        name: (method, [_phrase(key, _alternatives(list(each))) for key, each in values.items()])
        for name, (method, values) in found.items()
    }


def _alternatives(values: list[str]) -> str:
    """List a setting's values, or give their number and their range if they are many numbers."""
    if len(values) > MOST_VALUES and all(re.fullmatch(r"-?[\d,.]+(e-?\d+)?", x) for x in values):
        least, *_, most = sorted(values, key=lambda text: float(text.replace(",", "")))
        return f"{least} to {most} ({len(values)} values)"
    return listed(values, "or")


def _settings(outline: Outline, name: str) -> dict[str, Any]:
    """Return the settings of a method that are worth stating."""
    entry, (windows, look_aheads) = outline.entry(name), outline.grids[name]
    settings: dict[str, Any] = dict(entry.settings)
    if len(look_aheads) == 1:
        settings["look_ahead"] = look_aheads[0]
    if "window" in entry.fixed:
        settings["window"] = windows[0]
    if "rules_wait" not in entry.fixed and not settings.get("rules_wait"):
        settings["rules_wait"] = None
    return {key: value for key, value in settings.items() if value is not None}


def _phrase(key: str, values: str) -> str:
    return (
        _SETTINGS[key].format(values) if key in _SETTINGS else f"{key.replace('_', ' ')} {values}"
    )


def _value(value: Any) -> str:
    if not isinstance(value, int | float):
        return str(value)
    return re.sub(r"^\d{4,}$", lambda digits: f"{int(digits[0]):,}", level_name(value))


def _tests(parts: Sequence[tuple[Data, Folders]], folders: Folders) -> Iterator[str]:
    """Say which intervals, tests and models the tables hold."""
    data, statistics = parts[0][0].tested, folders["statistics"]
    scales = listed(each.scale_name for each, _ in parts if each.methods)
    if parts[0][0].switches:
        reading = data.setting((x, data.levels(x)[0]) for x in parts[0][0].switches)
        yield f"The tests use the {counted(len(data.instances), 'instance')} with {reading}."
    shared = data.sample.size < len(data.instances)
    fixed = ", with the cells taken as fixed" * (data.sample.strata is not None)
    unit = "each set of instances with the same jobs" if shared else "the instance"
    yield (
        f"Means and ratios of means have 95% intervals by the delta method{fixed}; the unit of "
        f"analysis is {unit}. The interval of a paired ratio is widened by its most influential "
        "unit, and skewed away from 1 if one method never loses."
    )
    if _tested(statistics["pairs"]):
        friedman = "Friedman's test, and " * _tested(statistics["friedman"])
        skipped = bool(statistics["pairs"].frame["p"].isna().any())
        but = ", except where one cannot lose by construction" * skipped
        yield (
            f"We compared the methods on {scales} by {friedman}Wilcoxon's signed-rank test of each "
            f"pair with Holm's correction{but}."
        )
    if data.varying and _tested(statistics["split_plot"]):
        fit = ", and tested its lack of fit against the replicates"
        uneven = "sum_sq_type" in statistics["split_plot"].frame
        yield (
            f"We fitted main effects and two-way interactions to {scales} by analysis of variance"
            f"{' with Type II sums of squares, since the design is uneven' * uneven}"
            f"{', testing a term within those sets against its variation between them' * shared}"
            f"{fit * _tested(statistics['lack_of_fit'])}. Its p-values have Holm and Šidák's "
            "correction."
        )
    if "effects" in statistics:
        error = statistics["effects"].frame["error"].iloc[0]
        yield (
            f"Two-level effects take their error from {error}, and Benjamini and Hochberg's "
            "procedure holds their false discovery rate at 5%."
        )


def _tested(table: Table) -> bool:
    return bool(table.frame["p"].notna().any())
