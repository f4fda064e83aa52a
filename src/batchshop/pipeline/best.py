"""Step: the best run over the look-ahead grid."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from batchshop.analysis.best import best_runs, look_ahead_profile
from batchshop.errors import InputError
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec


def step(layout: Layout, spec: Spec) -> None:
    ids = store.read(layout.instances)["instance_id"].to_pandas()
    provenance = store.stamp_of(layout.runs)["provenance"]
    schema = store.schema_of(layout.runs).append(pa.field("grid_cpu_seconds", pa.float64()))
    profiles = []

    def groups() -> Iterator[pa.Table]:
        for method, (windows, look_aheads) in spec["grids"].items():
            for window in windows:
                # One group at a time, which bounds the memory.
                runs = store.select(layout.runs, method=method, window=window).to_pandas()
                try:
                    best = best_runs(runs, ids, {method: [[window], look_aheads]})
                except InputError as error:
                    raise InputError(f"{layout.runs}: {error}. {store.REMEDY}") from None
                profiles.append(look_ahead_profile(runs))
                yield pa.Table.from_pandas(best, schema, preserve_index=False)

    store.write(layout.best, groups(), schema, provenance)
    profile = pa.Table.from_pandas(pd.concat(profiles), preserve_index=False)
    store.write_table(layout.profile, profile, provenance)
    print(f"{len(ids):,} instances, none with a run missing or repeated")
