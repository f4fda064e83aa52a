"""The run store: every run that was ever solved for a results folder, found by its content.

It has a folder for each recipe's key, which holds packs of runs. A pack is never changed, so jobs
need no lock. Packs sort by age, and the oldest copy of a run is the one that counts.
"""

import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from batchshop.arrays import Floats
from batchshop.pipeline.storage import archive

Keys = Any  # unsigned 64-bit integers, one for each run
SERIES = ("trace", "schedule")


@dataclass(frozen=True)
class Runs:
    """Runs of one recipe. `values` has a number for each, or NaN.

    `series` holds pairs of numbers, each with the key of its run: for "trace" a time and a value,
    and for "schedule" a start and a machine.
    """

    keys: Keys = field(default_factory=lambda: np.empty(0, np.uint64))
    values: dict[str, Floats] = field(default_factory=dict)
    series: dict[str, tuple[Keys, Floats]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    def only(self, keep: Any) -> "Runs":
        """Those where `keep` is true."""
        if keep.all():
            return self
        keys, series = self.keys[keep], {}
        for name, (owners, pairs) in self.series.items():
            kept = np.isin(owners, keys)
            series[name] = owners[kept], pairs[kept]
        return Runs(keys, {name: column[keep] for name, column in self.values.items()}, series)

    def positions(self, keys: Keys) -> Any:
        """Where each of these runs is. Raises KeyError if one is missing."""
        order = np.argsort(self.keys)
        places = np.searchsorted(self.keys[order], keys)
        if (places == len(order)).any() or (self.keys[order[places]] != keys).any():
            raise KeyError
        return order[places]


def joined(parts: Sequence[Runs]) -> Runs:
    """The parts must share no run."""
    if len(parts) < 2:
        return parts[0] if parts else Runs()
    values = {
        name: np.concatenate([part.values.get(name, np.full(len(part), np.nan)) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.values)
    }
    series = {}
    for name in SERIES:
        if found := [part.series[name] for part in parts if name in part.series]:
            owners, pairs = map(np.concatenate, zip(*found, strict=True))
            series[name] = owners, pairs
    return Runs(np.concatenate([part.keys for part in parts]), values, series)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def packs(self, recipe: str = "*") -> list[Path]:
        return sorted(self.folder.glob(f"{recipe}/[!.]*.npz"))

    def find(self, recipe: str, keys: Keys) -> tuple[Runs, list[Path]]:
        """Those of the runs that are stored, and the packs that hold them.

        A damaged pack is deleted, so that its runs are solved again.
        """
        parts, packs, missing = [], [], np.sort(keys)
        for path in self.packs(recipe):
            if not len(missing):
                break
            try:
                stored = archive.read(path, "keys")[1]["keys"]
                wanted = _among(stored, missing)
                if wanted.any():
                    parts.append(read(path).only(wanted))
                    packs.append(path)
                    missing = missing[~_among(missing, np.sort(stored))]
            except archive.Damaged:
                print(f"{path} is damaged, and is dropped")
                path.unlink(missing_ok=True)
        return joined(parts), packs

    def add(self, recipe: str, runs: Runs, age: str | None = None) -> Path:
        """`age` is the start of the name of a pack that this one replaces."""
        path = self.folder / recipe / f"{age or f'{time.time_ns():020}'}-{os.urandom(4).hex()}.npz"
        arrays = {"keys": runs.keys, "values": np.array(list(runs.values.values()))}
        for name, (owners, pairs) in runs.series.items():
            arrays |= {f"{name}_keys": owners, name: pairs}
        archive.write(path, {"columns": list(runs.values)}, arrays)
        return path

    def columns(self, recipes: Iterable[str]) -> list[str]:
        """The names of the values that these recipes have stored."""
        names: dict[str, None] = {}
        for path in (path for recipe in recipes for path in self.packs(recipe)):
            try:
                names |= dict.fromkeys(archive.read(path, "header")[0]["columns"])
            except archive.Damaged:
                continue  # `find` deals with it
        return list(names)


def read(path: Path) -> Runs:
    header, arrays = archive.read(path)
    series = {name: (arrays[f"{name}_keys"], arrays[name]) for name in SERIES if name in arrays}
    return Runs(arrays["keys"], dict(zip(header["columns"], arrays["values"], strict=True)), series)


def _among(keys: Keys, ordered: Keys) -> Any:
    """As np.isin, for a second argument that is sorted and not empty."""
    return ordered[np.minimum(np.searchsorted(ordered, keys), len(ordered) - 1)] == keys
