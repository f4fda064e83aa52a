"""An instance as kernels take it."""

from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Bools, Floats, Ints, Records, record

# A stage's machines are the units from `first` on. `changeovers` is its table of them, or −1.
# No job takes less than `shortest` there.
LINE = record("buffer shortest", "first changeovers")
# `family` is −1 if the machine is set up for none. `row` is its row of `unit_times`, and its
# downtime is down[first_down:last_down].
UNIT = record("capacity free_at", "family row first_down last_down")
RECIPE = record("capacity setup max_wait")
# `own_times` is 1 if the job's times override the machines'. `row` is its row of `allowed`.
LOT = record("size", "own_times row")


def _none(kind: Any, dimensions: int = 1) -> Any:
    empty = np.empty((0,) * dimensions, kind)
    empty.setflags(write=False)
    return empty


class Arrays(NamedTuple):
    """Read-only, contiguous, and counted from 0. A limit that is not set is infinite.

    The first seven fields describe a plain shop, the thesis's, whole: its other tables are empty.
    Any other shop has them all, and they override `batch_size` and `processing`.
    """

    machines: Ints  # [stage]
    batch_size: Ints  # [stage], rounded up
    processing: Floats  # [stage, family]; 0 if it skips the stage
    family: Ints  # [job]
    release: Floats  # [job]
    due: Floats  # [job]
    weight: Floats  # [job]
    line: Records = _none(LINE)  # [stage]
    units: Records = _none(UNIT)  # [machine, counted through all stages]
    recipes: Records = _none(RECIPE, 2)  # [stage, family]
    lots: Records = _none(LOT)  # [job]
    visits: Floats = _none(float, 2)  # [stage, job]: its own time or its family's; 0 if it skips
    unit_times: Floats = _none(float, 2)  # [row, family]; 0: the family's time; ∞: may not run it
    allowed: Bools = _none(bool, 2)  # [row, unit]
    down: Floats = _none(float, 2)  # [span, from or to], in order for each unit
    changeovers: Floats = _none(float, 3)  # [table, from, to], with the setups filled in
    # [job]: when it began to wait in front of its first stage, whose limits then count; or ∞
    since: Floats = _none(float)


def times_of(shop: Arrays) -> Floats:
    """Each [stage, job]'s time, before any machine's own; 0 where it does not visit."""
    return shop.visits if len(shop.visits) else shop.processing[:, shop.family]
