"""The thesis's model against enumeration, and its export."""

import highspy
import numpy as np
import pytest
from enumeration import crowded, in_units, optimum
from shops import AWKWARD, random_instance

from batchshop import InputError, check, solve
from batchshop.methods.base import Settings
from batchshop.methods.milp import write_model
from batchshop.methods.milp.model import Model
from batchshop.methods.milp.solver import solve_model
from batchshop.methods.proving import Progress
from batchshop.methods.runner import best_run


def assert_proves(instance, best):
    """From a poor schedule, so that a model which cuts off the optimum is found out."""
    progress = Progress(instance, Settings())
    progress.offer(solve(instance, "random").schedule)
    if not progress.proven:
        solve_model(progress)
    check(instance, progress.schedule)
    assert progress.twt == pytest.approx(best, rel=1e-6, abs=0)
    assert progress.outcome().lower_bound == progress.twt


@pytest.mark.parametrize("seed", range(18))
def test_the_model_equals_enumeration(seed):
    instance = crowded(seed, jobs=4)
    if len(instance.stages) > 2:
        instance = crowded(seed, jobs=3)
    assert_proves(instance, optimum(instance))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_shops_are_proven(name):
    whole = AWKWARD[name]
    instance = type(whole)(whole.stages, whole.families, whole.jobs[:4])
    result = solve(instance, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(instance)))


@pytest.mark.parametrize(("unit", "worth"), [(1e-9, 1e-9), (1e-7, 1e9), (1e11, 1e-6)])
def test_units_do_not_matter(unit, worth):
    instance = crowded(4, jobs=4)
    assert_proves(in_units(instance, unit, worth, 1e3 * unit), optimum(instance) * unit * worth)


@pytest.mark.parametrize("method", ["fifo", "wait_batc", "search"])
def test_a_warm_start_satisfies_every_constraint(method):
    instance = random_instance(5, jobs=15, stages=3, machines=4)
    result, model = solve(instance, method, iterations=1000), Model(instance.arrays)
    values, highs = model.values(result.schedule, result.schedule.start), model.load()
    highs.changeColsBounds(len(values), np.arange(len(values)), values, values)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(result.objective)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_reads_back_with_the_same_optimum(suffix, tmp_path):
    instance, path = crowded(4, jobs=4), tmp_path / f"shop{suffix}"
    write_model(instance, path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(instance), rel=1e-4)
    assert "x2_4_1" in highs.getLp().col_names_


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.lp or \.mps"):
        write_model(crowded(0), tmp_path / "shop.txt")
    assert not list(tmp_path.iterdir())


def test_a_large_shop_is_refused_with_the_cause():
    with pytest.raises(InputError, match=r"1,000 jobs needs .* variables.* exact"):
        solve(random_instance(0, jobs=1000), "milp")


def test_a_time_out_gives_a_schedule_and_a_bound():
    result = solve(random_instance(0, jobs=30, machines=1), "milp", time_limit=0.3)
    assert result.status == "feasible"
    assert 0 <= result.lower_bound < result.objective


def test_a_watcher_stops_the_run():
    calls = []

    def watch(twt, bound):
        calls.append(bound)
        return len(calls) == 4

    result = best_run(random_instance(0, jobs=16), "milp", Settings(time_limit=600, watch=watch))
    assert (len(calls), result.status) == (4, "feasible")
    assert result.seconds < 60
