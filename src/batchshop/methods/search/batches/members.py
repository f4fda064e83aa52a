"""What a batch takes from its jobs, and what its end means for them."""

import numpy as np

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods.search.batches.edits import wake
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.costs import job_cost


@inline
def ready_time(state: State, o: int) -> float:
    operation = state.operations[o]
    if operation.before == NONE:
        return operation.release
    return state.batches[state.operations[operation.before].batch].end


@inner
def survey(state: State, batch: Record) -> float:
    """Set a batch's load, and when its last job is ready. Gives the time of its longest job."""
    ready, time, load, o = 0.0, 0.0, 0.0, batch.head
    while o != NONE:
        operation = state.operations[o]
        ready, time = max(ready, ready_time(state, o)), max(time, operation.time)
        load, o = load + operation.size, operation.next
    batch.ready, batch.load = ready, load
    state.run[0].work += batch.size >> 1
    return time


@inner
def pass_on(state: State, batch: Record, sooner: bool) -> None:
    """Price the jobs that are finished with a batch, and wake the next batches of the others."""
    run, cost, ends, o = state.run[0], 0.0, 0.0, batch.head
    while o != NONE:
        operation = state.operations[o]
        if operation.after == NONE:
            cost += job_cost(state, operation, batch.end, operation.due)
            ends += batch.end
        else:
            onward = state.batches[state.operations[operation.after].batch]
            wake(state, onward)
            if sooner:
                stage = state.stages[onward.stage]
                stage.ahead = max(stage.ahead, onward.position + 1)
        o = operation.next
    run.change += cost - batch.cost
    run.ends_change += ends - batch.ends
    batch.cost, batch.ends = cost, ends
    run.work += batch.size >> 1


@inline
def total_change(state: State) -> float:
    """What the move changes so far, with the lean toward fewer batches and earlier ends."""
    run = state.run[0]
    batches = (run.batches + run.lean_batch) * (run.used - run.old_used)
    return run.change + batches + run.lean_end * run.ends_change


@inline
def makespan_change(state: State) -> float:
    now, before = -np.inf, -np.inf
    for s in range(len(state.stages)):
        stage = state.stages[s]
        now, before = max(now, stage.makespan), max(before, stage.old_makespan)
    return now - before
