"""A merge sort that is quick on an order that is nearly right, and quick to compile."""

import numpy as np

from batchshop.arrays import Records
from batchshop.jit import inner
from batchshop.methods.dispatch.state import ARRIVAL, State
from batchshop.methods.dispatch.tree import beats

RUN_LENGTH = 8


@inner
def sort_jobs(state: State, order: int, s: int) -> None:
    """Renew a stage's order of arrival, or of the indices before any job is late."""
    jobs, items, spare = len(state.lots), state.kept, state.trial
    stage = state.stages[s]
    scale = state.policy.look_ahead * stage.work / stage.remaining
    for place in range(jobs):
        job = state.orders[order, s, place]
        lot = state.lots[job]
        pivot = lot.pivot if lot.pivot > -np.inf else 0.0
        value = -lot.ready if order == ARRIVAL else lot.key - pivot / scale
        first = place - place % RUN_LENGTH
        while place > first and beats(value, job, items[place - 1].value, items[place - 1].job):
            items[place].value, items[place].job = items[place - 1].value, items[place - 1].job
            place -= 1
        items[place].value, items[place].job = value, job
    width = RUN_LENGTH
    while width < jobs:
        for middle in range(width, jobs, 2 * width):
            _merge(items, spare, middle - width, middle, min(middle + width, jobs))
        width *= 2
    for place in range(jobs):
        state.orders[order, s, place] = items[place].job


@inner
def _merge(items: Records, spare: Records, low: int, middle: int, high: int) -> None:
    first, last = items[middle], items[middle - 1]
    if beats(last.value, last.job, first.value, first.job):
        return
    for place in range(low, middle):
        spare[place].value, spare[place].job = items[place].value, items[place].job
    left, right = low, middle
    while left < middle:
        one, other = spare[left], items[min(right, high - 1)]
        from_right = (right < high) & beats(other.value, other.job, one.value, one.job)
        taken = other if from_right else one
        items[low].value, items[low].job = taken.value, taken.job
        low, left, right = low + 1, left + 1 - from_right, right + from_right
