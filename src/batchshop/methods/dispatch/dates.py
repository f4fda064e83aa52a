"""Each job's due date at each stage, and the fixed part of its index."""

import math

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.state import State
from batchshop.methods.machines import visit_time


@inner
def first_dates(state: State) -> None:
    """A job's slack is shared equally among the stages that it visits. Its keys are log(w / p)."""
    shop, stages, run = state.shop, len(state.stages), state.run[0]
    earliest, latest, last_due, work = np.inf, 0.0, -np.inf, 0.0
    for job in range(len(state.lots)):
        earliest, latest = min(earliest, shop.release[job]), max(latest, shop.release[job])
        if shop.due[job] < np.inf:
            last_due = max(last_due, shop.due[job])
        for s in range(stages):
            work += visit_time(shop, s, job)
    # Far along the clock, shares of slack would be rounded, and ties would fall otherwise.
    run.origin = earliest if earliest > latest - earliest + work else 0.0
    for job in range(len(state.lots)):
        release, due = shop.release[job] - run.origin, shop.due[job] - run.origin
        if due == np.inf:
            due = release if last_due == -np.inf else max(last_due, latest) - run.origin + work
        total, visits = 0.0, 0
        for s in range(stages):
            time = visit_time(shop, s, job)
            total, visits = total + time, visits + (time > 0)
            state.due[s, job] = release + total
            ratio = shop.weight[job] / time if time else 0.0
            state.key[s, job] = math.log(ratio) if ratio > 0 else -np.inf
        slack, visit = max(due - release - total, 0.0), 0
        for s in range(stages):
            visit += visit_time(shop, s, job) > 0
            state.due[s, job] = (
                due if visit == visits else state.due[s, job] + slack * visit / visits
            )


@inner
def next_dates(state: State) -> None:
    """A job is due at a stage when it started its next one in the pass before (section 6.2)."""
    for job in range(len(state.lots)):
        following = np.nan
        for s in range(len(state.stages) - 1, -1, -1):
            if state.machine[s, job] and state.shop.due[job] < np.inf:
                if following == following:
                    state.due[s, job] = following - state.run[0].origin
                following = state.start[s, job]
