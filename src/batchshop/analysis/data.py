"""A study's results for one response, in the shapes that the analyses take."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from batchshop.analysis.best import failed, require_each_once
from batchshop.analysis.factorial import Crossing, paired_factors, reading_of, sample_of
from batchshop.analysis.outline import Outline
from batchshop.analysis.ratios import Average, Mean, Ratio, Sample, average_of, ratio_of
from batchshop.analysis.rivals import with_rivals
from batchshop.analysis.words import Response, capital, level_name, lower
from batchshop.arrays import Floats
from batchshop.design import factors as declared
from batchshop.errors import InputError, suggestion

# A folder's instances are grouped by a property only if it has at most this many values.
MOST_OBSERVED_LEVELS = 12
# What joins the names of terms that a design cannot tell apart.
ALIASED = " = "
Runs = dict[tuple[str, float | None], pd.DataFrame]


@dataclass(frozen=True)
class Data:
    """The results of a study, or of a part of it, for one response.

    Attributes
    ----------
    outline
        The study's description.
    factors
        The columns of `instances` that are analysed as factors.
    instances
        The instances that every method solved, indexed by their id.
    stored
        For each method and window, a row for each of those instances: its best run over the
        look-aheads, averaged over the repeats.
    all_best
        The whole of best.parquet, failed runs included.
    response
        The column of the runs that is analysed.
    unsolved
        The other instances, on which some method failed.
    left_out
        The methods that failed so often that no instance would be left to compare them on.
    failed_runs
        The rows of runs.parquet that failed.
    replicated
        If these instances are one replicate of each cell: the whole study, whose replicates show
        the spread within cells that `average` and `ratio` need.
    """

    outline: Outline
    factors: list[str]
    instances: pd.DataFrame
    stored: Runs
    all_best: pd.DataFrame
    response: Response
    unsolved: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: tuple[str, ...] = ()
    failed_runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    replicated: "Data | None" = None

    @classmethod
    def of(
        cls,
        outline: Outline,
        instances: pd.DataFrame,
        best: pd.DataFrame,
        runs: pd.DataFrame | None = None,
    ) -> "Data":
        """Arrange the frames of instances.parquet and best.parquet, for the first response.

        In a folder of files that names no factors, the instances' sizes serve as factors. `runs`
        has at least the failed rows of runs.parquet, which the best of a look-ahead grid may hide.
        """
        runs = best if runs is None else runs
        outline, best = with_rivals(outline, instances, best)
        instances = instances.set_index("instance_id")
        solved, left_out = _solved_by_all(outline, instances.index, best)
        stored, positions = {}, best.groupby("method", sort=False).indices
        for method, (windows, _) in outline.grids.items():
            own = best.iloc[positions.get(method, [])]
            for window in windows:
                rows = own if window is None else own[own["window"] == window]
                require_each_once(rows, instances.index, f"the best of {method}")
                if method not in left_out:
                    stored[method, window] = _over_repeats(rows).loc[instances.index[solved]]
        factors = list(outline.factors) or [
            name
            for name in map(str, instances)
            if declared.find(name)
            and instances[name].notna().all()
            and 1 < instances[name].nunique() <= MOST_OBSERVED_LEVELS
        ]
        response = Response.of(outline.responses[0], outline.objective)
        unsolved = instances[~solved]
        return cls(
            outline,
            factors,
            instances[solved],
            stored,
            best,
            response,
            unsolved,
            left_out,
            runs[failed(runs)],
        )

    def about(self, response: str) -> "Data":
        """Return the same results for another response."""
        whole = self.replicated and self.replicated.about(response)
        return replace(
            self, response=Response.of(response, self.outline.objective), replicated=whole
        )

    def where(self, keep: Any) -> "Data":
        """Return the results of the instances that the mask `keep` selects."""
        keep = np.asarray(keep)
        stored = {key: rows[keep] for key, rows in self.stored.items()}
        return replace(self, instances=self.instances[keep], stored=stored, replicated=None)

    def among(self, ids: Any) -> "Data":
        """Return the results of the instances with these ids, be they solved or unsolved."""
        part = self.where(self.instances.index.isin(ids))
        return replace(part, unsolved=self.unsolved[self.unsolved.index.isin(ids)])

    def of_methods(self, methods: Collection[str]) -> "Data":
        """Return the results of some of the methods."""
        stored = {key: rows for key, rows in self.stored.items() if key[0] in methods}
        return replace(self, stored=stored)

    @cached_property
    def attempted(self) -> pd.DataFrame:
        """The solved and the unsolved instances, in the order of the study."""
        if self.unsolved.empty:
            return self.instances
        both, order = pd.concat([self.instances, self.unsolved]), self.all_best["instance_id"]
        return both.loc[order[order.isin(both.index)].drop_duplicates().to_numpy()]

    @cached_property
    def design(self) -> "Data":
        """The instances as they were planned, with or without results."""
        return replace(self, instances=self.attempted, stored={}, unsolved=self.unsolved[:0])

    @property
    def designed(self) -> bool:
        """Whether the instances were generated from factors, rather than read from files."""
        return bool(self.outline.factors) and not self.outline.folder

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
        """The part of `stored` that has the response, which may be one method's own number."""
        key, runs = self.response.key, {}
        for (method, window), rows in self.stored.items():
            if key in rows and not np.isnan(values := rows[key].to_numpy(np.float64)).all():
                if not (finite := np.isfinite(values)).all():
                    culprit = rows.index[~finite][0]
                    raise InputError(f"{method} gives no finite {key!r} for instance {culprit}")
                runs[method, window] = rows
        if not runs and not self.left_out:
            known = self.all_best.select_dtypes("number").dropna(axis=1, how="all").columns
            raise InputError(f"no method gives the response {key!r}; {suggestion(key, known)}")
        return runs

    @cached_property
    def methods(self) -> list[str]:
        """The methods that give the response, in the order of the config."""
        return list(dict.fromkeys(method for method, _ in self.runs))

    @cached_property
    def windows(self) -> list[float]:
        """The time windows of the study, in the order of the config."""
        return self.outline.windows(self.methods)

    def rows(self, method: str) -> pd.DataFrame:
        """Return a method's row for each instance, at its first window."""
        return self.runs[method, self.outline.grids[method][0][0]]

    def repeats(self, method: str) -> pd.DataFrame:
        """Return a method's best runs at its first window, for each attempted instance and seed."""
        rows, window = self.all_best, self.outline.grids[method][0][0]
        rows = rows[rows["method"] == method]
        rows = rows if window is None else rows[rows["window"] == window]
        return rows[rows["instance_id"].isin(self.attempted.index)]

    @cached_property
    def seeded(self) -> list[str]:
        """The methods that ran with more than one seed."""
        if "repeat" not in self.all_best:
            return []
        repeated = set(self.all_best["method"][self.all_best["repeat"] > 1])
        return [method for method in self.methods if method in repeated]

    def column(self, name: str, window: float | None = None) -> pd.DataFrame:
        """Return a value for each instance and method, at its first window or at the one given.

        At a given window, a variant that has a window of its own is left out.
        """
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
        """The response, with a row for each instance and a column for each method."""
        return self.column(self.response.key).astype(np.float64)

    @cached_property
    def arrays(self) -> dict[str, Floats]:
        """The columns of `values`, for analyses that ask thousands of times."""
        return dict(zip(self.methods, np.ascontiguousarray(self.values.to_numpy().T), strict=True))

    @cached_property
    def by_window(self) -> dict[str, pd.DataFrame]:
        """For each method that ran at several windows, the response at each, narrowest first."""
        return {
            method: pd.DataFrame(
                {
                    width: self.runs[method, width][self.response.key]
                    for width in sorted(self.windows)
                }
            )
            for method in self.ranking
            if len(self.windows) > 1 and all((method, width) in self.runs for width in self.windows)
        }

    def average(self, method: str) -> Average:
        """Estimate a method's mean."""
        own = average_of(Mean(self.arrays[method]), self.sample)
        if not self.replicated:
            return own
        whole = self.replicated.average(method)
        return own._replace(error=whole.error * math.sqrt(self._fewer_by), df=whole.df)

    def ratio(self, method: str, base: str) -> Ratio:
        """Estimate the ratio of one method's mean to another's."""
        if method == base:
            return Ratio(1.0, 0.0)
        own = ratio_of([Mean(self.arrays[method])], [Mean(self.arrays[base])], self.sample)
        if not self.replicated or math.isnan(own.error):
            return own
        whole = self.replicated.ratio(method, base)
        error, unseen = whole.error * math.sqrt(self._fewer_by), whole.unseen * self._fewer_by
        return Ratio(own.value, error, whole.df, unseen, whole.one_sided)

    @property
    def _fewer_by(self) -> float:
        """How many times as many draws the whole study has."""
        return (self.replicated or self).sample.size / self.sample.size

    @cached_property
    def ranking(self) -> list[str]:
        """The methods, from the lowest mean to the highest."""
        return list(self.values.mean().sort_values(kind="stable").index)

    @cached_property
    def logarithmic(self) -> bool:
        """Whether the models take log(1 + response), which they do unless a value is negative.

        Factors act on a measure roughly as multipliers, and the logarithm makes these additive.
        """
        return bool(self.values.to_numpy().min() >= 0)

    @property
    def scale_name(self) -> str:
        """What the models analyse, in words."""
        return f"log(1 + {self.response.name})" if self.logarithmic else self.response.name

    def scaled(self, values: Any) -> Floats:
        """Return the values on the models' scale, less the least of them.

        The difference comes first, so that a large constant costs no digits.
        """
        values = np.asarray(values, np.float64)
        least, rises = values.min(), values - values.min()
        if rises.max() <= 8 * np.finfo(float).eps * abs(least):  # equal but for rounding
            return np.zeros_like(rises)
        return np.log1p(rises / (1 + least)) if self.logarithmic else rises

    def levels(self, factor: str) -> list[Any]:
        """Return a factor's levels: numbers in rising order, and names in that of the config."""
        return list(self.groups(factor))

    def groups(self, factor: str) -> dict[Any, Any]:
        """Return for each level of a factor the mask of its instances."""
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
        """Return a factor's name in words."""
        known = None if self.outline.generator else declared.find(factor)
        return known.label if known else capital(factor.replace("_", " "))

    def term_name(self, term: str) -> str:
        """Return a term of a model, such as `a:b = c:d`, in words."""

        def in_words(name: re.Match[str]) -> str:
            if name[0] not in (*self.factors, "method"):
                return name[0]
            return lower(self.label(name[0]))

        return capital(re.sub(r"[^:= ]+", in_words, term).replace(":", " × "))

    def setting(self, levels: Iterable[tuple[str, Any]]) -> str:
        """Return pairs of factor and level in words, such as `release factor = 0.75`."""
        return "; ".join(f"{lower(self.label(key))} = {level_name(x)}" for key, x in levels)

    @cached_property
    def varying(self) -> list[str]:
        """The factors that have more than one level here."""
        return [factor for factor in self.factors if len(self.levels(factor)) > 1]

    @cached_property
    def paired(self) -> list[str]:
        """The varying factors whose levels are compared on the same random jobs."""
        return [factor for factor in paired_factors(self.outline) if factor in self.varying]

    @cached_property
    def switches(self) -> list[str]:
        """The varying factors whose levels are different readings of the thesis."""
        return [factor for factor in self.paired if factor in declared.SWITCHES]

    @cached_property
    def crossing(self) -> Crossing:
        """The levels of the varying factors, as numbers."""
        return Crossing(self.instances, {name: self.levels(name) for name in self.varying})

    @cached_property
    def sample(self) -> Sample:
        """Which instances are independent, and which are replicates of one cell."""
        return sample_of(self.outline, self.instances)

    @cached_property
    def readings(self) -> dict[tuple[Any, ...], "Data"]:
        """The results under each combination of switches. Each is a study in its own right."""
        if not self.switches:
            return {(): self}
        instances, found = self.attempted, {}
        for _, rows in instances.groupby(reading_of(self.outline, instances)):
            if len((part := self.among(rows.index)).instances):
                found[next(rows[self.switches].itertuples(index=False, name=None))] = part
        return found

    @property
    def first_reading(self) -> "Data":
        """The results at the first level of each switch."""
        return next(iter(self.readings.values()))

    @cached_property
    def copies(self) -> pd.Index:
        """The ids of the instances that are identical to an earlier one.

        A generator that seeds itself makes such copies, and so does a file that is in a folder
        twice. Our own generator repeats an instance only within a draw, which counts once anyway.
        """
        instances = self.attempted
        known = "digest" in instances and "digest" not in self.outline.factors
        if not known or not (self.outline.generator or self.outline.folder):
            return instances.index[:0]
        return instances.index[instances["digest"].duplicated().to_numpy()]

    @cached_property
    def tested(self) -> "Data":
        """What the tests, intervals and figures rest on: the first reading, without copies."""
        first = self.first_reading
        distinct = first.instances.index.difference(first.copies)
        if first.copies.empty or distinct.empty:
            return first
        return first.among(first.attempted.index.difference(first.copies))


def _solved_by_all(outline: Outline, ids: pd.Index, best: pd.DataFrame) -> tuple[Any, Any]:
    """Return a mask of the instances that all methods solved, and the methods that do not count.

    While no instance is left, the method that failed on the most instances is left out.
    """
    failures = best[failed(best)].groupby("method", observed=True)["instance_id"].unique()
    unsolved = {name: ids.isin(failures.get(name, [])) for name in outline.grids}
    while unsolved and np.any(list(unsolved.values()), axis=0).all():
        del unsolved[max(unsolved, key=lambda name: unsolved[name].sum())]
    solved = ~np.any(list(unsolved.values()) or [np.ones(len(ids), bool)], axis=0)
    return solved, tuple(name for name in outline.grids if name not in unsolved)


def _over_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Average each number over an instance's repeats. It is optimal only if every repeat is."""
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
