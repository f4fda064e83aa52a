"""The open nodes of the tree, in bounded memory."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.arrays import Floats
from batchshop.methods.exact.lagrangian.node import BOUND

# Past this, the tree goes depth first; past twice this, new nodes are given up.
BYTES = 200_000_000
OVERHEAD = 600  # the bytes of a brood's Python objects


class Brood(NamedTuple):
    """The open children of one node, by rising bound, and its potentials."""

    bound: float
    serial: int
    rows: Floats
    saved: tuple[NDArray[np.float32], NDArray[np.float32]]
    size: int


class Frontier:
    def __init__(self) -> None:
        self._heap: list[Brood] = []
        self._stack: list[Brood] = []
        self._serial = count()
        self._bytes = 0
        self._given_up = np.inf

    @property
    def bound(self) -> float:
        """The least bound of any node that is open or was given up."""
        return min([self._given_up, *(brood.bound for brood in self._heap[:1] + self._stack)])

    def can_rise(self) -> bool:
        return self.bound < self._given_up

    def give_up(self, bound: float) -> None:
        self._given_up = min(self._given_up, bound)

    def add(self, rows: Floats, potentials: Floats) -> None:
        rows = rows[rows[:, BOUND].argsort(kind="stable")]
        saved = potentials[0, :, -1:].astype(np.float32), potentials[1:].astype(np.float32)
        size = OVERHEAD + rows.nbytes + sum(part.nbytes for part in saved)
        if self._bytes + size > 2 * BYTES:
            self.give_up(rows[0, BOUND])
            return
        self._bytes += size
        brood = Brood(rows[0, BOUND], next(self._serial), rows, saved, size)
        if self._stack or self._bytes > BYTES:
            self._stack.append(brood)
        else:
            heapq.heappush(self._heap, brood)

    def take(self, potentials: Floats) -> Floats:
        """Remove the next node, and write its parent's potentials."""
        deep = bool(self._stack)
        brood = self._stack.pop() if deep else heapq.heappop(self._heap)
        potentials[0], potentials[1:] = brood.saved
        if len(brood.rows) == 1:
            self._bytes -= brood.size
        else:
            rest = brood._replace(bound=brood.rows[1, BOUND], rows=brood.rows[1:])
            if deep:
                self._stack.append(rest)
            else:
                heapq.heappush(self._heap, rest)
        return brood.rows[0]
