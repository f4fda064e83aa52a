"""The search as a user meets it: its budgets, its units, and the schedules that it finds."""

import time

import numpy as np
import pytest
from enumeration import crowded, optimum
from random_shops import FEATURES, OBJECTIVES, random_routed_shop, random_shop
from shops import AWKWARD, changed, random_instance

from batchshop import Batch, InputError, Instance, Job, Schedule, Stage, check, solve
from batchshop.methods import rules
from batchshop.methods.base import Settings
from batchshop.methods.runner import best_run
from batchshop.methods.search import start
from batchshop.methods.search.budget import MOST, Clock, iterations_for

SHOP = random_instance(1, jobs=30, stages=3, machines=3, batch_size=5)
ALONE = {"batch_size": 1, "jobs": 14, "stages": 3}
# One for each kind of shop. `unit` scales every time.
SHAPES = {
    "basic": lambda **more: random_shop(1, (), jobs=20, stages=2, batch_size=4, families=3, **more),
    "extended": lambda **more: random_shop(2, FEATURES, jobs=20, stages=3, **more),
    "routes": lambda **more: random_routed_shop(
        6, ["routes", "min_wait", "shifts", "max_time", "setups"], jobs=12, stages=3, **more
    ),
    "flow shop": lambda **more: random_shop(3, (), machines=1, **ALONE, **more),
    "hybrid flow shop": lambda **more: random_shop(4, (), machines=3, **ALONE, **more),
    "one machine": lambda **more: random_shop(
        5, ["setups", "changeovers"], machines=1, **ALONE | {"stages": 1}, **more
    ),
}


@pytest.mark.parametrize("iterations", [0, 1, 3000])
@pytest.mark.parametrize("instance", [SHOP, *AWKWARD.values()])
def test_it_is_never_worse_than_a_rule_nor_given_its_window_than_batc(instance, iterations):
    rules, batc = (
        min(solve(instance, method).objective for method in methods) * (1 + 1e-8)
        for methods in (("edd", "fifo", "atc"), ("batc", "iterative_batc", "wait_batc"))
    )
    assert solve(instance, iterations=iterations).objective <= rules
    in_a_study = Settings(iterations=iterations, start_window=4.0)
    assert best_run(instance, "search", in_a_study).objective <= min(rules, batc)


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_optimum_of_a_very_small_shop(seed):
    instance = crowded(seed, jobs=4)
    assert solve(instance, iterations=50_000).objective == pytest.approx(optimum(instance))


def test_it_improves_on_its_start():
    shops = [random_instance(seed, jobs=30, machines=3, batch_size=5) for seed in range(5)]
    start, end = (sum(solve(s, iterations=n).objective for s in shops) for n in (0, 50_000))
    assert end < 0.97 * start


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_run_repeats_with_its_seed_and_threads(shape, threads):
    instance = SHAPES[shape](kind="real")
    first, again = (solve(instance, iterations=3000, seed=1, threads=threads) for _ in range(2))
    assert np.array_equal(first.schedule.start, again.schedule.start, equal_nan=True)
    assert first.objective <= solve(instance, iterations=3000, seed=1).objective * (1 + 1e-8)


def test_another_seed_gives_another_run():
    one, two = (solve(SHOP, iterations=5000, seed=seed).schedule.start for seed in (1, 2))
    assert not np.array_equal(one, two)


@pytest.mark.parametrize("threads", [0, 1.5, 1000])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(InputError, match="threads"):
        solve(SHOP, threads=threads)


