"""The batches and jobs that moves pick."""

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods import machines
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.chance import below
from batchshop.methods.search.plans import ANY

# A move over such a range does the same to the same jobs at each of its stages.
Stages = tuple[int, int]

# A family's next batch is looked for among this many turns of the machines.
TURNS = 100


@inner
def nearby(state: State, s: int, position: int) -> int:
    """Another position: mostly within a few turns of the machines, now and then far off."""
    stage = state.stages[s]
    reach = 2 * stage.machines + 2
    if below(state, 10) < 2:
        reach <<= 1 + below(state, 4)
    low, high = max(position - reach, 0), min(position + reach, stage.count - 1)
    other = low + below(state, high - low)
    return min(other + (other >= position), high)


@inner
def relative(state: State, s: int, family: int, position: int, step: int) -> int:
    """The nearest batch of a family after a position (step 1) or before it (−1), or NONE."""
    stage, found, first = state.stages[s], NONE, position
    low, high = max(position - TURNS * stage.machines, 0), position + TURNS * stage.machines
    position += step
    while low <= position < min(high, stage.count):
        b = state.order[s, position]
        if state.batches[b].family == family:
            found = b
            break
        position += step
    state.run[0].work += abs(position - first) >> 3
    return found


@inner
def some_relative(state: State, b: int) -> int:
    """Another batch of b's family, most often the one just before or after it, or NONE."""
    step, found, far = 2 * below(state, 2) - 1, NONE, below(state, 3) == 0
    while True:
        batch = state.batches[b]
        b = relative(state, batch.stage, batch.family, batch.position, step)
        if b == NONE:
            return found
        found = b
        if below(state, 8 if far else 2) == 0:
            return found


@inner
def some_member(state: State, b: int) -> int:
    o = state.batches[b].head
    for _ in range(below(state, state.batches[b].size)):
        o = state.operations[o].next
    return o


@inline
def room_of(state: State, batch: Record) -> float:
    """What a batch holds on its machine; or on the largest, if the move lets it change."""
    if state.ALIKE:
        return batch.room
    if state.run[0].wide or batch.machine == ANY:
        return batch.room
    return machines.capacity(state.shop, batch.stage, batch.machine, batch.family)


@inline
def fits(state: State, o: int, b: int) -> bool:
    batch = state.batches[b]
    return bool(batch.load + state.operations[o].size <= room_of(state, batch))


@inline
def at_stage(state: State, o: int, s: int) -> int:
    """The same job's operation at stage s. Its batch is NONE if the job does not visit."""
    return 1 + s * state.run[0].jobs + state.operations[o].job


@inline
def are_two(b: int, c: int) -> bool:
    return (b != c) & (b != NONE) & (c != NONE)
