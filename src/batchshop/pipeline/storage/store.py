"""The store keeps the solved runs of a results folder, so that none is solved twice.

It has a folder for each configuration's key, with Parquet files of runs. Jobs only add files, or
delete damaged ones, so they need no lock; only `prune` rewrites a file. Files sort by age, and the
oldest copy of a run that did not fail is the one that counts.
"""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.pipeline.storage import parquet

# An unsigned 64-bit integer that identifies a run within its configuration; see `Shard.run_keys`.
# Internal columns have a space in their names, so that none clashes with an own method's numbers.
RUN_KEY = "run key"


class Store:
    """The stored runs in one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def files(self, configuration: str = "*") -> list[Path]:
        return sorted(self.folder.glob(f"{configuration}/[!.]*.parquet"))

    def find(self, configuration: str, keys: Any) -> list[pa.Table]:
        """Return those of the runs that are stored, oldest first.

        A damaged file is deleted, so that its runs are solved again.
        """
        found = []
        for path in self.files(configuration):
            try:
                runs = parquet.read(path)
            except parquet.Damaged:
                print(f"{path} is damaged, and is dropped")
                path.unlink(missing_ok=True)
                continue
            if (wanted := np.isin(runs[RUN_KEY].to_numpy(), keys)).any():
                found.append(runs.filter(wanted))
        return found

    def add(self, configuration: str, runs: pa.Table) -> None:
        name = f"{time.time_ns():020}-{os.urandom(4).hex()}.parquet"
        parquet.write(self.folder / configuration / name, runs, parquet.Stamp())
