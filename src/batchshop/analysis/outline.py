"""What the analysis and the report need to know of a study, beside its results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

# The windows and the look-aheads of each method; [None] where it has no use for them.
Grids = Mapping[str, Sequence[Sequence[float | None]]]


@dataclass(frozen=True)
class Entry:
    """What stands behind a name in the `method` column.

    `sweep` names the variant that it is of, and `fixed` the settings that the variant states.
    """

    method: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    own: bool = False
    sweep: str = ""
    fixed: Sequence[str] = ()


@dataclass(frozen=True)
class Outline:
    """`keys` is the study as its config has it. `claims` asks for the verdicts on the thesis."""

    name: str
    factors: Sequence[str]
    grids: Grids
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    seed: int = 0
    replicates: int = 1
    seeds: int = 1
    objective: Mapping[str, float] = field(default_factory=lambda: {"twt": 1.0})
    responses: Sequence[str] = ("twt",)
    methods: Mapping[str, Entry] = field(default_factory=dict)
    claims: bool = False
    question: str = ""
    generator: str = ""
    folder: str = ""
    resolution: int | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    def entry(self, name: str) -> Entry:
        return self.methods.get(name) or Entry(name)

    def windows(self, methods: Iterable[str]) -> list[float]:
        """The study's windows, if one of these methods runs at them and not at one of its own."""
        grids = (self.grids[name][0] for name in methods if "window" not in self.entry(name).fixed)
        return max(([w for w in grid if w is not None] for grid in grids), key=len, default=[])
