"""The jobs that are ready within the time window at one stage: a tree of families over their trees.

A leaf of a family's tree holds up to 62 jobs of similar urgency, as the bits of one word in order
of key. A small family is thus one leaf, and its best jobs are among the first few bits.
"""

import math
from typing import Any

import numpy as np

from batchshop.arrays import Records
from batchshop.jit import inline, inner
from batchshop.methods.dispatch.extremes import loosen, measure_groups, suits
from batchshop.methods.dispatch.sorting import sort_jobs
from batchshop.methods.dispatch.state import BY_BATCH, BY_INDEX, DEPTH, URGENCY, State
from batchshop.methods.dispatch.tree import (
    BITS,
    EMPTY,
    above,
    beats,
    discount,
    plant,
    push,
    replay,
)

# The tree of families has up to this many roots: a look at each is cheaper than their matches.
FEW = 8
# A single bit times a de Bruijn sequence tells its position. LLVM makes one instruction of this.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_POSITION = np.argsort(_DE_BRUIJN << np.arange(64, dtype=np.uint64))
_LOG = np.log(np.arange(64).clip(1))


@inner
def open_queue(state: State, s: int) -> None:
    """An empty queue, with a place for each job that enters at this stage."""
    stage, lots, family_of = state.stages[s], state.lots, state.shop.family
    for family in range(state.group_of.shape[1]):
        state.group_of[s, family] = 0
    groups, large = 0, False
    for place in range(stage.arrived, stage.last_arrival):
        family = family_of[state.arrivals[place]]
        count = -state.group_of[s, family]  # until it has a group, a family counts downward
        groups, large = groups + (count == 0), large | (count == BITS)
        state.group_of[s, family] = -count - 1
    if large or groups > FEW:
        sort_jobs(state, URGENCY, s)
    stage.groups, stage.first_group = groups, state.run[0].groups + 1
    stage.base = plant(state, groups)
    for place in range(len(lots)):
        job = state.orders[URGENCY, s, place]
        if lots[job].entry == s:
            _give_leaf(state, s, lots[job], family_of[job])
    _sort_leaves(state, s)
    if state.REAL:
        measure_groups(state, s)


@inline
def _give_leaf(state: State, s: int, lot: Any, family: int) -> None:
    if state.group_of[s, family] < 0:
        _new_group(state, s, family)
    group = state.groups[state.group_of[s, family]]
    lot.group, lot.leaf = state.group_of[s, family], group.leaves + group.jobs // BITS
    group.jobs += 1


@inner
def _sort_leaves(state: State, s: int) -> None:
    """By insertion. A family's order of keys is much the same at every stage and in every pass."""
    lots, slots = state.lots, state.slots
    for job in state.by_key:
        lot = lots[job]
        if lot.entry == s:
            leaf = state.nodes[state.groups[lot.group].base + lot.leaf]
            place = leaf.first + leaf.filled
            leaf.filled += 1
            while place > leaf.first:
                other = slots[place - 1]
                if not beats(lot.key, job, lots[other].key, other):
                    break
                slots[place], place = other, place - 1
            slots[place] = job
    slot = state.stages[s].arrived
    for place in range(len(lots)):
        if lots[state.by_key[place]].entry == s:
            lot = lots[slots[slot]]
            lot.bit = 1 << (slot - state.nodes[state.groups[lot.group].base + lot.leaf].first)
            state.by_key[place], slot = slots[slot], slot + 1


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
    position = _POSITION[np.uint64(bits & -bits) * _DE_BRUIJN >> np.uint64(58)]
    return state.slots[leaf.first + position]


@inner
def toggle(state: State, job: int) -> None:
    """Let a job enter or leave."""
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
        if state.REAL or lot.pivot == leaf.pivot:
            leaf.pivot, leaf.machines = np.inf, 0
            # A pivot that the clock has passed is as good as the earliest.
            while bits and (state.REAL or leaf.pivot > state.stages[lot.entry].clock):
                other = state.lots[_first_job(state, leaf, bits)]
                leaf.pivot = other.pivot if other.pivot < leaf.pivot else leaf.pivot
                leaf.machines |= other.machines
                bits &= bits - 1
    leaf.key, leaf.rank = -np.inf, EMPTY
    if leaf.bits:
        leaf.rank = _first_job(state, leaf, leaf.bits)
        leaf.key = state.lots[leaf.rank].key
    replay(state.nodes, group.base, lot.leaf, 1)


@inner
def refresh(state: State, s: int, group: Any) -> None:
    """Carry a family's changes into the tree of families, where it stands for its best batch."""
    stage, root = state.stages[s], state.nodes[group.base + 1]
    node = state.nodes[stage.base + group.place]
    node.key, node.pivot, node.rank, node.machines = root.key, root.pivot, root.rank, root.machines
    if group.waiting and stage.mode >= BY_INDEX:
        if stage.mode >= BY_BATCH:
            node.rank = group.family
        if state.REAL:
            loosen(state, s, group, node)
        elif stage.mode >= BY_BATCH:
            node.key = at_most(node.key, min(state.shop.batch_size[s], group.waiting))
    replay(state.nodes, stage.base, group.place, FEW)


@inline
def at_most(best: float, count: int) -> float:
    """c jobs have at most c² times the index of the best one (6.4, less the constant 1 / B)."""
    return best if count == 1 else above(best + 2 * log_of(count))


@inline
def log_of(count: int) -> float:
    return _LOG[count] if count < len(_LOG) else math.log(count)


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
def best_jobs(state: State, s: int, m: int, group: Any, most: int, floor: float) -> int:
    """List in `kept` a family's `most` best jobs that suit a machine (6.2). Gives their count.

    Those whose index is below `floor` are left out.
    """
    stage, kept, count, floor_rank = state.stages[s], state.kept, 0, EMPTY
    place, height = 1, DEPTH  # the lower half of the stack is the walk over the families
    while True:
        node = state.nodes[group.base + place]
        least = discount(node.pivot - stage.clock, stage)
        if state.REAL and not node.machines >> (m % BITS) & 1:
            pass
        elif place >= group.leaves:
            bits = node.bits
            while bits:
                job = _first_job(state, node, bits)
                lot, bits = state.lots[job], bits & (bits - 1)
                if not beats(lot.key - least, job, floor, floor_rank):
                    break
                value = log_index(lot, lot.ready, stage)
                if not beats(value, job, floor, floor_rank):
                    continue
                if state.REAL and not suits(state.shop, s, m, job):
                    continue
                count = insert(kept, count, most, job, value)
                if count == most:
                    floor, floor_rank = kept[most - 1].value, kept[most - 1].job
        elif beats(node.key - least, node.rank, floor, floor_rank):
            height = push(state, stage, group.base, 2 * place, 2, height)
        if height == DEPTH:
            return count
        height -= 1
        place = state.stack[height].place
