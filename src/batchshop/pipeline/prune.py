"""Drop the stored runs that no study of a results folder uses."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from batchshop.errors import InputError
from batchshop.pipeline.layout import STORE, Layout
from batchshop.pipeline.storage import archive
from batchshop.pipeline.storage.runs import Keys, Runs, Store, read


class Pruned(NamedTuple):
    dropped: int
    kept: int
    bytes_freed: int


def prune(results: Path, *, dry_run: bool = False) -> Pruned:
    """A study uses the runs of its runs.parquet, whether or not a config still names it."""
    store = Store(results / STORE)
    if not store.folder.is_dir():
        raise InputError(f"{results} holds no stored runs; name a results folder, such as results")
    studies = [Layout(path.parent) for path in sorted(results.glob("*/parts"))]
    used = _used(studies)
    dropped = kept = freed = 0
    for path in store.packs():
        recipe = path.parent.name
        try:
            runs = read(path)
        except archive.Damaged:
            runs = Runs()
        wanted = runs.only(np.isin(runs.keys, used.get(recipe, runs.keys[:0])))
        dropped, kept = dropped + len(runs) - len(wanted), kept + len(wanted)
        if len(runs) and len(wanted) == len(runs):
            continue
        freed += round(path.stat().st_size * (1 - len(wanted) / max(len(runs), 1)))
        if dry_run:
            continue
        if len(wanted):
            store.add(recipe, wanted, age=path.name.partition("-")[0])
        path.unlink()
        with suppress(OSError):
            path.parent.rmdir()
    # Version 1.0 kept each job's output here.
    for old in (each.parts / name for each in studies for name in ("runs", "instances", "jobs")):
        if old.is_dir() and Layout(old.parent.parent).uses.exists():
            freed += sum(file.stat().st_size for file in old.rglob("*.parquet"))
            if not dry_run:
                shutil.rmtree(old)
    return Pruned(dropped, kept, freed)


def _used(studies: list[Layout]) -> dict[str, Keys]:
    used: dict[str, list[Keys]] = {}
    for layout in studies:
        if layout.uses.exists():
            for recipe, keys in archive.read(layout.uses)[1].items():
                used.setdefault(recipe, []).append(keys)
        elif layout.shard(0).exists():
            raise InputError(
                f"{layout.folder} is unfinished, so the runs that it uses are not known. "
                "Finish it with snakemake, or delete it."
            )
    return {recipe: np.concatenate(keys) for recipe, keys in used.items()}
