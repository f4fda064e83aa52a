"""The jobs that are ready within the time window at one stage: a tree of families over their trees.

A leaf of a family's tree holds up to 62 jobs of similar pivot, as the bits of one word in order of
key. A small family is thus one leaf, and its best jobs are among the first few bits.
"""

import math
from typing import Any

import numpy as np

from batchshop.arrays import Records
from batchshop.jit import inline, inner
from batchshop.methods.dispatch.extremes import loosen, measure_groups, suits
from batchshop.methods.dispatch.sorting import sort_jobs
from batchshop.methods.dispatch.state import BY_BATCH, BY_INDEX, DEPTH, KEY, PIVOT, State
from batchshop.methods.dispatch.tree import (
    BITS,
    EMPTY,
    beats,
    bound,
    discount,
    plant,
    push_children,
    replay,
)

# Up to this many families, their order in the tree is not worth a sort.
FEW = 16
# The powers of 2 differ modulo 67, which thus tells where a single bit is.
_POSITION = np.zeros(67, np.int64)
_POSITION[[2**bit % 67 for bit in range(BITS)]] = range(BITS)
_LOG_SQUARE = 2 * np.log(np.arange(BITS).clip(1))


@inner
def open_queue(state: State, s: int) -> None:
    """An empty queue, with a place for each job that enters at this stage."""
    shop, stage, run, jobs = state.shop, state.stages[s], state.run[0], len(state.lots)
    for family in range(state.group_of.shape[1]):
        state.group_of[s, family] = 0
    stage.groups = fewest = 0
    for job in range(jobs):
        if state.lots[job].entry == s:  # until it has a group, a family counts its jobs downward
            stage.groups += state.group_of[s, shop.family[job]] == 0
            state.group_of[s, shop.family[job]] -= 1
            fewest = min(fewest, state.group_of[s, shop.family[job]])
    order = PIVOT if stage.mode >= BY_INDEX and (-fewest > BITS or stage.groups > FEW) else KEY
    for each in range(KEY, order + 1):
        sort_jobs(state, each, s)
    stage.base, stage.first_group = plant(state, stage.groups), run.groups + 1
    for place in range(jobs):
        job = state.orders[order, s, place]
        lot, family = state.lots[job], shop.family[job]
        if lot.entry == s:
            if state.group_of[s, family] < 0:
                _new_group(state, s, family)
            lot.group, lot.machines = state.group_of[s, family], 1
            group = state.groups[lot.group]
            lot.leaf = group.leaves + group.jobs // BITS
            group.jobs += 1
    for place in range(jobs):
        job = state.orders[KEY, s, place]
        lot = state.lots[job]
        if lot.entry == s:
            leaf = state.nodes[state.groups[lot.group].base + lot.leaf]
            lot.bit, state.slots[leaf.first + leaf.filled] = 1 << leaf.filled, job
            leaf.filled += 1
    if len(shop.units):
        measure_groups(state, s)


