"""Which batch a free machine takes."""

import math
from typing import Any

import numpy as np

from batchshop.arrays import Ints, Records
from batchshop.jit import inline, inner
from batchshop.methods.dispatch.extremes import candidates
from batchshop.methods.dispatch.queue import FEW, at_most, best_jobs, insert, log_index, log_of
from batchshop.methods.dispatch.state import BY_BATCH, BY_BATCH_AND_WAIT, BY_INDEX, State
from batchshop.methods.dispatch.tree import BITS, EMPTY, above, beats, discount, push
from batchshop.methods.machines import capacity, earliest_start, job_size, job_time, setup_time


@inner
def choose(state: State, s: int, m: int) -> int:
    """Put the best batch of any family into `chosen`. Gives its size, or 0 if there is none."""
    stage, best, best_rank, best_size = state.stages[s], -np.inf, EMPTY, 0
    roots = min(stage.groups, FEW)
    height = push(state, stage, stage.base, roots, roots, 0)
    if state.REAL:
        held = state.machines[stage.first_machine + m].held
        if held >= 0 and state.group_of[s, held]:  # the tree's bound assumes a setup
            noted, height = state.stack[height], height + 1
            noted.bound, noted.place = np.inf, state.groups[state.group_of[s, held]].place
    while height:
        height -= 1
        place = state.stack[height].place
        node = state.nodes[stage.base + place]
        if not beats(state.stack[height].bound, node.rank, best, best_rank):
            continue
        if state.REAL and not node.machines >> (m % BITS) & 1:
            continue
        if place < stage.groups:
            height = push(state, stage, stage.base, 2 * place, 2, height)
            continue
        group = state.groups[stage.first_group + place - stage.groups]
        value, size = _offer(state, s, m, group, best)
        rank = group.family if stage.mode >= BY_BATCH else state.offer[0]
        if size and beats(value, rank, best, best_rank):
            best, best_rank, best_size = value, rank, size
            for member in range(size):
                state.chosen[member] = state.offer[member]
    return best_size


@inner
def _offer(state: State, s: int, m: int, group: Any, to_beat: float) -> tuple[float, int]:
    """Put a family's best batch into `offer`. Gives its value and size; 0 if it is hopeless."""
    stage, kept = state.stages[s], state.kept
    if state.REAL:
        fit = candidates(group, capacity(state.shop, s, m, group.family))
        most = max(fit, state.policy.threshold) if stage.mode >= BY_BATCH else fit
        count = best_jobs(state, s, m, group, most, -np.inf)
        if stage.mode >= BY_BATCH:
            return _best_start(state, s, m, count, count, np.inf, to_beat)
        value, count = _fill(state, s, m, kept, count)
    else:
        fit = state.shop.batch_size[s]
        count = best_jobs(state, s, m, group, fit, to_beat if fit == 1 else -np.inf)
        value = kept[0].value
        if count and stage.mode >= BY_BATCH:
            # The best jobs, each at its own arrival, bound the value of every batch.
            if at_most(value, count) < to_beat:
                return value, 0
            value = _batch_index(kept, count, float(count))
            if above(value) < to_beat:
                return value, 0
            if _latest_ready(state, kept, count) > stage.now:
                most, size = max(fit, state.policy.threshold), count
                if count < min(most, group.waiting):
                    only_ties = fit == 1 and stage.mode == BY_BATCH
                    count = best_jobs(state, s, m, group, most, value if only_ties else -np.inf)
                return _best_start(state, s, m, count, size, value, to_beat)
    _copy(kept, state.offer, count)
    return value, count


@inner
def _best_start(
    state: State, s: int, m: int, count: int, fit: int, bound: float, to_beat: float
) -> tuple[float, int]:
    """Put the best batch of up to `fit` of the `kept` jobs into `offer`.

    Once the start is fixed, the terms of 6.4 are positive and independent, so the best subset is
    the top B of the jobs ready by then. Each start is tried, and the earliest wins a tie. They go
    from the latest, until too few jobs are left to come near the `bound` on a batch of `fit`.
    """
    stage, trial, best, best_size = state.stages[s], state.trial, -np.inf, 0
    start = max(stage.now, _latest_ready(state, state.kept, count))
    while True:
        size, earlier, left = 0, stage.now, 0
        for place in range(count):
            job = state.kept[place].job
            lot = state.lots[job]
            if lot.ready <= start:
                size = insert(trial, size, fit, job, log_index(lot, start, stage))
            if lot.ready < start:
                earlier, left = lot.ready if lot.ready > earlier else earlier, left + 1
        if state.REAL:
            value, size = _fill(state, s, m, trial, size)
        elif start == stage.now or _latest_ready(state, trial, size) == start:
            value = _batch_index(trial, size, float(size))
            value -= _idle_charge(stage, start, state.lots[trial[0].job].time)
        else:  # nothing is gained by the wait
            value, size = -np.inf, 0
        if size and value >= best:
            best, best_size, to_beat = value, size, max(value, to_beat)
            _copy(trial, state.offer, size)
        if start == stage.now or not left or above(bound + log_of(left) - log_of(fit)) < to_beat:
            return best, best_size
        start = earlier


