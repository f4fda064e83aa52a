"""Many instances as flat arrays, which a solve job loads in a moment."""

import hashlib
import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from batchshop.pipeline.storage import archive
from batchshop.problem.instance import Instance, from_arrays
from batchshop.problem.objective import Objective, objective_of
from batchshop.problem.tables import Arrays

Row = dict[str, Any]
FLAT = Arrays._fields[:7]
# About as many jobs as a chart can name.
LEGIBLE = 45


class Shard:
    """Instances, each with its row of instances.parquet.

    A plain shop with the generator's names (J1, F1 …) lies in the flat arrays. Any other is a
    document: the text of its instance file.
    """

    def __init__(self, arrays: dict[str, Any]) -> None:
        self.arrays = arrays
        for array in arrays.values():
            array.setflags(write=False)
        self.digests, self.seeds = arrays["digest"], arrays["seed"]
        self.rules_wait = arrays["rules_wait"]  # −1 where it is no factor
        self._instances: dict[int, Instance] = {}
        self._shops: dict[int, Arrays] = {}

    @classmethod
    def of(cls, described: Iterable[tuple[Row, Instance]], thesis: bool) -> "Shard":
        """`thesis` says that the instances and their factors come from our generator."""
        rows, documents, digests, shapes, awkward, stages, objectives = ([] for _ in range(7))
        flat = {name: [np.empty(0, int if name in _WHOLE else float)] for name in FLAT}
        for row, instance in described:
            shop = instance.arrays
            rows.append(row | {"total_jobs": row.get("total_jobs", len(shop.family))})
            awkward.append((abs(len(shop.family) - LEGIBLE), shop.batch_size.tolist().count(1)))
            stages.append(len(shop.machines))
            objectives.append(objective_of(None, instance))
            if thesis and not instance.features:
                documents.append("")
                shapes.append((*shop.processing.shape, len(shop.family)))
                content = repr(shapes[-1]).encode() + b"".join(a.tobytes() for a in shop[:7])
                for name, array in zip(FLAT, shop, strict=False):
                    flat[name].append(array.ravel())
            else:
                documents.append(to_text(instance))
                shapes.append((0, 0, 0))
                content = documents[-1].encode()
            digests.append(hashlib.sha256(content).digest()[:8])
        waits = [row.get("rules_wait", -1) if thesis else -1 for row in rows]
        return cls(
            {name: np.concatenate(parts) for name, parts in flat.items()}
            | {
                "digest": np.frombuffer(b"".join(digests), "<u8"),
                "seed": np.array([row["seed"] for row in rows], np.int64),
                "rules_wait": np.array(waits, np.int8),
                "shape": np.array(shapes, np.int64),
                "awkward": np.array(awkward, np.int64),
                "stages": np.array(stages, np.int64),
                "objective": np.array(objectives, np.float64),
                "rows": archive.to_bytes(rows),
                "documents": archive.to_bytes(documents),
            }
        )

    @classmethod
    def load(cls, path: Path, *, jobs: bool = True) -> "Shard":
        """Without the `jobs`, it still identifies runs and has its rows."""
        names = (
            ()
            if jobs
            else ("digest", "seed", "rules_wait", "shape", "awkward", "stages", "objective", "rows")
        )
        return cls(archive.read(path, *names)[1])

    def save(self, path: Path, key: str) -> None:
        archive.write(path, {"key": key}, self.arrays)

    def __len__(self) -> int:
        return len(self.digests)

    @cached_property
    def rows(self) -> list[Row]:
        return list(archive.from_bytes(self.arrays["rows"]))

    @cached_property
    def documents(self) -> list[str]:
        """Empty for an instance that lies in the flat arrays."""
        return list(archive.from_bytes(self.arrays["documents"]))

    @cached_property
    def example(self) -> tuple[list[int], int]:
        """How badly its best instance for a Gantt chart would look, and that one's position."""
        return min(
            (awkward, index) for index, awkward in enumerate(self.arrays["awkward"].tolist())
        )

    def shop(self, index: int) -> Arrays:
        if index not in self._shops:
            self._shops[index] = (
                self.instance(index).arrays if self.documents[index] else self._flat_shop(index)
            )
        return self._shops[index]

    def instance(self, index: int) -> Instance:
        if not self.documents[index]:
            shop = self.shop(index)
            jobs = (f"J{number + 1}" for number in range(len(shop.family)))
            families = (f"F{number + 1}" for number in range(shop.processing.shape[1]))
            return from_arrays(shop, jobs, families)
        if index not in self._instances:
            self._instances[index] = from_text(
                self.documents[index], self.rows[index]["instance_id"]
            )
        return self._instances[index]

    @cached_property
    def objectives(self) -> list[Objective]:
        """Each instance's own, which holds if the study names none."""
        return list(map(Objective._make, self.arrays["objective"].tolist()))

    @cached_property
    def starts(self) -> list[list[int]]:
        """Where each instance begins among the stages, the times and the jobs."""
        stages, families, jobs = self.arrays["shape"].T
        sizes = np.column_stack([stages, stages * families, jobs])
        return list(np.vstack([np.zeros(3, int), sizes.cumsum(axis=0)]).tolist())

    def _flat_shop(self, index: int) -> Arrays:
        stages, times, jobs = map(slice, self.starts[index], self.starts[index + 1])
        flat = self.arrays
        return Arrays(
            flat["machines"][stages],
            flat["batch_size"][stages],
            flat["processing"][times].reshape(stages.stop - stages.start, -1),
            flat["family"][jobs],
            flat["release"][jobs],
            flat["due"][jobs],
            flat["weight"][jobs],
        )


_WHOLE = ("machines", "batch_size", "family")


def to_text(instance: Instance) -> str:
    from batchshop.io.shops.instance_json import to_document

    return json.dumps(to_document(instance), separators=(",", ":"))


def from_text(text: str, name: str) -> Instance:
    from batchshop.io.shops.instance_json import from_document

    return from_document(json.loads(text), name)
