"""Drop the stored runs that no study of a results folder uses."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from batchshop.errors import InputError
from batchshop.pipeline.layout import STORE, Layout
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.lock import locked
from batchshop.pipeline.storage.runs_table import CONFIGURATION_KEY
from batchshop.pipeline.storage.store import RUN_KEY, Store


class Pruned(NamedTuple):
    """How many stored runs were dropped and kept, and the bytes that this freed."""

    dropped: int
    kept: int
    bytes_freed: int


def prune(results: Path, *, dry_run: bool = False) -> Pruned:
    """Keep the runs of every study in the folder, whether or not a config still names it."""
    store = Store(results.expanduser() / STORE)
    if not store.folder.is_dir():
        raise InputError(f"{results} holds no stored runs; name a results folder, such as results")
    studies = [Layout(path) for path in sorted(store.folder.parent.glob("[!.]*/"))]
    with ExitStack() as stack:
        for layout in studies:
            if layout.lock.exists():
                stack.enter_context(locked(layout))
        return _drop_unused(store, _used(studies), dry_run)


def _drop_unused(store: Store, used: dict[str, list[Any]], dry_run: bool) -> Pruned:
    dropped = kept = freed = 0
    for path in sorted(store.folder.glob("*/[!.]*")):
        try:
            runs = parquet.read(path)
        except parquet.Damaged:  # or of an earlier release, whose runs no study can use
            runs = pa.schema({RUN_KEY: pa.uint64()}).empty_table()
        keys = np.concatenate(used.get(path.parent.name, [np.empty(0, np.uint64)]))
        wanted = runs.filter(np.isin(runs[RUN_KEY].to_numpy(), keys))
        dropped, kept = dropped + len(runs) - len(wanted), kept + len(wanted)
        freed += round(path.stat().st_size * (1 - len(wanted) / max(len(runs), 1)))
        if dry_run or 0 < len(wanted) == len(runs):
            continue
        if len(wanted):
            parquet.write(path, wanted, parquet.Stamp())
            continue
        path.unlink()
        with suppress(OSError):
            path.parent.rmdir()
    return Pruned(dropped, kept, freed)


def _used(studies: list[Layout]) -> dict[str, list[Any]]:
    """Return the keys of the runs in the files of the solve jobs, by configuration."""
    used: dict[str, list[Any]] = {}
    for layout in studies:
        files = list(layout.folder.glob(str(Layout("").solved("*", "*", "*", "*", "*"))))
        started = any(layout.folder.glob(str(Layout("").shard("*", "*"))))
        if started != layout.checksums("collect").exists() or started != bool(files):
            raise InputError(
                f"{layout.folder} is unfinished, so the runs that it uses are not known. "
                "Delete its folder parts/ and run snakemake, or delete the study."
            )
        for path in files:
            try:
                runs = parquet.read(path, [CONFIGURATION_KEY, RUN_KEY]).to_pandas()
            except parquet.Damaged:
                raise InputError(
                    f"{path} is damaged. Delete {layout.parts} and run snakemake first."
                ) from None
            for configuration, keys in runs.groupby(CONFIGURATION_KEY)[RUN_KEY]:
                used.setdefault(configuration, []).append(keys.to_numpy())
    return used
