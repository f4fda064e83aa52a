"""A researcher's formula as a rule, and the decoder for metaheuristics."""

import math
import subprocess
import sys
import types

import numba
import numpy as np
import pytest
import twin
from random_shops import FEATURES, OVEN_OBJECTIVES, random_routed_shop, random_shop

from batchshop import (
    InfeasibleSchedule,
    InputError,
    Instance,
    Job,
    Stage,
    Step,
    check,
    decode,
    evaluate,
    rule,
    solve,
)
from batchshop.methods import bulk
from batchshop.methods.base import Settings

TWO_JOBS = Instance(
    [Stage(1, 1)], {"A": [2]}, [Job("light", "A", 0, 2, 1), Job("heavy", "A", 0, 2, 5)]
)


def atc(job, at):
    slack = max(job.due - job.time - at.now + (at.start - at.now), 0.0)
    return job.weight / job.time * math.exp(-slack / (at.look_ahead * at.mean_time))


@rule
def covert(job, at, patience=1.0):
    slack = max(job.due - job.time - at.start, 0.0)
    return job.weight / job.time * max(1e-9, 1 - slack / (patience * at.look_ahead * job.time))


def outcome(instance, method, **settings):
    try:
        return solve(instance, method, **settings).objective
    except InfeasibleSchedule:
        return math.inf


@pytest.mark.parametrize("method", ["batc", "iterative_batc"])
def test_the_index_of_the_thesis_gives_its_values_on_every_kind_of_shop(method):
    own = rule(iterative=method != "batc")(atc)
    for seed in range(12):
        for shop in (
            random_shop(seed, (), jobs=30, kind="real"),
            random_shop(seed, FEATURES, kind="real"),
            random_routed_shop(seed, kind="real"),
        ):
            settings = {"window": 3 * (seed % 3), "look_ahead": 2}
            assert outcome(shop, own, **settings) == outcome(shop, method, **settings), seed


def test_a_formula_that_rises_with_the_start_still_gets_the_best_subset():
    def formula(job, time, due, start, now, look_ahead, mean_time):
        slack = max(due - time - max(start, now), 0.0)
        return job.weight / time * max(1e-9, 1 - slack / (3 * look_ahead * time))

    for seed in range(25):
        drawn = random_shop(seed, (), jobs=12, stages=2, families=2, kind="real", batch_size=3)
        jobs = [job._replace(weight=job.weight + 0.1) for job in drawn.jobs]
        shop = Instance(drawn.stages, drawn.families, jobs)
        found = solve(shop, covert, window=8, look_ahead=2, patience=3).objective
        assert found == pytest.approx(twin.batc(shop, 8, 2, index=formula)), seed


def test_a_formula_is_told_about_the_job_and_the_moment():
    @rule
    def inspecting(job, at):
        if (
            (job.weight, job.size, job.release, job.ready) == (2, 3, 1, 5)
            and (job.time, job.due, job.final_due, job.remaining) == (6, 17, 24, 10)
            and (at.now, at.start, at.mean_time, at.look_ahead) == (5, 5, 6, 2)
            and (at.setup, at.stage) == (0.5, 2)
        ):
            raise ValueError("all was as expected")
        return 1

    route = [Step(1, time=4), Step(2, time=6), Step(1, time=4)]
    jobs = [Job("J", "A", 1, 24, 2, size=3, route=route)]
    shop = Instance([Stage(1, 5), Stage(1, 5, setups={"A": 0.5})], None, jobs)
    with pytest.raises(ValueError, match="all was as expected"):
        solve(shop, inspecting, look_ahead=2, window=0)


def test_parameters_reach_the_formula_and_only_a_look_ahead_that_is_read_is_swept():
    @rule
    def by_weight(job, at, power, *, base=1.0):
        return base * job.weight**power

    heavy, light = (solve(TWO_JOBS, by_weight, power=power) for power in (1, -1))
    assert (heavy.objective, light.objective) == (2, 10)
    assert (heavy.method, heavy.look_ahead) == ("by_weight", None)
    assert solve(TWO_JOBS, covert).look_ahead == 0.5
    with pytest.raises(InputError, match="needs a value for its parameter power"):
        solve(TWO_JOBS, by_weight)
    with pytest.raises(InputError, match="did you mean 'power'"):
        solve(TWO_JOBS, by_weight, powr=1)
    with pytest.raises(InputError, match="power must be a number"):
        solve(TWO_JOBS, by_weight, power="high")
    with pytest.raises(TypeError, match="power"):
        solve(TWO_JOBS, "batc", power=1)


