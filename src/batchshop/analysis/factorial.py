"""How the instances cross their factors: cells, shared draws, and the aliases of a fraction."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from batchshop.analysis.outline import Outline
from batchshop.analysis.ratios import Sample
from batchshop.arrays import Floats, Ints
from batchshop.design import factors as declared


def paired_factors(outline: Outline) -> list[str]:
    """The factors whose levels are compared on the same random jobs."""
    return [
        name
        for name in outline.factors
        if not outline.generator
        and (factor := declared.find(name))
        and (factor.choices or factor.paired)
    ]


def sample_of(outline: Outline, instances: pd.DataFrame) -> Sample:
    draws = np.arange(len(instances))
    if not outline.factors:
        return Sample(draws)
    paired = paired_factors(outline)
    drawn = (pd.factorize(instances[name])[0] for name in outline.factors if name not in paired)
    cells = numbered(drawn, len(instances))
    if any(instances[name].nunique() > 1 for name in paired):
        draws = numbered([cells, pd.factorize(instances["replicate"])[0]], len(instances))
    strata = cells[np.unique(draws, return_index=True)[1]]
    return Sample(draws, strata if np.bincount(strata).min() > 1 else None)


def numbered(codes: Iterable[Ints], size: int) -> Ints:
    """A number for each combination of codes that occurs, from 0, the first code highest."""
    numbers = np.zeros(size, np.int64)
    for code in codes:
        if code.any():
            numbers = np.unique(numbers * (code.max() + 1) + code, return_inverse=True)[1]
    return numbers


class Crossing:
    """The varying factors, each as the position of every instance's level."""

    def __init__(self, instances: pd.DataFrame, levels: Mapping[str, Sequence[Any]]) -> None:
        self.size = len(instances)
        self.counts = {name: len(found) for name, found in levels.items()}
        self.codes: dict[str, Ints] = {
            name: pd.Index(found).get_indexer(pd.Index(instances[name])).astype(np.int64)
            for name, found in levels.items()
        }

    def cells(self, factors: Iterable[str]) -> Ints:
        """Each instance's place in the full crossing of some factors, the first highest."""
        places = np.zeros(self.size, np.int64)
        for name in factors:
            places = places * self.counts[name] + self.codes[name]
        return places

    def signs(self, factors: Iterable[str]) -> Ints:
        """The product of the two-level factors among these, each −1 when low and +1 when high."""
        columns = [2 * self.codes[name] - 1 for name in factors if self.counts[name] == 2]
        return np.prod([np.ones(self.size, np.int64), *columns], axis=0)

    @cached_property
    def basic(self) -> list[str]:
        """The two-level factors that are crossed in full. In a fraction, they fix the others."""
        basic: list[str] = []
        for name in (name for name, count in self.counts.items() if count == 2):
            if len(np.unique(self.cells([*basic, name]))) == 2 << len(basic):
                basic.append(name)
        return basic

    @cached_property
    def full(self) -> list[str]:
        return [name for name, count in self.counts.items() if count > 2 or name in self.basic]

    @cached_property
    def words(self) -> dict[str, int] | None:
        """Each two-level factor as a product of basic ones, in bits with the first highest.

        None unless the instances are a balanced factorial or a regular fraction of one.
        """
        crossed = math.prod(self.counts[name] for name in self.full)
        if self.size % crossed or np.ptp(np.bincount(self.cells(self.full), minlength=crossed)):
            return None
        cells, words = self.cells(self.basic), {}
        for name in (name for name, count in self.counts.items() if count == 2):
            sums = np.abs(contrasts(np.bincount(cells, self.signs([name]))))
            if sums.max() < self.size:
                return None
            words[name] = int(sums.argmax())
        return words

    def word(self, term: Iterable[str]) -> tuple[int, frozenset[str]]:
        """Equal for terms that are aliased, and different for those that are orthogonal."""
        words, bits = self.words or {}, 0
        for name in term:
            bits ^= words.get(name, 0)
        return bits, frozenset(term) - set(words)


def contrasts(sums: Any) -> Floats:
    """Yates's algorithm. Cells and contrasts both count in binary, the first factor highest."""
    cube = sums.reshape([2] * (len(sums).bit_length() - 1))
    for axis in range(cube.ndim):
        low, high = cube.take(0, axis), cube.take(1, axis)
        cube = np.stack([high + low, high - low], axis)
    return cube.ravel()
