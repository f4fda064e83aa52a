"""A study's results, in the shapes that the analyses take."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from batchshop.analysis.best import Grids, require_each_once
from batchshop.arrays import Ints
from batchshop.design import factors as declared

# A folder's instances are grouped by a property only if it has at most this many values.
MOST_OBSERVED_LEVELS = 12


@dataclass(frozen=True)
class Data:
    """`runs` has the best runs of each (method, window), indexed by id as `instances` is."""

    factors: list[str]
    designed: bool
    instances: pd.DataFrame
    runs: dict[tuple[str, float | None], pd.DataFrame]

    @classmethod
    def of(
        cls, factors: list[str], grids: Grids, instances: pd.DataFrame, best: pd.DataFrame
    ) -> "Data":
        """With no `factors`, as for a folder of files, the instances' sizes stand in."""
        instances = instances.set_index("instance_id")
        runs = {}
        for method, (windows, _) in grids.items():
            for window in windows:
                rows = best[
                    (best["method"] == method) & ((best["window"] == window) | (window is None))
                ]
                require_each_once(rows, instances.index, f"the best of {method}")
                runs[method, window] = rows.set_index("instance_id").loc[instances.index]
        observed = [
            name
            for name in instances
            if declared.find(str(name))
            and instances[name].notna().all()
            and 1 < instances[name].nunique() <= MOST_OBSERVED_LEVELS
        ]
        return cls(list(factors) or list(map(str, observed)), bool(factors), instances, runs)

    @cached_property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self.runs))

    @cached_property
    def windows(self) -> list[float]:
        return list(dict.fromkeys(window for _, window in self.runs if window is not None))

    def column(self, name: str, window: float | None = None) -> pd.DataFrame:
        """A value for each instance and method, at the first window unless another is given."""
        window = next(iter(self.windows), None) if window is None else window
        keys = {m: (m, None) if (m, None) in self.runs else (m, window) for m in self.methods}
        return pd.DataFrame({method: self.runs[key][name] for method, key in keys.items()})

    @cached_property
    def twt(self) -> pd.DataFrame:
        return self.column("twt")

    @cached_property
    def ranking(self) -> list[str]:
        """The methods, from the lowest mean TWT to the highest."""
        return list(self.twt.mean().sort_values(kind="stable").index)

    def levels(self, factor: str) -> list[Any]:
        """Numbers in rising order; a switch's readings in the order of the config."""
        found = self.instances[factor].unique().tolist()
        return found if factor in declared.SWITCHES else sorted(found)

    @cached_property
    def varying(self) -> list[str]:
        return [factor for factor in self.factors if len(self.levels(factor)) > 1]

    @cached_property
    def switches(self) -> list[str]:
        return [factor for factor in self.varying if factor in declared.SWITCHES]

    @cached_property
    def cells(self) -> Ints:
        """The number of each instance's cell."""
        if not self.varying:
            return np.zeros(len(self.instances), np.int64)
        return np.asarray(self.instances.groupby(self.varying).ngroup(), np.int64)

    @cached_property
    def balanced(self) -> bool:
        """Whether every combination of levels occurs, and equally often."""
        counts = np.bincount(self.cells)
        crossed = math.prod(len(self.levels(factor)) for factor in self.varying)
        return len(counts) == crossed and counts.min() == counts.max()

    @cached_property
    def strata(self) -> Ints | None:
        """The cells, if they are fixed by a design and each has replicates to show its spread."""
        return self.cells if self.designed and np.bincount(self.cells).min() > 1 else None

    def where(self, keep: Any) -> "Data":
        keep = np.asarray(keep)
        runs = {key: rows[keep] for key, rows in self.runs.items()}
        return replace(self, instances=self.instances[keep], runs=runs)

    def readings(self) -> dict[tuple[Any, ...], "Data"]:
        """The results under each combination of switches.

        Readings share their random draws, so a test over several would count each draw many times.
        """
        if not self.switches:
            return {(): self}
        switches = self.instances[self.switches]
        combinations = switches.drop_duplicates().itertuples(index=False, name=None)
        return {each: self.where((switches == list(each)).all(axis=1)) for each in combinations}

    @cached_property
    def first_reading(self) -> "Data":
        return next(iter(self.readings().values()))


def label(column: str) -> str:
    """A factor's name in words."""
    factor = declared.find(column)
    return factor.label if factor else column.replace("_", " ").capitalize()