@inner
def _fill(state: State, s: int, m: int, ranked: Records, count: int) -> tuple[float, int]:
    """Where jobs or machines differ: keep those of a list that fit. Gives the value and the size.

    By BATC, a batch may also end before any job that would lengthen it.
    """
    if not count:
        return -np.inf, 0
    shop, by_batch = state.shop, state.stages[s].mode >= BY_BATCH
    room = capacity(shop, s, m, shop.family[ranked[0].job])
    best, best_size, size, load, time = -np.inf, 0, 0, 0.0, 0.0
    for place in range(count + 1):
        job = ranked[min(place, count - 1)].job
        if place < count and load + job_size(shop, job) > room:
            continue
        own = job_time(shop, s, m, job)
        if place == count or (by_batch and size and own > time):
            if not _meets_downtime(state, s, m, ranked, size, time):
                value = _worth(state, s, m, ranked, size, load / room, time)
                if value >= best:
                    best, best_size = value, size
            if place == count:
                break
        ranked[size].job = job
        size, load, time = size + 1, load + job_size(shop, job), max(time, own)
    return best, best_size


@inner
def _meets_downtime(state: State, s: int, m: int, ranked: Records, size: int, time: float) -> bool:
    """Whether a batch would be put off. The stage's `resume` notes until when, at the least."""
    shop, stage = state.shop, state.stages[s]
    machine = state.machines[stage.first_machine + m]
    setup = setup_time(shop, s, machine.held, shop.family[ranked[0].job])
    ready = max(stage.now, _latest_ready(state, ranked, size))
    start = earliest_start(shop, s, m, machine.free, setup, ready, time)
    if start == max(machine.free + setup, ready) or start - setup <= stage.now:
        return False
    stage.resume = min(stage.resume, start - setup)
    return True


@inner
def _worth(
    state: State, s: int, m: int, ranked: Records, size: int, fullness: float, time: float
) -> float:
    """The logarithm of a batch's index, or its first job's, with the machine's time and setup."""
    shop, stage, first = state.shop, state.stages[s], ranked[0].job
    if stage.mode < BY_INDEX:
        return state.lots[first].key
    if stage.mode == BY_INDEX:
        size, fullness, time = 1, 1.0, job_time(shop, s, m, first)
    start = max(stage.now, _latest_ready(state, ranked, size))
    for place in range(size):
        lot = state.lots[ranked[place].job]
        slack = lot.pivot + (lot.time - time) - stage.clock + (start - stage.now)
        key = lot.key if lot.time == time else lot.key + math.log(lot.time / time)
        ranked[place].value = key - discount(slack, stage)
    setup = setup_time(shop, s, state.machines[stage.first_machine + m].held, shop.family[first])
    charges = setup / stage.setup_scale + _idle_charge(stage, start, time)
    return _batch_index(ranked, size, fullness) - charges


@inner
def _batch_index(ranked: Records, size: int, fullness: float) -> float:
    """The logarithm of 6.4, from the jobs' logarithms."""
    top, total = ranked[0].value, 0.0
    for place in range(1, size):
        top = ranked[place].value if ranked[place].value > top else top
    if top == -np.inf or (size == 1 and fullness == 1):
        return top
    for place in range(size):
        total += 1.0 if ranked[place].value == top else math.exp(ranked[place].value - top)
    return top + math.log(fullness * total)


@inline
def _idle_charge(stage: Any, start: float, time: float) -> float:
    return math.log1p((start - stage.now) / time) if stage.mode == BY_BATCH_AND_WAIT else 0.0


@inline
def _latest_ready(state: State, ranked: Records, size: int) -> float:
    latest = 0.0
    for place in range(size):
        ready = state.lots[ranked[place].job].ready
        latest = ready if ready > latest else latest
    return latest


@inline
def _copy(ranked: Records, jobs: Ints, size: int) -> None:
    for place in range(size):
        jobs[place] = ranked[place].job
