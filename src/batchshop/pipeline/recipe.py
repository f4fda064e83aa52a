"""A method with all its settings: with an instance and a seed, it identifies a run."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

# Own methods and generators that are in memory, by name.
Functions = Mapping[str, Callable[..., Any]]
# These take microseconds a job, so they share processes and run through `methods.bulk`.
DISPATCHING = ("edd", "fifo", "atc", "random", "batc", "iterative_batc", "wait_batc")


@dataclass(frozen=True)
class Recipe:
    """`name` stands in the `method` column, and `own` is the file and function of an own method.

    `pinned` says that its `rules_wait` holds whatever the factor of that name says. `source` is
    a digest of its code, or empty for a function in memory, whose runs are never stored.
    """

    name: str
    method: str
    reads: tuple[str, ...]
    settings: Mapping[str, Any]
    source: str
    own: str | None = None
    objective: Mapping[str, float] | None = None
    pinned: bool = False
    timed: bool = False
    window: float | None = None
    look_ahead: float | None = None
    repeat: int = 1

    @cached_property
    def key(self) -> str:
        """Names are left out. So are the seed and `rules_wait`, which are in each run's key."""
        settings = {name: value for name, value in self.settings.items() if name != "rules_wait"}
        function = self.own.rpartition(":")[2] if self.own else self.method
        point = [None if value is None else value + 0.0 for value in (self.window, self.look_ahead)]
        objective = sorted((self.objective or {}).items())
        return fingerprint(
            function, self.source, self.reads, sorted(settings.items()), objective, point
        )

    @property
    def dispatches(self) -> bool:
        return self.own is None and self.method in DISPATCHING

    def as_stored(self) -> dict[str, Any]:
        """What the provenance of results says of the method."""
        return {
            "method": self.method,
            "own": self.own,
            "reads": list(self.reads),
            "settings": dict(self.settings),
            "objective": self.objective,
            "pinned": self.pinned,
            "timed": self.timed,
            "method_source": self.source,
        }

    @classmethod
    def from_stored(cls, name: str, stored: Mapping[str, Any]) -> "Recipe":
        """Version 1.0 kept the budget apart, and knew neither objectives nor variants."""
        return cls(
            name=name,
            method=stored["method"],
            reads=tuple(stored["reads"]),
            settings=stored["settings"] | stored.get("budget", {}),
            source=stored["method_source"],
            own=stored["own"],
            objective=stored.get("objective"),
            pinned=stored.get("pinned", False),
            timed=stored["timed"],
        )


def fingerprint(*parts: Any) -> str:
    """A digest of plain data. The order of a map counts."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]
