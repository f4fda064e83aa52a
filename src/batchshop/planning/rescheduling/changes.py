"""What a new plan changes in the earlier one."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools
from batchshop.planning.lateness import late_by, tardiness, tolerance
from batchshop.planning.rescheduling.earlier import EarlierPlan
from batchshop.problem.schedule import Schedule, by_step, findings, to_operations


class Change(StrEnum):
    """What rescheduling changed about an operation. A mere delay does not count."""

    MACHINE = "machine"
    BATCH = "batch"
    PLACE = "place in line"


class Changes(NamedTuple):
    """The differences between an earlier plan and a new one. Jobs are given by id."""

    before: Schedule  # the earlier plan
    ahead: int  # how many of the earlier plan's operations had yet to start
    changed: dict[int, Change]  # by operation, for those of them that change
    new: frozenset[int]  # the operations that the earlier plan lacks
    moved: list[str]  # the jobs that have another machine or start at some step
    added: list[str]
    gone: list[str]
    newly_late: list[str]


class Revision(NamedTuple):
    """What is known of a schedule that was made or checked at a moment, with a past behind it."""

    now: float
    started: Bools  # by operation
    breaches: list[str]  # the rules that the past broke or put out of reach, the latest first
    changes: Changes | None = None  # from the earlier plan, after rescheduling
    change_cost: float = 0.0
    # The objective that the search reached when changes were free, if it has tried.
    free_objective: float | None = None


def changes(earlier: EarlierPlan, plan: Schedule, started: Bools) -> Changes:
    """Compare a new plan with the earlier one. `started` is by operation."""
    old, instance = earlier.schedule, plan.instance
    added = np.isnan(old.start).all(axis=0)
    same = np.isclose(old.start, plan.start, 1e-14, tolerance(instance), equal_nan=True)
    moved = ~added & ~(same & (old.machine == plan.machine)).all(axis=0)
    old_end = np.where(np.isnan(earlier.end), findings(old)["end"], earlier.end)
    was_late = late_by(instance, np.fmax.reduce(by_step(instance, old_end, np.nan))) > 0

    def ids(chosen: Bools | np.bool) -> list[str]:
        return [instance.job_ids[job] for job in np.flatnonzero(chosen)]

    known, planned = set(instance.job_ids), np.isfinite(to_operations(old)[0])
    return Changes(
        before=old,
        ahead=int(np.count_nonzero(planned & ~started)),
        changed=changed_operations(old, plan, started),
        new=frozenset(np.flatnonzero(~planned).tolist()),
        moved=ids(moved),
        added=ids(added),
        gone=list(dict.fromkeys(row.job for row in earlier.gone if row.job not in known)),
        newly_late=ids((tardiness(plan) > 0) & ~was_late),
    )


def changed_operations(old: Schedule, new: Schedule, started: Bools) -> dict[int, Change]:
    """Find the operations that leave their machine, their batch or their place in line.

    An old batch lives on in the new batch that holds most of it. Of the batches that live on, the
    fewest possible are said to have left their place in their machine's line.
    """
    (old_start, old_machine), (new_start, new_machine) = to_operations(old), to_operations(new)
    ahead = np.flatnonzero(np.isfinite(old_start) & ~started)
    stays = old_machine[ahead] == new_machine[ahead]
    found = dict.fromkeys(ahead[~stays].tolist(), Change.MACHINE)
    groups: dict[int, dict[tuple[float, float], list[int]]] = defaultdict(lambda: defaultdict(list))
    for at in ahead[stays].tolist():
        groups[new_machine[at]][old_start[at], new_start[at]].append(at)
    for together in groups.values():
        heirs = _heirs(Counter({starts: len(group) for starts, group in together.items()}))
        in_line = {heirs[at] for at in _longest_rise([new for _, new in heirs])}
        for starts in together.keys() - in_line:
            change = Change.PLACE if starts in heirs else Change.BATCH
            found |= dict.fromkeys(together[starts], change)
    return dict(sorted(found.items()))


def _heirs(shared: Counter[tuple[float, float]]) -> list[tuple[float, float]]:
    """Pair old batches with new ones, those that share most first. Batches go by their starts."""
    heir_of: dict[float, float] = {}
    taken = set()
    for (old, new), _ in shared.most_common():
        if old not in heir_of and new not in taken:
            heir_of[old] = new
            taken.add(new)
    return sorted(heir_of.items())


def _longest_rise(values: Sequence[float]) -> list[int]:
    """Return the positions of a longest increasing subsequence, by patience sorting."""
    tails: list[int] = []  # by length, the position of the lowest value that ends such a rise
    before = []
    for position, value in enumerate(values):
        length = bisect_left(tails, value, key=values.__getitem__)
        before.append(tails[length - 1] if length else None)
        tails[length : length + 1] = [position]
    rise, at = [], tails[-1] if tails else None
    while at is not None:
        rise.append(at)
        at = before[at]
    return rise
