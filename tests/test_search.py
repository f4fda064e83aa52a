"""The local search: its incremental values, its budgets, and the schedules that it finds."""

import numpy as np
import pytest
from enumeration import crowded, in_units, optimum
from shops import AWKWARD, changed, random_instance

from batchshop import Instance, Job, Stage, check, solve
from batchshop.methods.base import Settings
from batchshop.methods.runner import best_run
from batchshop.methods.search import anneal, moves
from batchshop.methods.search.plans import plan_of, schedule_from
from batchshop.methods.search.state import new_state

SHOPS = [
    random_instance(0, jobs=30, stages=1),
    random_instance(1, jobs=30, stages=3, machines=3, batch_size=5),
    random_instance(2, jobs=20, families=20, machines=1, batch_size=1),
    changed(random_instance(3, jobs=90), [Stage(20, 2), Stage(9, 3)], release=0, due=10),
    crowded(1, jobs=25),
    changed(random_instance(4, jobs=40, stages=3), [Stage(2, 3), Stage(1, 3), Stage(3, 3)]),
]


def current_plan(state, instance):
    batches = state.operations["batch"][1:]
    return state.batches["position"][batches].reshape(len(instance.stages), -1).astype(np.int64)


@pytest.mark.parametrize(
    ("kind", "followed"),
    [(kind, 0) for kind in moves.SHARES] + [(kind, 1) for kind in moves.FOLLOWED_SHARES],
)
def test_after_each_move_the_incremental_values_equal_the_full_ones(kind, followed):
    plans = set()
    for instance in SHOPS:
        shop, state = instance.arrays, new_state(instance.arrays, kind)
        best = plan_of(solve(instance, "random").schedule)
        anneal.load(state, best.copy(), best)
        menu = np.array([(kind, stage, followed) for stage in range(len(best))])
        for _ in range(60):
            anneal.anneal(state, menu, 5.0, 1, best)
            plan = current_plan(state, instance)
            schedule = schedule_from(instance, plan)
            ends = state.batches["end"][state.operations["batch"][1:]] + shop.release.min()
            assert ends == pytest.approx(schedule.end.ravel())
            cost = state.run["cost"][0] * shop.weight.mean()
            assert cost == pytest.approx(check(instance, schedule))
            plans.add(plan.tobytes())
    assert len(plans) > 4 * len(SHOPS)


@pytest.mark.parametrize("instance", SHOPS)
def test_the_values_hold_through_a_long_mix_of_moves_and_reloads(instance):
    state, best = new_state(instance.arrays, 0), plan_of(solve(instance, "fifo").schedule)
    for temperature in (50.0, 2.0, 0.0):
        anneal.load(state, best, best)
        anneal.anneal(state, moves.menu(state.stages["capacity"]), temperature, 20_000, best)
        for field, plan in (("cost", current_plan(state, instance)), ("best", best)):
            twt = check(instance, schedule_from(instance, plan))
            assert state.run[field][0] * instance.arrays.weight.mean() == pytest.approx(twt)


@pytest.mark.parametrize("iterations", [0, 1, 3000])
@pytest.mark.parametrize("instance", [*SHOPS, *AWKWARD.values()])
def test_it_is_never_worse_than_a_dispatching_method(instance, iterations):
    methods = ("edd", "fifo", "atc", "batc", "iterative_batc", "wait_batc")
    least = min(solve(instance, method).objective for method in methods)
    assert solve(instance, iterations=iterations).objective <= least * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_optimum_of_a_very_small_shop(seed):
    instance = crowded(seed, jobs=4)
    assert solve(instance, iterations=50_000).objective == pytest.approx(optimum(instance))


def test_it_improves_on_its_start():
    shops = [random_instance(seed, jobs=30, machines=3, batch_size=5) for seed in range(5)]
    start, end = (sum(solve(s, iterations=n).objective for s in shops) for n in (0, 50_000))
    assert end < 0.97 * start


def test_a_run_repeats_with_its_seed_and_differs_with_another():
    first, again, other = (
        solve(SHOPS[1], iterations=5000, seed=seed).schedule.start for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("unit", "worth"), [(2.0**-20, 2.0**30), (2.0**12, 2.0**-30)])
def test_units_do_not_matter(unit, worth):
    """All jobs are there at once, so the default window, in the user's unit, decides nothing."""
    instance = changed(random_instance(0, jobs=150, families=9, stages=1), release=0, due=9)
    start, plain = (solve(instance, iterations=count) for count in (0, 20_000))
    scaled = solve(in_units(instance, unit, worth), iterations=20_000)
    assert plain.objective < start.objective
    assert scaled.schedule.start / unit == pytest.approx(plain.schedule.start)


def test_a_time_limit_ends_an_endless_budget():
    result = solve(SHOPS[1], time_limit=0.2, iterations=10**12)
    assert 0.2 <= result.seconds < 30


def test_it_stops_once_no_job_is_late():
    """The urgent job comes long after any window, and the machine must stand idle for it."""
    jobs = [Job("long", "A", 0, 500), Job("urgent", "B", 50, 51)]
    tight = Instance([Stage(1, 1)], {"A": [100], "B": [1]}, jobs)
    assert solve(tight, iterations=0).objective > 0
    result = solve(tight, time_limit=100)
    assert (result.objective, result.status) == (0, "optimal")
    assert result.seconds < 50


def test_a_watcher_sees_the_best_so_far_and_stops_the_run():
    seen = []

    def watch(twt, bound):
        seen.append(twt)
        return len(seen) == 100

    result = best_run(SHOPS[1], "search", Settings(iterations=10**12, watch=watch))
    assert len(seen) == 100
    assert np.all(np.diff(seen) <= 1e-9 * seen[0])
    assert result.objective == pytest.approx(seen[-1])
