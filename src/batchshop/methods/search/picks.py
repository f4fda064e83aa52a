"""Random numbers, and the batches and jobs that moves pick."""

from batchshop.jit import inner
from batchshop.methods.search.state import NONE, State


@inner
def below(state: State, bound: int) -> int:
    """A whole number in [0, bound), from the high bits of Knuth's MMIX generator."""
    run = state.run[0]
    run.random = run.random * 6364136223846793005 + 1442695040888963407
    return (((run.random >> 32) & 0xFFFFFFFF) * bound) >> 32


@inner
def uniform(state: State) -> float:
    return (below(state, 1 << 30) + 0.5) / (1 << 30)


@inner
def nearby(state: State, s: int, position: int) -> int:
    """Another position: mostly within a few turns of the machines, now and then far off."""
    stage = state.stages[s]
    reach = 2 * stage.machines + 2
    if below(state, 10) == 0:
        reach <<= 1 + below(state, 4)
    low, high = max(position - reach, 0), min(position + reach, stage.count - 1)
    other = low + below(state, high - low)
    return min(other + (other >= position), high)


@inner
def relative(state: State, s: int, family: int, position: int, step: int) -> int:
    """The nearest batch of a family after a position (step 1) or before it (−1), or NONE."""
    position += step
    while 0 <= position < state.stages[s].count:
        b = state.order[s, position]
        if state.batches[b].family == family:
            return b
        position += step
    return NONE


@inner
def some_relative(state: State, s: int, b: int) -> int:
    """Another batch of b's family, most often the one just before or after it, or NONE."""
    step, found = 2 * below(state, 2) - 1, NONE
    while True:
        b = relative(state, s, state.batches[b].family, state.batches[b].position, step)
        if b == NONE:
            return found
        found = b
        if below(state, 2):
            return found


@inner
def some_member(state: State, b: int) -> int:
    o = state.batches[b].head
    for _ in range(below(state, state.batches[b].size)):
        o = state.operations[o].next
    return o
