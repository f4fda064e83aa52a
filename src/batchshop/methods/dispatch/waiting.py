"""Waiting limits and buffers (rule 7)."""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.state import State
from batchshop.methods.machines import buffer_size, max_wait, rounding
from batchshop.problem.tables import Arrays


@inner
def is_limited(shop: Arrays, s: int, job: int) -> bool:
    return max_wait(shop, s, shop.family[job]) < np.inf or buffer_size(shop, s) < len(shop.family)


@inner
def longest_wait(shop: Arrays, s: int, job: int) -> float:
    return max_wait(shop, s, shop.family[job]) if buffer_size(shop, s) else 0.0


@inner
def is_later(shop: Arrays, s: int, time: float, other: float) -> bool:
    """By more than rounding."""
    return time > other + rounding(shop, s) + 4e-16 * abs(time)


@inner
def gate(state: State, s: int) -> float:
    """From when a job may wait: once fewer than `buffer` of those that wait have yet to start."""
    room, waiters = buffer_size(state.shop, s), state.stages[s].waiters
    return state.leaving[s, waiters - int(room)] if 0 < room <= waiters else -np.inf


@inner
def take_place(state: State, s: int, arrival: float, start: float) -> bool:
    """Note a job in the buffer, if it waits there. Says whether it does."""
    if buffer_size(state.shop, s) >= len(state.lots) or not is_later(state.shop, s, start, arrival):
        return False
    place = state.stages[s].waiters
    state.stages[s].waiters += 1
    while place and state.leaving[s, place - 1] > start:
        state.leaving[s, place] = state.leaving[s, place - 1]
        place -= 1
    state.leaving[s, place] = start
    return True


@inner
def give_up_place(state: State, s: int, start: float) -> None:
    state.stages[s].waiters -= 1
    place = state.stages[s].waiters
    moved = state.leaving[s, place]
    while moved != start:
        place -= 1
        moved, state.leaving[s, place] = state.leaving[s, place], moved


@inner
def may_wait(state: State, s: int, job: int, arrival: float, start: float) -> bool:
    shop = state.shop
    if is_later(shop, s, start, arrival + longest_wait(shop, s, job)):
        return False
    return not is_later(shop, s, min(gate(state, s), start), arrival)
