"""Rule `solve`: run some configurations on a shard, solving only the runs that the store lacks."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.pipeline import digests
from batchshop.pipeline.configuration import Configuration, Functions
from batchshop.pipeline.storage import parquet, runs_table
from batchshop.pipeline.storage.shards import Shard
from batchshop.pipeline.storage.store import RUN_KEY, Store

# A kill loses at most this much of a slow method's work, and the run under way.
SAVE_SECONDS = 30
# The progress display reads the end of the log, where a job writes its share this often.
REPORT_SECONDS = 2
# The dispatching methods take this many instances at a time.
CHUNK = 4000


def solve(
    configurations: Sequence[Configuration],
    instances: Path,
    part: int,
    parts: int,
    store: Store,
    output: Path,
) -> None:
    """Write to `output` the runs on one of the `parts` of the shard in the file `instances`."""
    shard = Shard.read(instances)
    rows = np.arange(part - 1, len(shard), parts)  # so each part has its share of large instances
    runs, reported = Runs(configurations, shard, rows, store), time.monotonic()
    for share in runs.solve_missing():
        if time.monotonic() - reported > REPORT_SECONDS:
            reported = time.monotonic()
            print(f"{share:.0%} done", flush=True)
    table = parquet.joined(runs.tables())
    parquet.write(output, table, parquet.Stamp())
    reused = len(table) - runs.solved
    if reused and runs_table.CAUSE in table.column_names:  # the log that had them may be gone
        for cause in table[runs_table.CAUSE].drop_null().to_pylist():
            print(cause)
    print(f"{len(table):,} runs: {runs.solved:,} solved and checked, {reused:,} reused")


class Runs:
    """The runs of some configurations on some rows of a shard. The `store` may be None."""

    def __init__(
        self,
        configurations: Sequence[Configuration],
        shard: Shard,
        rows: Any,
        store: Store | None,
        functions: Functions | None = None,
    ) -> None:
        self.solved = 0
        self._configurations, self._shard, self._rows = configurations, shard, rows
        self._store, self._functions = store, functions
        self._keys = [shard.run_keys(each) for each in configurations]
        # By the key of a configuration, so that equal variants share their runs.
        self._known: dict[str, list[pa.Table]] = {each.key: [] for each in configurations}
        self._unsaved: dict[int, list[pa.Table]] = {}
        for each, keys in zip(configurations, self._keys, strict=True):
            if store and each.stored:
                found = store.find(each.key, keys[rows])
                self._known[each.key] += [_usable(runs, each) for runs in found]

    def solve_missing(self) -> Iterator[float]:
        """Solve and store the runs that are not known, and yield the share done on the way."""
        missing, saved = self._missing(), time.monotonic()
        try:
            for index, rows, table in self._solved(missing) if missing.any() else ():
                table = table.append_column(RUN_KEY, pa.array(self._keys[index][rows]))
                self._unsaved.setdefault(index, []).append(table)
                self.solved += len(table)
                if time.monotonic() - saved > SAVE_SECONDS:
                    self._save()
                    saved = time.monotonic()
                yield self.solved / missing.sum()
        finally:  # what was solved before a failure is kept too
            self._save()

    def tables(self) -> list[pa.Table]:
        """Return the runs of each configuration, in the order of the rows."""
        tables = []
        for each, keys in zip(self._configurations, self._keys, strict=True):
            known = parquet.joined(self._known[each.key])
            # The oldest copy of a run counts, unless it failed and a later one did not.
            order = np.argsort(known["objective"].is_null().to_numpy(), kind="stable")
            distinct, first = np.unique(known[RUN_KEY].to_numpy()[order], return_index=True)
            runs = known.take(order[first][np.searchsorted(distinct, keys[self._rows])])
            ids = self._shard.table["instance_id"].take(self._rows)
            tables.append(runs_table.labelled(runs, each, ids))
        return tables

    def _missing(self) -> Any:
        """Mark the runs to solve, by [configuration, row]. Of equal runs, only the first."""
        missing = np.zeros((len(self._configurations), len(self._shard)), bool)
        covered = {
            key: [table[RUN_KEY].to_numpy() for table in tables] or [np.empty(0, np.uint64)]
            for key, tables in self._known.items()
        }
        for index, each in enumerate(self._configurations):
            keys, first = np.unique(self._keys[index][self._rows], return_index=True)
            missing[index, self._rows[first]] = ~np.isin(keys, np.concatenate(covered[each.key]))
            covered[each.key].append(keys)
        return missing

    def _solved(self, missing: Any) -> Iterator[tuple[int, Sequence[int], pa.Table]]:
        """Yield new runs, with the position of their configuration and their rows."""
        from batchshop.pipeline import running  # a job that solves nothing is spared Numba

        together: dict[bytes, list[int]] = {}  # dispatching methods that lack the same rows
        for index, each in enumerate(self._configurations):
            if each.dispatches:
                together.setdefault(missing[index].tobytes(), []).append(index)
            elif rows := np.flatnonzero(missing[index]).tolist():
                tables = running.one_by_one(each, self._shard, rows, self._functions)
                for row, table in zip(rows, tables, strict=True):
                    yield index, [row], table
        for indices in together.values():
            rows = np.flatnonzero(missing[indices[0]]).tolist()
            group = [self._configurations[index] for index in indices]
            for chunk in (rows[at : at + CHUNK] for at in range(0, len(rows), CHUNK)):
                tables_of_group = running.in_bulk(group, self._shard, chunk, self._functions)
                for index, table in zip(indices, tables_of_group, strict=True):
                    yield index, chunk, table

    def _save(self) -> None:
        unsaved, self._unsaved = self._unsaved, {}
        changed = [self._configurations[index] for index in unsaved]
        for method, source in {each.method: each.source for each in changed if self._store}.items():
            digests.require_unchanged(f"The source of {method}", source, digests.of_method(method))
        for each, tables in zip(changed, unsaved.values(), strict=True):
            runs = runs_table.completed(parquet.joined(tables))
            self._known[each.key].append(runs)
            if self._store and each.stored:
                self._store.add(each.key, runs)


def _usable(runs: pa.Table, configuration: Configuration) -> pa.Table:
    """Return the stored runs that can be reused.

    A run cannot if it lacks a schedule that is wanted, or failed and failures are not recorded.
    """
    usable = solved = runs["objective"].is_valid().to_numpy()
    if configuration.stores_schedules:
        has_column = "schedule start" in runs.column_names
        usable = solved & (runs["schedule start"].is_valid().to_numpy() if has_column else False)
    return runs.filter(usable | (~solved & configuration.records_failures))
