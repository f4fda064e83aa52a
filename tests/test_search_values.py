"""Each annealer's incremental values, against the checker's values of the same schedule."""

import numpy as np
import pytest
from random_shops import FEATURES, OBJECTIVES, random_shop

from batchshop import Instance, Schedule, Stage, check, solve
from batchshop.methods.search.batches.annealer import BatchAnnealer, timed
from batchshop.methods.search.batches.moves import menu
from batchshop.methods.search.groups.annealer import GroupAnnealer
from batchshop.methods.search.orders.annealer import order_annealers
from batchshop.methods.search.plans import Plan, plan_of
from batchshop.methods.search.structure import Coarse, coarse_search, is_alike
from batchshop.methods.search.units import Units
from batchshop.problem.objective import parse

ALIKE = ("skips", "job_sizes", "job_times", "first_stage", "family_sizes", "no_due")
UNLIMITED = [name for name in FEATURES if name not in ("max_wait", "buffer")]
MIXTURES = ((), ALIKE, UNLIMITED, FEATURES, ("max_wait", "setups"), ("buffer", "downtime"))


def drawn(seed, features, **more):
    """In the search's units, with an objective that changes from seed to seed."""
    instance = random_shop(seed, features, **{"kind": "whole"} | more)
    objective = parse(OBJECTIVES[seed % len(OBJECTIVES)])
    units = Units(instance, objective)
    return instance, objective, units, plan_of(solve(units.instance, "fifo").schedule)


def current(annealer, instance, units):
    """The schedule that the state holds; for like machines, its lists timed afresh."""
    state = annealer.state
    where = state.operations["batch"][1:].reshape(len(instance.stages), -1)
    batches, visits = state.batches[where], where > 0
    start = np.where(visits, units.outward(batches["end"] - batches["time"]), np.nan)
    if not state.ALIKE:
        return Schedule(instance, start, (batches["machine"] + 1) * visits)
    position = np.where(visits, batches["position"], -1).astype(np.int64)
    afresh = timed(instance, Plan(position, np.full(where.shape, -1), np.zeros(where.shape)))
    assert afresh.start == pytest.approx(start, nan_ok=True)
    return afresh


@pytest.mark.parametrize("kind", menu.SHARES)
def test_after_each_move_the_batches_are_feasible_and_cost_what_the_checker_says(kind):
    changes = 0
    for seed in range(2 * len(MIXTURES)):
        shape = {"jobs": 18, "stages": 1 + seed % 4, "families": 2, "machines": 3, "batch_size": 4}
        instance, objective, units, plan = drawn(seed, MIXTURES[seed % len(MIXTURES)], **shape)
        annealer = BatchAnnealer(units.instance.arrays, units.objective, seed)
        assert annealer.load(plan)
        annealer.menu = annealer.menu[annealer.menu["kind"] == kind]
        seen = set()
        for _ in range(25 * bool(len(annealer.menu))):
            annealer.anneal(20.0, 2)
            schedule = current(annealer, instance, units)
            assert units.value(annealer.cost) == pytest.approx(check(instance, schedule, objective))
            seen.add(schedule.start.tobytes())
        changes += max(len(seen) - 1, 0)
    assert changes > 5


