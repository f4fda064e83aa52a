"""What the analysis and the report need to know of a study, beside its results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

# The windows and the look-aheads of each method; [None] where it has no use for them.
Grids = Mapping[str, Sequence[Sequence[float | None]]]


@dataclass(frozen=True)
class Entry:
    """What stands behind a name in the `method` column of the results.

    Attributes
    ----------
    method
        The built-in method or the user's function that ran.
    settings
        The settings that it ran with, other than the window and the look-ahead.
    own
        Whether the method is the user's own.
    sweep
        The name of the variant, if this is one of several settings that the variant tries.
    fixed
        The settings that the variant states itself, rather than taking them from the study.
    published
        Whether the values are published figures from another machine, which have no run times.
    """

    method: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    own: bool = False
    sweep: str = ""
    fixed: Sequence[str] = ()
    published: bool = False


@dataclass(frozen=True)
class Outline:
    """The description of a study.

    Attributes
    ----------
    name, seed, replicates, seeds, objective, responses, claims, question, generator, folder
        As in the study's config. `generator` is empty for the thesis's generator.
    factors, levels
        The factors' names, and the levels of each in the order of the config.
    grids
        The windows and the look-aheads of each name in the `method` column.
    methods
        What stands behind each of those names.
    rivals, on_failure
        As in the study's config.
    resolution
        The resolution that was asked of a fractional design, or None for the full design.
    config
        The study as its config has it.
    versions
        The versions of the software that collected the results.
    environments
        Each combination of software and processor that produced some of the runs, as
        `{"runs": count, "cpu": name, "versions": {package: version}}`.
    """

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
    rivals: Sequence[str] = ()
    on_failure: str = "stop"
    resolution: int | None = None
    config: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    environments: Sequence[Mapping[str, Any]] = ()

    def entry(self, name: str) -> Entry:
        """Return what stands behind a name in the `method` column."""
        return self.methods.get(name) or Entry(name)

    def windows(self, methods: Iterable[str]) -> list[float]:
        """Return the study's windows, if one of these methods runs at them and not at its own."""
        grids = (self.grids[name][0] for name in methods if "window" not in self.entry(name).fixed)
        return max(([w for w in grid if w is not None] for grid in grids), key=len, default=[])
