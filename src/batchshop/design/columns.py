"""The columns of the results, whose names a user's own factors and numbers may not take."""

from collections.abc import Collection
from typing import Any

from batchshop.problem.objective import MEASURES

RESPONSES = (*MEASURES, "objective", "cpu_seconds", "seconds")
_KEYS = ("instance_id", "method", "window", "look_ahead", "repeat", "seed")
_NOTES = ("status", "lower_bound", "best_pass", "inherited", "grid_cpu_seconds")
RUN_COLUMNS = (*_KEYS, *RESPONSES, *_NOTES, "software", "processor")
# Own methods returned numbers of these names before the checker measured them, and still may.
FREE_FOR_OWN_NUMBERS = ("run_time", "setup_time", "setup_cost", "short_batches")
# `adjust` and `rules_wait` are reserved because the analysis takes them for readings of the thesis.
_OF_INSTANCES = ("replicate", "bottleneck_stage", "reference", "adjust", "rules_wait")
# A factor also names a column of the tables of means, and a row of the ANOVA.
_OF_TABLES = (*(f"mean_{name}" for name in RESPONSES), "ratio_to_best", "note", "Residual")
INSTANCE_COLUMNS = (*_KEYS, *_OF_INSTANCES, *_OF_TABLES)


def column_fault(name: Any, taken: Collection[str]) -> str | None:
    """Return why a name cannot be that of a column, a file and a model term, or None if it can."""
    if not isinstance(name, str) or not name.isidentifier() or len(name.encode()) > 60:
        return "a name has at most 60 letters, digits and underscores, and starts with no digit"
    return "the results already use that name; choose another" if name in taken else None


def published_column(rival: str) -> str:
    """Name the column of instances.parquet that holds a rival's published values."""
    return f"published_{rival}"
