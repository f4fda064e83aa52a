"""A shard is a share of a study's instances: the unit that `generate` writes and `solve` reads."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib.recfunctions import repack_fields

from batchshop.design.factorial import repeat_seed
from batchshop.pipeline.configuration import Configuration
from batchshop.pipeline.storage import parquet
from batchshop.problem.instance import Instance, from_basic_shop
from batchshop.problem.objective import Objective, objective_of, parse
from batchshop.problem.shop import BasicShop

Row = dict[str, Any]

# What a shard holds of each instance, beside its row of instances.parquet.
SUMMARY = {
    "shop digest": pa.uint64(),  # of its content
    "shop numbers": pa.uint64(),  # a digest of its content without the names
    "shop objective": pa.string(),  # its own, which holds if the study names none
    "shop rules_wait": pa.int8(),  # the level of that factor, or −1 if the study has none
    "shop steps": pa.int64(),  # its stages, or the steps of its longest route
    "shop illegibility": pa.int64(),  # how badly a Gantt chart of it would read
    "shop extended": pa.bool_(),  # whether it is held as JSON
}
# A basic shop from our generator is held as arrays, and any other as the text of its instance file.
ARRAYS = {
    f"shop {name}": pa.list_(pa.int64() if whole else pa.float64())
    for name in BasicShop._fields
    for whole in [name in ("machines", "batch_size", "family")]
}
CONTENT = ARRAYS | {"shop json": pa.large_string()}
# About as many jobs as a Gantt chart can name.
LEGIBLE_JOBS = 45


class Shard:
    """A table with a row for each instance."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table.combine_chunks()

    @classmethod
    def of(cls, described: Iterable[tuple[Row, Instance]], ours: bool) -> "Shard":
        """Gather instances with their rows. `ours` says that our generator made them."""
        rows = [
            row
            | {"total_jobs": row.get("total_jobs", len(instance.job_ids))}
            | _columns(instance, row.get("rules_wait", -1) if ours else -1, ours)
            for row, instance in described
        ]
        types, names = SUMMARY | CONTENT, dict.fromkeys(name for row in rows for name in row)
        columns = {n: pa.array([row.get(n) for row in rows], types.get(n)) for n in names | types}
        return cls(pa.table(columns))

    @classmethod
    def read(cls, path: Path, *, content: bool = True) -> "Shard":
        """Read a shard's file. Without the `content` it describes its instances but has none."""
        names = None if content else [n for n in parquet.schema_of(path).names if n not in CONTENT]
        return cls(parquet.read(path, names))

    def __len__(self) -> int:
        return len(self.table)

    def column(self, name: str) -> Any:
        return self.table[name].to_numpy()

    @cached_property
    def ids(self) -> list[str]:
        return list(self.table["instance_id"].to_pylist())

    @cached_property
    def seeds(self) -> list[int]:
        return list(self.table["seed"].to_pylist())

    @cached_property
    def objectives(self) -> list[Objective]:
        return list(map(cache(parse), self.table["shop objective"].to_pylist()))

    @cached_property
    def documents(self) -> list[str | None]:
        """The JSON of each instance, or None for one that is held as arrays."""
        return list(self.table["shop json"].to_pylist())

    @cached_property
    def example(self) -> int:
        """The row of the instance that best suits a Gantt chart."""
        return int(self.column("shop illegibility").argmin())

    def instances_table(self) -> pa.Table:
        """Return the shard's rows of instances.parquet."""
        table = self.table.select(
            [n for n in self.table.column_names if n not in SUMMARY | CONTENT]
        )
        if "digest" in table.column_names:  # a factor of an own generator may have that name
            return table
        digests = [f"{digest:016x}" for digest in self.table["shop numbers"].to_pylist()]
        return table.append_column("digest", pa.array(digests))

    def instance(self, row: int) -> Instance:
        if text := self.documents[row]:
            return from_text(text, self.ids[row])
        shop = self.basic_shop(row)
        jobs, families = _numbered("J", len(shop.family)), _numbered("F", shop.processing.shape[1])
        return from_basic_shop(shop, jobs, families)

    def basic_shop(self, row: int) -> BasicShop:
        """Return an instance that is held as arrays."""
        machines, batch_size, processing, *jobs = (
            values[starts[row] : starts[row + 1]] for starts, values in self._arrays
        )
        return BasicShop(machines, batch_size, processing.reshape(len(machines), -1), *jobs)

    @cached_property
    def _arrays(self) -> list[tuple[list[int], Any]]:
        lists = (self.table[name].chunk(0) for name in ARRAYS)
        return [(each.offsets.to_pylist(), each.values.to_numpy()) for each in lists]

    def rules_wait(self, configuration: Configuration) -> Any:
        """Return `rules_wait` by instance: the variant's own, or the factor's, or the study's."""
        setting = bool(configuration.settings.get("rules_wait"))
        level = self.column("shop rules_wait")
        return np.where(configuration.pinned | (level < 0), setting, level == 1)

    def run_keys(self, configuration: Configuration) -> Any:
        """Return the key of each instance's run, from its content, its seed and `rules_wait`.

        What the method does not read is left out, so instances that differ only in that share runs.
        """
        keys = self.column("shop digest")
        if "seed" in configuration.reads:
            keys = _mixed(
                keys, np.array([repeat_seed(s, configuration.repeat) for s in self.seeds])
            )
        if "rules_wait" in configuration.reads:
            keys = _mixed(keys, self.rules_wait(configuration))
        return keys


@cache
def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number + 1}" for number in range(count))


def _columns(instance: Instance, rules_wait: int, ours: bool) -> Row:
    if basic := instance.basic if ours else None:
        content: Row = {name: array.ravel() for name, array in zip(ARRAYS, basic, strict=True)}
        data = repr(basic.processing.shape).encode() + b"".join(map(bytes, content.values()))
        digest = numbers = _digest(data)
        capacities = basic.batch_size
    else:
        content, shop = {"shop json": to_text(instance)}, instance.shop
        digest = _digest(content["shop json"].encode())
        numbers = _digest(b"".join(repack_fields(np.asarray(table)).tobytes() for table in shop))
        capacities = np.maximum.reduceat(shop.machines["capacity"], shop.stages["first_machine"])
    unbatched = sum(capacity <= 1 for capacity in capacities.tolist())
    return content | {
        "shop digest": digest,
        "shop numbers": numbers,
        "shop objective": str(objective_of(None, instance)),
        "shop rules_wait": int(rules_wait),
        "shop steps": len(capacities) if basic else instance.step_count,
        # The number of jobs counts first, and then how many stages form no batches.
        "shop illegibility": 100 * abs(len(instance.job_ids) - LEGIBLE_JOBS) + unbatched,
        "shop extended": not basic,
    }


def _digest(data: bytes) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:8])


def _mixed(keys: Any, numbers: Any) -> Any:
    """Mix a number into each key by the finaliser of SplitMix64, which is one to one."""
    mixed = keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def to_text(instance: Instance) -> str:
    """Write an instance as compact JSON."""
    from batchshop.io.shops.instance_json import to_document

    return json.dumps(to_document(instance), separators=(",", ":"))


def from_text(text: str, name: str) -> Instance:
    """Read what `to_text` wrote. `name` is for messages."""
    from batchshop.io.shops.instance_json import from_document

    return from_document(json.loads(text), name)
