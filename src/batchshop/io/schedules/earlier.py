"""Read an earlier plan against the shop as it is today, in which jobs have come and gone."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from batchshop.errors import InputError, listing
from batchshop.io.options import Options
from batchshop.io.schedules import rounding
from batchshop.io.schedules.entries import Entry, read_entries
from batchshop.io.schedules.placing import placed
from batchshop.io.schedules.reports import edited_end
from batchshop.io.tables.table import log
from batchshop.planning.lateness import tolerance
from batchshop.planning.rescheduling.earlier import EarlierPlan, Planned, laid_over
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import examined, findings
from batchshop.problem.shop import NONE


def read_earlier(path: str | Path, instance: Instance, options: Options) -> EarlierPlan:
    """Read a plan to keep. Raises InputError for a row that cannot be made sense of."""
    entries = read_entries(path, instance, options, earlier=True)
    _mind_parted_batches(path, entries)
    return earlier_from(path, instance, entries)


def earlier_from(path: str | Path, instance: Instance, entries: Sequence[Entry]) -> EarlierPlan:
    """Lay the rows of a file over the shop, with their rounding undone."""
    entries = [e._replace(machine=0) if isinstance(e.machine, str) else e for e in entries]
    # A job that lost its leading zeros has not gone, and must not run again.
    absent = set(instance.job_ids) - {entry.job for entry in entries}
    known = {*instance.job_ids, *(job.lstrip("0") for job in absent)}
    if strays := placed(instance, [entry for entry in entries if entry.job in known])[1]:
        raise InputError(listing(str(path), strays))
    rows = [
        Planned(
            e.job, e.step, e.stage, int(e.machine), e.start, e.end, e.family, e.mark, e.reported
        )
        for e in entries
        if isinstance(e.stage, int)
    ]
    try:
        earlier = laid_over(instance, rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return _with_one_end_for_each_batch(_unrounded(earlier, entries))


def _unrounded(earlier: EarlierPlan, entries: Sequence[Entry]) -> EarlierPlan:
    """Undo the rounding that `check` forgives, and change no end by more than that."""
    given, instance = earlier.schedule, earlier.schedule.instance
    step = rounding.step(instance, entries)
    if not step or not rounding.is_fine(instance, step):
        return earlier
    exact = rounding.undone(given, step)
    if not rounding.is_ours(instance, step) and examined(exact)[1] >= examined(given)[1]:
        exact = given
    end = findings(exact)["end"]
    end = np.where(np.abs(earlier.end - end) <= 2 * step, end, earlier.end)
    return earlier._replace(schedule=exact, end=end)


def _with_one_end_for_each_batch(earlier: EarlierPlan) -> EarlierPlan:
    """Let an end that was edited in one row hold for its whole batch."""
    found, end = findings(earlier.schedule), earlier.end.copy()
    margin = 2 * tolerance(earlier.schedule.instance)
    batches = defaultdict(list)
    for operation, first in enumerate(found["first"].tolist()):
        batches[first].append(operation)
    batches.pop(NONE, None)
    for first, operations in batches.items():
        if given := [each for each in end[operations].tolist() if not np.isnan(each)]:
            end[operations] = edited_end(given, found["end"][first], margin)
    return earlier._replace(end=end)


def _mind_parted_batches(path: str | Path, entries: Sequence[Entry]) -> None:
    """Give notice where the start was edited in only some rows of a batch."""
    first: dict[object, Entry] = {}
    for entry in entries:
        other = first.setdefault((entry.stage, entry.machine, entry.batch), entry)
        if entry.batch is not None and other.start != entry.start:
            log.warning(
                "%s: rows %s and %s are of batch %s but start apart, so they count as two batches. "
                "Edit all its rows, or use the column real_start if it has started.",
                path, other.row, entry.row, entry.batch,
            )  # fmt: skip
            return