SIGN = 1.0


@numba.njit
def scaled(value, at):
    return value * at.look_ahead


def test_a_formula_may_use_compiled_helpers_and_follows_its_globals(monkeypatch):
    @rule
    def signed(job, at):
        return scaled(job.weight**SIGN, at)

    assert "look_ahead" in signed.reads
    assert solve(TWO_JOBS, signed).objective == 2
    monkeypatch.setitem(globals(), "SIGN", -1.0)
    assert solve(TWO_JOBS, signed).objective == 10


def misspelt(job, at):
    return job.wieght


def uncompiled_helper(job, at):
    return atc(job, at)


def text(job, at):
    return max(job.weight, "high")


def nothing(job, at):
    pass


def importing(job, at):
    import this

    return this


@pytest.mark.parametrize(
    ("function", "cause", "line"),
    [
        (misspelt, "did you mean 'weight'", "return job.wieght"),
        (uncompiled_helper, "numba.njit", "return atc(job, at)"),
        (text, "max(float64", 'return max(job.weight, "high")'),
        (nothing, "must return a number", "def nothing(job, at):"),
        (importing, "IMPORT_NAME", "import this"),
    ],
)
def test_a_formula_that_cannot_be_compiled_gets_two_lines_with_its_own(function, cause, line):
    with pytest.raises(InputError) as caught:
        solve(TWO_JOBS, rule(function))
    first, second = str(caught.value).splitlines()
    assert cause in first
    assert second.endswith(line)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda job: 1, "must take"),
        (lambda job, at, **more: 1, "must take"),
        (lambda job, at, window=2: 1, "window is one of solve's"),
        (lambda job, at, mode="fast": 1, "default of mode must be a number"),
        (len, "expected a function"),
    ],
)
def test_a_function_of_the_wrong_form_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        rule(function)


@pytest.mark.parametrize(("root", "shown"), [(0, "-3"), (1, "nan")])
def test_a_negative_or_nan_priority_names_the_job(root, shown):
    @rule
    def wrong(job, at, root=0):
        return math.sqrt(2 - job.weight) if root else 2 - job.weight

    with pytest.raises(InputError, match=f"gave {shown} for job 'heavy' at stage 1"):
        solve(TWO_JOBS, wrong, root=root)
    with pytest.raises(bulk.Rejected):
        bulk.run_many([wrong.with_parameters(root=root)], [TWO_JOBS.basic], Settings())


def test_a_rule_in_bulk_equals_single_runs():
    shops = [random_shop(n, (None, ())[n % 2], jobs=9, stages=2, families=3) for n in range(12)]
    own = covert.with_parameters(patience=4)
    (runs,) = bulk.run_many([own], [shop.basic or shop.shop for shop in shops], Settings())
    alone = [solve(shop, own, look_ahead=1, objective="twt").objective for shop in shops]
    assert runs.objective.tolist() == alone


def test_a_second_process_finds_the_formula_compiled(tmp_path):
    script = tmp_path / "mine.py"
    script.write_text(
        "import batchshop, numba.core.event as event\n"
        "own = batchshop.rule(lambda job, at: job.weight + 0.125)\n"
        "shop = batchshop.Instance([(1, 1)], {'A': [2]}, [('J', 'A', 0, 1)])\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    print(batchshop.solve(shop, own).objective, len(compiled.buffer))\n"
    )
    outputs = [subprocess.check_output([sys.executable, script], text=True) for _ in range(2)]
    assert outputs[1].split() == ["1.0", "0"]