@inner
def _new_group(state: State, s: int, family: int) -> None:
    stage, run, jobs = state.stages[s], state.run[0], -state.group_of[s, family]
    run.groups += 1
    state.group_of[s, family], group = run.groups, state.groups[run.groups]
    group.family, group.jobs, group.waiting = family, 0, 0
    group.place, group.leaves = stage.groups + run.groups - stage.first_group, -(-jobs // BITS)
    group.base = plant(state, group.leaves)
    for leaf in range(group.leaves):
        state.nodes[group.base + group.leaves + leaf].first = run.slots + leaf * BITS
    run.slots += jobs


@inline
def _first_job(state: State, leaf: Any, bits: int) -> int:
    return state.slots[leaf.first + _POSITION[(bits & -bits) % 67]]


@inner
def toggle(state: State, job: int) -> None:
    """Let a job enter or leave. A leaf's pivot may stay too early, which only loosens a bound."""
    lot = state.lots[job]
    group = state.groups[lot.group]
    leaf = state.nodes[group.base + lot.leaf]
    bits = leaf.bits = leaf.bits ^ lot.bit
    if bits & lot.bit:
        group.waiting += 1
        leaf.pivot = lot.pivot if lot.pivot < leaf.pivot else leaf.pivot
        leaf.machines |= lot.machines
    else:
        group.waiting -= 1
        if len(state.shop.units) or not bits:
            leaf.pivot, leaf.machines = np.inf, 0
            while bits:
                other = state.lots[_first_job(state, leaf, bits)]
                leaf.pivot = min(leaf.pivot, other.pivot)
                leaf.machines |= other.machines
                bits &= bits - 1
    leaf.key, leaf.rank = -np.inf, EMPTY
    if leaf.bits:
        leaf.rank = _first_job(state, leaf, leaf.bits)
        leaf.key = state.lots[leaf.rank].key
    replay(state.nodes, group.base, lot.leaf)


@inner
def refresh(state: State, s: int, group: Any) -> None:
    """Carry a family's changes into the tree of families, where it stands for its best batch."""
    stage, root = state.stages[s], state.nodes[group.base + 1]
    node = state.nodes[stage.base + group.place]
    node.key, node.pivot, node.rank, node.machines = root.key, root.pivot, root.rank, root.machines
    if group.waiting and stage.mode >= BY_INDEX:
        if stage.mode >= BY_BATCH:
            node.rank = group.family
        if len(state.shop.units):
            loosen(state, s, group, node)
        elif stage.mode >= BY_BATCH:
            node.key = at_most(node.key, min(state.shop.batch_size[s], group.waiting))
    replay(state.nodes, stage.base, group.place)


@inline
def at_most(best: float, count: int) -> float:
    """c jobs have at most c² times the index of the best one (6.4, less the constant 1 / B)."""
    if count == 1 or best == -np.inf:
        return best
    rise = _LOG_SQUARE[count] if count < BITS else 2 * math.log(count)
    return best + rise + 1e-9 * (1 + abs(best))  # the margin covers rounding


@inline
def log_index(lot: Any, start: float, stage: Any) -> float:
    """The logarithm of the ATC index (6.3) of a job whose batch is complete at `start`."""
    wait = start - stage.now if start > stage.now else 0.0
    return lot.key - discount(lot.pivot - stage.clock + wait, stage)


@inline
def insert(ranked: Records, count: int, most: int, job: int, value: float) -> int:
    """Add to a list of the `most` best jobs, best first. Gives its new length."""
    place = count
    if count == most:
        place -= 1
        if not beats(value, job, ranked[place].value, ranked[place].job):
            return count
    while place > 0 and beats(value, job, ranked[place - 1].value, ranked[place - 1].job):
        ranked[place].value, ranked[place].job = ranked[place - 1].value, ranked[place - 1].job
        place -= 1
    ranked[place].value, ranked[place].job = value, job
    return count + (count < most)


@inner
def best_jobs(state: State, s: int, m: int, group: Any, most: int) -> int:
    """List in `kept` a family's `most` best jobs that suit a machine (6.2). Gives their count."""
    stage, kept, real = state.stages[s], state.kept, len(state.shop.units) > 0
    last, count = kept[most - 1], 0
    state.stack[DEPTH], height = 1, DEPTH + 1  # the lower half is the walk over the families
    while height > DEPTH:
        height -= 1
        place = state.stack[height]
        node = state.nodes[group.base + place]
        if real and not node.machines >> (m % BITS) & 1:
            continue
        if place < group.leaves:
            if count < most or beats(bound(node, stage), node.rank, last.value, last.job):
                height = push_children(state, stage, group.base, place, height)
            continue
        bits, least = node.bits, discount(node.pivot - stage.clock, stage)
        while bits:
            job = _first_job(state, node, bits)
            lot, bits = state.lots[job], bits & (bits - 1)
            if count == most and not beats(lot.key - least, job, last.value, last.job):
                break
            if not real or suits(state.shop, s, m, job):
                count = insert(kept, count, most, job, log_index(lot, lot.ready, stage))
    return count