@pytest.mark.parametrize("unit", [60, 3600, 1 / 24])
@pytest.mark.parametrize("kind", ["whole", "tenths", "real"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_unit_of_time_makes_no_difference(shape, kind, unit):
    hours, other = (solve(SHAPES[shape](kind=kind, unit=u), iterations=4000) for u in (1, unit))
    assert other.schedule.start / unit == pytest.approx(hours.schedule.start, nan_ok=True)
    assert other.measures["batches"] == hours.measures["batches"]


@pytest.mark.parametrize("shape", ["basic", "flow shop", "hybrid flow shop"])
def test_nor_does_a_far_clock(shape):
    near, far = (solve(SHAPES[shape](kind="whole", origin=o), iterations=4000) for o in (0, 9e11))
    assert (far.schedule.start - 9e11).tolist() == near.schedule.start.tolist()
    assert far.measures | {"makespan": near.makespan} == near.measures


def test_a_full_batch_with_a_late_job_opens_one_more_and_no_endless_row():
    """Times far shorter than the gaps between arrivals: a new batch must wait for its jobs."""
    for seed in range(12):
        releases = np.random.default_rng(seed).uniform(0, 400, 12).round(1).tolist()
        jobs = [Job(f"J{n}", "A", release, release + 5) for n, release in enumerate(releases)]
        shop = Instance([Stage(2, 1), Stage(3, 3), Stage(1, 4)], {"A": [10, 0.1, 3]}, jobs)
        assert solve(shop, iterations=20_000).objective >= 12 * 8.1 - 1e-9


def test_with_nothing_late_it_still_fills_the_furnaces_and_ends_early():
    jobs = [Job(f"L{n}", "A", n / 10, 1000) for n in range(4)] + [Job("M", "B", 0, 1000)]
    result = solve(Instance([Stage(4, 4)], {"A": [10], "B": [3]}, jobs))
    assert (result.objective, result.status, result.measures["batches"]) == (0, "optimal", 2)
    assert result.schedule.completion.tolist() == [10.3] * 4 + [3]


def test_fewer_batches_never_cost_the_objective():
    jobs = [Job("now", "A", 0, 10, weight=1e-6), Job("later", "A", 1, 1000)]
    result = solve(Instance([Stage(2, 2)], {"A": [10]}, jobs))
    assert (result.objective, result.measures["batches"]) == (0, 2)


def test_a_job_starts_later_on_purpose_where_it_may_not_wait():
    jobs = [Job("a", "A", 0, 11), Job("b", "A", 0, 21)]
    shop = Instance([Stage(1, 1), Stage(1, 1, max_wait=2)], {"A": [1, 10]}, jobs)
    assert solve(shop).schedule.start.tolist() == [[0, 8], [1, 11]]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_trace_falls_to_the_value(objective):
    result = solve(SHAPES["extended"](kind="real"), objective=objective, iterations=5000)
    seconds, values = np.array(result.trace).T
    assert np.all(np.diff(seconds) >= 0)
    assert np.all(np.diff(values) < 0)
    assert values[-1] == result.objective


def test_a_start_is_returned_unless_it_is_beaten():
    shop = Instance([Stage(2, 2)], {"A": [5]}, [Job("a", "A", 0, 9), Job("b", "A", 0, 9)])
    on_time, late = (
        Schedule.from_batches(shop, [Batch(1, 2, 1, ["a"]), Batch(1, 1, start, ["b"])])
        for start in (2, 7)
    )
    lacking = Schedule.from_batches(shop, [Batch(1, 2, 1, ["a"])])
    kept, *others = (best_run(shop, "search", Settings(start=s)) for s in (on_time, late, lacking))
    assert kept.schedule.start.tolist() == [[1, 2]]
    assert [check(shop, result) for result in others] == [0, 0]


def test_the_default_budget_grows_with_the_shop_up_to_a_limit():
    shops = [random_instance(0, jobs=jobs).shop for jobs in (5, 50, 200, 2000)]
    counts = [iterations_for(Settings(), shop) for shop in shops]
    assert counts == sorted(set(counts))
    assert counts[-1] == MOST


def test_a_small_shop_stops_once_it_has_converged():
    def looks(**budget):
        seen = []
        best_run(shop, "search", Settings(watch=lambda value, _: seen.append(value), **budget))
        return len(seen)

    shop = changed(random_instance(0, jobs=4), due=0)
    assert looks() < looks(iterations=iterations_for(Settings(), shop.shop)) / 2


def test_a_time_limit_ends_an_endless_budget():
    assert solve(SHOP, time_limit=0.2, iterations=10**12).status == "feasible"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_watcher_sees_the_best_so_far_and_stops_the_run(threads):
    seen = []

    def watch(value, bound):
        seen.append(value)
        return len(seen) == 100

    result = best_run(SHOP, "search", Settings(iterations=10**12, watch=watch, threads=threads))
    assert len(seen) == 100
    assert np.all(np.diff(seen) <= 0)
    assert result.objective <= seen[-1] * (1 + 1e-8)


def test_slow_dispatching_leaves_most_of_a_time_limit_to_the_search(monkeypatch):
    now, schedule = [0.0], rules.edd(SHOP, Settings())

    def takes_a_second(instance, settings):
        now[0] += 1
        return schedule

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(start, "_dispatchers", lambda *_, **__: [(takes_a_second, once)] * 90)
    once, clock = Settings(max_passes=1), Clock(Settings(time_limit=100))
    start.dispatched(SHOP, Settings().objective, clock, np.inf, window=None)
    assert 3 <= now[0] <= 8
