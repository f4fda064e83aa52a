"""Where jobs or machines differ: how far a family's best batch can be from its best job."""

import math
from typing import Any

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.state import BY_BATCH, State
from batchshop.methods.dispatch.tree import BITS, above
from batchshop.methods.machines import NO_FAMILY, capacity, job_size, job_time, setup_time
from batchshop.problem.tables import Arrays

# ATCS scales a setup by k₂ s̄, with k₂ = τ / (2 √(s̄ / p̄)). This is τ, the tightness of due dates.
TIGHTNESS = 1.0


@inner
def suits(shop: Arrays, s: int, m: int, job: int) -> bool:
    room = capacity(shop, s, m, shop.family[job])
    return job_size(shop, job) <= room and job_time(shop, s, m, job) < np.inf


@inner
def measure_groups(state: State, s: int) -> None:
    """Note each family's extremes, each job's machines, and the scale of the setups."""
    shop, stage = state.shop, state.stages[s]
    groups = range(stage.first_group, stage.first_group + stage.groups)
    for index in groups:
        group = state.groups[index]
        group.usual_size = group.largest = group.most_room = group.longest = 0.0
        group.least_room = group.shortest = group.most_kept = np.inf
        group.gain = 1.0
    for place in range(stage.arrived, stage.last_arrival):
        job = state.arrivals[place]
        lot = state.lots[job]
        group, lot.machines = state.groups[lot.group], 0
        group.usual_size += job_size(shop, job) / group.jobs
        group.largest = max(group.largest, job_size(shop, job))
        group.shortest = min(group.shortest, lot.time)
        for m in range(stage.machines):
            if suits(shop, s, m, job):
                lot.machines |= 1 << (m % BITS)
                room, time = capacity(shop, s, m, group.family), job_time(shop, s, m, job)
                group.least_room = min(group.least_room, room)
                group.most_room = max(group.most_room, room)
                group.longest = max(group.longest, time)
                group.gain = max(group.gain, lot.time / time)
    total, pairs = 0.0, 0
    for index in groups:
        family = state.groups[index].family
        total, pairs = total + setup_time(shop, s, NO_FAMILY, family), pairs + 1
        if shop.line[s].changeovers >= 0:
            for other in groups:
                if other != index:
                    total += setup_time(shop, s, state.groups[other].family, family)
                    pairs += 1
    if total > 0:
        stage.setup_scale = TIGHTNESS / 2 * math.sqrt(total / pairs * stage.work / stage.remaining)


@inner
def candidates(group: Any, room: float) -> int:
    """How many of a family's jobs to fill a batch from: twice as many as usually fit."""
    return int(min(2 * room / group.usual_size + 1e-6, group.jobs + 0.5, group.most_kept)) or 1


@inner
def loosen(state: State, s: int, group: Any, node: Any) -> None:
    """Turn the bound on a family's best job into one on its best batch, on any machine.

    It does not hold on a machine that is set up for the family.
    """
    shop, stage = state.shop, state.stages[s]
    factor = group.gain
    if stage.mode >= BY_BATCH:
        most = max(candidates(group, group.most_room), state.policy.threshold)
        count = min(group.waiting, most)
        factor *= count * min(count * group.largest / group.least_room, 1.0)
    if shop.line[s].changeovers < 0:
        node.key -= setup_time(shop, s, NO_FAMILY, group.family) / stage.setup_scale
    node.key = above(node.key + math.log(factor))
    node.pivot -= max(group.longest - group.shortest, 0.0) + 1e-15 * abs(node.pivot)