@pytest.mark.parametrize("seed", range(36))
def test_the_values_hold_through_a_long_mix_of_moves_and_reloads(seed):
    more = {
        "jobs": 40,
        "machines": [2, 4, 70][seed // 12],
        "kind": ["whole", "real"][seed % 5 == 0],
    }
    instance, objective, units, plan = drawn(seed, MIXTURES[seed % len(MIXTURES)], **more)
    annealer = BatchAnnealer(units.instance.arrays, units.objective, seed)
    assert annealer.load(plan)
    for heat in (10.0, 0.5, 0.0):
        annealer.anneal(heat, 3000)
        value = check(instance, current(annealer, instance, units), objective) if seed % 5 else None
        assert value is None or units.value(annealer.cost) == pytest.approx(value)
        best = annealer.best
        schedule = timed(instance, best._replace(end=units.outward(best.end)))
        assert check(instance, schedule, objective) <= units.value(annealer.best_cost) * (1 + 1e-6)
        annealer.restart()


@pytest.mark.parametrize("seed", range(42))
def test_the_groups_are_feasible_and_cost_what_the_checker_says(seed):
    shape = {"jobs": 30 + 40 * (seed % 3 == 0), "stages": 2 + seed % 3, "machines": 3}
    instance, objective, units, plan = drawn(seed, MIXTURES[seed % len(MIXTURES)], **shape)
    annealer = GroupAnnealer(units.instance.arrays, units.objective, seed)
    assert annealer.begin(plan)
    for heat in (5.0, 0.5, 0.0):
        for _ in range(5):
            annealer.anneal(heat, 300)
        cost, best = annealer.best_cost, annealer.best
        schedule = timed(instance, best._replace(end=units.outward(best.end)))
        assert annealer.cost == pytest.approx(cost)
        value, exact = check(instance, schedule, objective), not is_alike(instance.arrays)
        # Like machines are shared out anew, by who is free first, which can only be sooner.
        assert (value if exact else max(value, units.value(cost))) == pytest.approx(
            units.value(cost)
        )


def without_waiting(instance):
    stages = [stage._replace(max_wait=0) for stage in instance.stages]
    return Instance(stages, instance.families, instance.jobs)


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("coarse", [Coarse.LINE, Coarse.PARALLEL, Coarse.CHAIN])
def test_an_order_costs_what_the_checker_says(coarse, seed):
    chain = coarse == Coarse.CHAIN
    instance = random_shop(
        seed, ["setups", "changeovers", "busy"] if chain else ["job_times"], kind="whole",
        jobs=[3, 9, 50][seed % 3], stages=2 + seed % 3, batch_size=1, machines=1,
    )  # fmt: skip
    if coarse == Coarse.PARALLEL:
        stages = [Stage(2 + (s + seed) % 3, 1) for s in range(len(instance.stages))]
        instance = Instance(stages, instance.families, instance.jobs)
    if seed > 6:  # at once, so that a makespan is a tour, or can be found backward
        jobs = [job._replace(release=0) for job in instance.jobs]
        instance = Instance(instance.stages, instance.families, jobs)
    instance, objective = (
        without_waiting(instance) if chain else instance,
        parse(OBJECTIVES[seed % 7]),
    )
    units = Units(instance, objective)
    shop, plan = units.instance.arrays, plan_of(solve(instance, "fifo").schedule)
    assert coarse_search(shop) == coarse
    annealers = order_annealers(coarse, shop, units.objective, plan, seed)
    for annealer in annealers:
        annealer.restart()
        for heat in (5.0, 0.5, 0.0):
            annealer.anneal(heat, 100)
            cost, value = (
                annealer.best_cost,
                check(instance, timed(instance, annealer.best), objective),
            )
            backward = annealer is not annealers[0]  # run forward, its lists can only end sooner
            assert max(value, units.value(cost) * backward) == pytest.approx(units.value(cost))


@pytest.mark.parametrize("seed", range(6))
def test_each_lane_of_a_line_costs_what_its_order_does(seed):
    """With no heat, the move that is made is the cheapest lane's."""
    instance = random_shop(seed, (), kind="whole", jobs=45, stages=4, batch_size=1, machines=1)
    shop, plan = instance.arrays, plan_of(solve(instance, "random").schedule)
    (annealer,) = order_annealers(
        Coarse.LINE, shop, parse(OBJECTIVES[-1])._replace(batches=0), plan, 0
    )
    annealer.restart()
    moves = 0
    for _ in range(40):
        before, annealer.run["work"] = annealer.cost, 0
        annealer.anneal(0.0, 1)
        assert annealer.cost == pytest.approx(min(before, annealer.state.tables.costs.min()))
        moves += annealer.cost < before
    assert moves > 10