def test_a_formula_from_a_file_that_cannot_be_imported_runs_a_second_time(tmp_path):
    script = tmp_path / "my notebook.py"
    script.write_text(
        "import batchshop, numba\n"
        "twice = numba.njit(lambda value: 2.0625 * value)\n"
        "shop = batchshop.Instance([(1, 1)], {'A': [2]}, [('J', 'A', 0, 1)])\n"
        "for formula in (lambda job, at: job.weight + 0.375, lambda job, at: twice(job.weight)):\n"
        "    print(batchshop.solve(shop, batchshop.rule(formula)).objective)\n"
    )
    command = [sys.executable, "-c", "import runpy, sys; runpy.run_path(sys.argv[1])", script]
    for _ in range(2):
        assert subprocess.check_output(command, text=True).split() == ["1.0", "1.0"]


def test_minus_the_due_dates_decode_to_edd():
    for seed in range(30):
        shop = random_shop(seed)
        priorities = [-job.due for job in shop.jobs]
        for window in (0, math.inf):
            expected = solve(shop, "edd", rules_wait=window > 0).schedule
            found = decode(shop, priorities, window=window)
            np.testing.assert_array_equal(found.start, expected.start)


def test_the_window_is_how_long_a_decoded_batch_may_wait():
    shop = Instance([Stage(1, 2)], {"A": [5]}, [Job("first", "A", 0, 9), Job("next", "A", 2, 9)])
    assert decode(shop, [1, 0], window=1).start.tolist() == [[0, 5]]
    assert decode(shop, [1, 0], window=2).start.tolist() == [[2, 2]]


def test_evaluate_gives_the_checkers_value_of_each_decoded_schedule():
    objectives = ("twt", "makespan=1,flow_time=2,late_jobs=3,batches=5", *OVEN_OBJECTIVES)
    rng, infeasible = np.random.default_rng(0), 0
    for seed in range(90):
        shop = random_routed_shop(seed) if seed % 3 else random_shop(seed)
        population, objective = rng.random((3, len(shop.jobs))), objectives[seed // 3 % 6]
        values = evaluate(shop, population, window=seed % 4, objective=objective)
        for member, value in zip(population, values, strict=True):
            try:
                schedule = decode(shop, member, window=seed % 4)
            except InfeasibleSchedule:
                infeasible += 1
                assert value == math.inf, seed
            else:
                assert value == pytest.approx(check(shop, schedule, objective=objective)), seed
    assert 0 < infeasible < 60


@pytest.mark.parametrize(
    ("function", "priorities", "message"),
    [
        (decode, [1, 2, 3], r"2 numbers, one for each job, but their shape is \(3,\)"),
        (decode, ["high", "low"], "2 numbers"),
        (decode, [1, math.nan], "job 'heavy' is NaN"),
        (evaluate, [1, 2], "rows of 2 numbers"),
        (evaluate, [[1, 2], [None, 1]], "job 'light' in row 1 is NaN"),
    ],
)
def test_wrong_priorities_are_named(function, priorities, message):
    with pytest.raises(InputError, match=message):
        function(TWO_JOBS, priorities)


@numba.njit
def discounted(job, at):
    return job.weight * math.exp(-(job.due + at.setup) / (at.look_ahead * at.mean_time))


def test_a_helper_is_followed_through_a_module_or_a_closure(monkeypatch):
    module, helper = types.ModuleType("helpers"), discounted
    module.discounted = discounted
    monkeypatch.setitem(globals(), "helpers", module)
    for formula in (
        lambda job, at: helpers.discounted(job, at),  # noqa: F821
        lambda job, at: helper(job, at),
    ):
        assert "look_ahead" in rule(formula).reads
        assert not rule(formula).policy(Settings()).charges_setup


def test_an_edited_ufunc_compiles_its_formula_again():
    def order(power):
        boost = numba.vectorize(lambda weight: weight**power)
        formula = rule(lambda job, at: boost(job.weight))
        jobs = [Job("light", "A", 0, 0, 1), Job("heavy", "A", 0, 0, 5)]
        return solve(Instance([(1, 1)], {"A": [1]}, jobs), formula).objective

    assert [order(2.0), order(-2.0)] == [7, 11]


def test_a_formula_may_not_draw_random_numbers():
    formula = rule(lambda job, at: np.random.random())
    with pytest.raises(InputError, match="draws random numbers"):
        formula.load()
