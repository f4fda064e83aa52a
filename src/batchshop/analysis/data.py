"""A study's results for one response, in the shapes that the analyses take."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from batchshop.analysis.best import require_each_once
from batchshop.analysis.factorial import Crossing, paired_factors, sample_of
from batchshop.analysis.outline import Outline
from batchshop.analysis.ratios import Sample
from batchshop.analysis.words import Response, capital, level_name, lower
from batchshop.arrays import Floats
from batchshop.design import factors as declared
from batchshop.errors import InputError, suggestion

# A folder's instances are grouped by a property only if it has at most this many values.
MOST_OBSERVED_LEVELS = 12
ALIASED = " = "
Runs = dict[tuple[str, float | None], pd.DataFrame]


@dataclass(frozen=True)
class Data:
    """`stored` has each (method, window)'s mean over repeats of its best runs, by instance id."""

    outline: Outline
    factors: list[str]
    instances: pd.DataFrame
    stored: Runs
    all_best: pd.DataFrame
    response: Response

    @classmethod
    def of(cls, outline: Outline, instances: pd.DataFrame, best: pd.DataFrame) -> "Data":
        """For the first response. In a folder of files, the instances' sizes are the factors."""
        instances = instances.set_index("instance_id")
        stored, positions = {}, best.groupby("method", sort=False).indices
        for method, (windows, _) in outline.grids.items():
            own = best.iloc[positions.get(method, [])]
            for window in windows:
                rows = own if window is None else own[own["window"] == window]
                require_each_once(rows, instances.index, f"the best of {method}")
                stored[method, window] = _over_repeats(rows).loc[instances.index]
        factors = list(outline.factors) or [
            name
            for name in map(str, instances)
            if declared.find(name)
            and instances[name].notna().all()
            and 1 < instances[name].nunique() <= MOST_OBSERVED_LEVELS
        ]
        response = Response.of(outline.responses[0], outline.objective)
        return cls(outline, factors, instances, stored, best, response)

    def about(self, response: str) -> "Data":
        return replace(self, response=Response.of(response, self.outline.objective))

    def where(self, keep: Any) -> "Data":
        keep = np.asarray(keep)
        stored = {key: rows[keep] for key, rows in self.stored.items()}
        return replace(self, instances=self.instances[keep], stored=stored)

    @property
    def designed(self) -> bool:
        return bool(self.outline.factors)

    @property
    def is_objective(self) -> bool:
        """Whether the response is what the methods minimise, in the same unit."""
        key = self.response.key
        return key == "objective" or dict(self.outline.objective) == {key: 1}

    @cached_property
    def best(self) -> pd.DataFrame:
        """These instances' rows of best.parquet, one for each repeat."""
        return self.all_best[self.all_best["instance_id"].isin(self.instances.index)]

    @cached_property
    def runs(self) -> Runs:
        """Those of the methods that give the response: only an own function has its own numbers."""
        key, runs = self.response.key, {}
        for (method, window), rows in self.stored.items():
            if key in rows and not np.isnan(values := rows[key].to_numpy(np.float64)).all():
                if not (finite := np.isfinite(values)).all():
                    culprit = rows.index[~finite][0]
                    raise InputError(f"{method} gives no finite {key!r} for instance {culprit}")
                runs[method, window] = rows
        if not runs:
            known = self.all_best.select_dtypes("number").dropna(axis=1, how="all").columns
            raise InputError(f"no method gives the response {key!r}; {suggestion(key, known)}")
        return runs

    @cached_property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self.runs))

    @cached_property
    def windows(self) -> list[float]:
        return self.outline.windows(self.methods)

    def rows(self, method: str) -> pd.DataFrame:
        """A method's runs at its first window."""
        return self.runs[method, self.outline.grids[method][0][0]]

    def column(self, name: str, window: float | None = None) -> pd.DataFrame:
        """A value for each instance and method: at its first window, or at the one given."""
        if window is None:
            return pd.DataFrame({method: self.rows(method)[name] for method in self.methods})
        return pd.DataFrame(
            {
                method: rows[name]
                for (method, at), rows in self.runs.items()
                if at is None or (at == window and [*self.outline.grids[method][0]] == self.windows)
            }
        )

    @cached_property
    def values(self) -> pd.DataFrame:
        return self.column(self.response.key).astype(np.float64)

    @cached_property
    def arrays(self) -> dict[str, Floats]:
        """The columns of `values`, for analyses that ask thousands of times."""
        return dict(zip(self.methods, np.ascontiguousarray(self.values.to_numpy().T), strict=True))

    @cached_property
    def ranking(self) -> list[str]:
        """The methods, from the lowest mean to the highest."""
        return list(self.values.mean().sort_values(kind="stable").index)

    @cached_property
    def logarithmic(self) -> bool:
        """Factors act on a measure roughly as multipliers. A negative number has no logarithm."""
        return bool(self.values.to_numpy().min() >= 0)

    @property
    def scale_name(self) -> str:
        return f"log(1 + {self.response.name})" if self.logarithmic else self.response.name

    def scaled(self, values: Any) -> Floats:
        """The values as the models take them, less their least.

        The difference comes first, so that a large constant costs no digits.
        """
        values = np.asarray(values, np.float64)
        least, rises = values.min(), values - values.min()
        if rises.max() <= 8 * np.finfo(float).eps * abs(least):  # equal but for rounding
            return np.zeros_like(rises)
        return np.log1p(rises / (1 + least)) if self.logarithmic else rises

    def levels(self, factor: str) -> list[Any]:
        """Numbers in rising order; names and readings in the order of the config."""
        return list(self.groups(factor))

    def groups(self, factor: str) -> dict[Any, Any]:
        """Which instances are at each level."""
        if factor not in self._groups:
            column = self.instances[factor].to_numpy()
            found = pd.unique(column).tolist()
            if any(isinstance(level, str | bool) for level in found):
                written = list(map(declared.spell, [*self.outline.levels.get(factor, []), *found]))
                found.sort(key=lambda level: written.index(declared.spell(level)))
            else:
                found.sort()
            self._groups[factor] = {level: column == level for level in found}
        return self._groups[factor]

    @cached_property
    def _groups(self) -> dict[str, dict[Any, Any]]:
        return {}

    def label(self, factor: str) -> str:
        """A factor's name in words."""
        known = None if self.outline.generator else declared.find(factor)
        return known.label if known else capital(factor.replace("_", " "))

    def term_name(self, term: str) -> str:
        """A term of a model, such as `a:b = c:d`, in words."""

        def in_words(name: re.Match[str]) -> str:
            if name[0] not in (*self.factors, "method"):
                return name[0]
            return lower(self.label(name[0]))

        return capital(re.sub(r"[^:= ]+", in_words, term).replace(":", " × "))

    def setting(self, levels: Iterable[tuple[str, Any]]) -> str:
        """Such as `release factor = 0.75`."""
        return "; ".join(f"{lower(self.label(key))} = {level_name(x)}" for key, x in levels)

    @cached_property
    def varying(self) -> list[str]:
        return [factor for factor in self.factors if len(self.levels(factor)) > 1]

    @cached_property
    def paired(self) -> list[str]:
        return [factor for factor in paired_factors(self.outline) if factor in self.varying]

    @cached_property
    def switches(self) -> list[str]:
        return [factor for factor in self.paired if factor in declared.SWITCHES]

    @cached_property
    def crossing(self) -> Crossing:
        return Crossing(self.instances, {name: self.levels(name) for name in self.varying})

    @cached_property
    def sample(self) -> Sample:
        return sample_of(self.outline, self.instances)

    @cached_property
    def readings(self) -> dict[tuple[Any, ...], "Data"]:
        """The results under each combination of switches. Each is a study in its own right."""
        if not self.switches:
            return {(): self}
        switches = self.instances[self.switches]
        combinations = switches.drop_duplicates().itertuples(index=False, name=None)
        return {each: self.where((switches == list(each)).all(axis=1)) for each in combinations}

    @property
    def first_reading(self) -> "Data":
        """What the statistics rest on."""
        return next(iter(self.readings.values()))


def _over_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean of each number. It is optimal only if every repeat is."""
    rows = rows.set_index("instance_id")
    if rows.index.is_unique:
        return rows
    groups = rows.groupby(level=0, sort=False)
    merged = groups.first()
    for name in map(str, rows.select_dtypes("number")):
        # The mean of equal numbers can differ from them in the last digit, which would break ties.
        least, most = groups[name].min(), groups[name].max()
        merged[name] = groups[name].mean(skipna=False).mask(least == most, least)
    if "status" in rows:
        proven = (rows["status"] == "optimal").groupby(level=0, sort=False).all()
        merged["status"] = np.where(proven, "optimal", "feasible")
    return merged
