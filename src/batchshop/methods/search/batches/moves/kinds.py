"""The kinds of move. Each changes the state through `edits`, or leaves it alone."""

from batchshop.jit import inner
from batchshop.methods.search.batches.moves.of_batches import (
    close,
    join_run,
    open_and_fill,
    pin,
    reorder,
    reorder_and_fill,
    retime,
    shift_run,
)
from batchshop.methods.search.batches.moves.of_jobs import (
    merge,
    move_job,
    regroup,
    split,
    swap_jobs,
)
from batchshop.methods.search.batches.moves.picks import (
    Stages,
    nearby,
    some_relative,
)
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.chance import uniform

SHIFT, SWAP, SWAP_JOBS, MOVE_JOB, SPLIT, MERGE = range(6)
SHIFT_AND_FILL, SWAP_AND_FILL, RETIME, OPEN, CLOSE = range(6, 11)
SHIFT_RUN, JOIN_RUN, PIN, REGROUP = range(11, 15)


@inner
def propose(state: State, kind: int, s: int, stages: Stages, limit: float) -> int:
    """Apply a move to a random batch of stage s. Gives the first stage that is to be followed."""
    run, count = state.run[0], state.stages[s].count
    position = min(int((run.focus + run.breadth * uniform(state)) * count), count - 1)
    b = state.order[s, position]
    if kind in (SWAP_JOBS, MOVE_JOB, MERGE, JOIN_RUN):
        c = some_relative(state, b)
        if c == NONE:
            return s
        if kind == SWAP_JOBS:
            swap_jobs(state, b, c, stages, limit)
        elif kind == MOVE_JOB:
            move_job(state, b, c, stages)
        elif kind == MERGE:
            merge(state, b, c, stages)
        elif not state.ALIKE:
            join_run(state, b, c)
    elif kind == RETIME:
        retime(state, b)
    elif kind == CLOSE:
        close(state, b)
    elif kind == PIN:
        if not state.ALIKE:  # only so is it left out of the compiled code
            pin(state, b)
    elif kind == REGROUP:
        return regroup(state, b)
    else:
        c = state.order[s, nearby(state, s, position)]
        if kind == SPLIT:
            split(state, b, c, stages)
        elif kind == OPEN:
            open_and_fill(state, b, c)
        elif kind == SHIFT_RUN:
            shift_run(state, b, c)
        elif kind in (SHIFT_AND_FILL, SWAP_AND_FILL):
            reorder_and_fill(state, b, c, kind == SWAP_AND_FILL)
        else:
            reorder(state, b, c, stages, kind == SWAP)
    return s
