"""The factors of a generated design. Each is declared here and used by the generator."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from batchshop import limits

# One level of each factor.
Cell = Mapping[str, Any]

# Table 7-1: each processing time, with its probability.
PROCESSING_TIMES = {5.0: 0.2, 10.0: 0.3, 15.0: 0.3, 20.0: 0.2}


class Factor(NamedTuple):
    """A number in a range, or a switch between `choices`, of which the first is the default.

    `code` stands for the factor in instance ids, and so in the random streams: it never changes.
    A `paired` factor adds a rule to the shop, or none at `neutral`. Its levels share their draws.
    """

    label: str
    code: str = ""
    least: float = 1
    most: float = 1e6
    whole: bool = True
    per_stage: bool = False
    choices: tuple[Any, ...] = ()
    neutral: float | None = None

    @property
    def paired(self) -> bool:
        return self.neutral is not None


FACTORS = {
    "machines": Factor("Machines", "m", most=limits.MACHINES, per_stage=True),
    "batch_size": Factor("Batch size", "b", per_stage=True),
    "families": Factor("Families", "f", most=limits.JOBS),
    "jobs_per_family": Factor("Jobs per family", "j", most=limits.JOBS),
    "total_jobs": Factor("Total jobs", "n", most=limits.JOBS),
    "release_factor": Factor("Release factor", "a", least=0, most=1000, whole=False),
    "due_date_factor": Factor("Due date factor", "d", least=0, whole=False),
    "bottleneck_factor": Factor("Bottleneck factor", "c", least=0, most=1000, whole=False),
    "bottleneck": Factor("Forced bottleneck", "s", most=limits.STAGES),
    "adjust": Factor("Adjustment", choices=("before_dates", "after_dates", "none")),
    "release_span": Factor("Release span", choices=("per_stage", "pooled")),
    "rules_wait": Factor("Rules wait", choices=(False, True)),
    "setup_factor": Factor("Setup factor", least=0, most=1000, whole=False, neutral=0.0),
    "buffer": Factor("Buffer", least=0, neutral=math.inf),
    "max_wait_factor": Factor("Waiting limit factor", least=0, whole=False, neutral=math.inf),
    "dedication": Factor("Dedication", least=0, most=1, whole=False, neutral=0.0),
    "capacity_spread": Factor("Capacity spread", least=0, most=1, whole=False, neutral=0.0),
    "reentry": Factor("Passes through the stages", most=limits.STEPS, neutral=1),
}
PAIRED = [name for name, factor in FACTORS.items() if factor.paired]
SWITCHES = [name for name, factor in FACTORS.items() if factor.choices]


def find(name: str) -> Factor | None:
    """Return the factor that a config key such as `families` or `machines_2` names, if any."""
    staged = re.fullmatch(r"(\w+)_([1-9][0-9]{0,5})", name)
    factor = FACTORS.get(staged[1] if staged else name)
    if factor is None or factor.per_stage != bool(staged):
        return None
    return factor._replace(label=f"{factor.label}, stage {staged[2]}") if staged else factor


def names(stages: int) -> list[str]:
    """List every factor that a design with this many stages may have."""
    return [
        key
        for name, factor in FACTORS.items()
        for key in (staged_names(name, stages) if factor.per_stage else [name])
    ]


def staged_names(name: str, stages: int) -> list[str]:
    """List a factor's key for each stage, such as `machines_1` and `machines_2`."""
    return [f"{name}_{stage}" for stage in range(1, stages + 1)]


def stage_count(keys: Iterable[str]) -> int:
    """Return the number of stages, which is the highest number among the factors' keys."""
    staged = (key for key in keys if (factor := find(key)) and factor.per_stage)
    return max((int(key.rpartition("_")[2]) for key in staged), default=1)


def spell(level: Any) -> str:
    """Spell a level in one way, so that 4 and 4.0 are the same in ids, paths and tables."""
    if isinstance(level, str):
        return level
    if isinstance(level, bool):
        return str(level).lower()
    if isinstance(level, list | tuple):
        return ",".join(map(spell, level))
    if isinstance(level, Mapping):
        return ",".join(f"{key}={spell(item)}" for key, item in level.items())
    return repr(float(level) + 0.0).removesuffix(".0")
