"""Which runs share a solve job: enough to pay for a process, and few enough to spread."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from batchshop.design.factors import spell
from batchshop.pipeline.configuration import Configuration
from batchshop.pipeline.digests import fingerprint
from batchshop.pipeline.experiment import GenerateJob, SolveJob
from batchshop.pipeline.jobs import costs

# In estimated seconds on a shard: look-aheads share a job up to the first figure, and the shard is
# cut into parts past the second.
SHARED_SECONDS, LONGEST_SECONDS = 4.0, 25.0
MOST_PARTS = 64


def solve_jobs(
    configurations: Sequence[Configuration],
    shards: Sequence[GenerateJob],
    run_seconds: Sequence[float],
) -> Iterator[SolveJob]:
    """Yield jobs that cover every run once. `run_seconds` estimates a run of each configuration."""
    largest = shards[0].stop - shards[0].start
    for group in _groups(configurations, [seconds * largest for seconds in run_seconds]):
        members = [configurations[index] for index in group]
        runs = [
            (c.key, c.name, c.repeat, c.pinned, c.records_failures, c.stores_schedules, c.settings)
            for c in members
        ]
        seconds = sum(run_seconds[index] for index in group)
        for number, shard in enumerate(shards):
            size = shard.stop - shard.start
            parts = min(math.ceil(seconds * largest / LONGEST_SECONDS), MOST_PARTS, size)
            for part in range(1, parts + 1):
                key = fingerprint(shard.key, part, parts, runs)
                estimate = costs.PROCESS + seconds * size / parts
                yield SolveJob(group, _label(members), number, part, parts, key, estimate)


def _groups(configurations: Sequence[Configuration], seconds: list[float]) -> Iterator[list[int]]:
    """Yield the positions of the configurations that run together.

    The built-in dispatching methods may share a job, and any other method has jobs of its own. A
    group that exceeds `SHARED_SECONDS` is split by window, and then into consecutive look-aheads.
    """

    def split(indices: Iterable[int], by: Callable[[Configuration], Any]) -> list[list[int]]:
        groups: dict[Any, list[int]] = {}
        for index in indices:
            groups.setdefault(by(configurations[index]), []).append(index)
        return list(groups.values())

    for methods in split(range(len(seconds)), lambda c: (c.dispatches and not c.own) or c.name):
        # The time of an own function is a guess, so each of its look-aheads gets a job.
        first = configurations[methods[0]]
        most = SHARED_SECONDS if first.own is None or first.dispatches else 0
        if sum(seconds[index] for index in methods) <= most:
            yield methods
            continue
        for window in split(methods, lambda c: c.window):
            window.sort(key=lambda index: configurations[index].look_ahead or 0)
            group: list[int] = []
            for look_ahead in split(window, lambda c: c.look_ahead):
                if group and sum(seconds[index] for index in group + look_ahead) > most:
                    yield sorted(group)
                    group = []
                group += look_ahead
            yield sorted(group)


def _label(members: Sequence[Configuration]) -> tuple[str, str, str]:
    """Spell the methods, windows and look-aheads of a job in characters that any path may hold."""
    names = (re.sub(r"[^A-Za-z0-9.]+", "_", each.name) for each in members)
    windows, look_aheads = [c.window for c in members], [c.look_ahead for c in members]
    return "+".join(dict.fromkeys(names))[:80], _span(windows), _span(look_aheads)


def _span(values: Iterable[float | None]) -> str:
    """Return a text such as `4`, `0.5..2` or `none`."""
    used = sorted({value for value in values if value is not None})
    return "..".join(map(spell, dict.fromkeys([used[0], used[-1]]))) if used else "none"
