"""`exact` on routes, shifts and ovens, against enumeration and against cases worked on paper."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from shop_enumeration import shop_optimum
from tiny_routes import MEASURES, RULES, tiny_routes

from batchshop import InfeasibleSchedule, InputError, Instance, Job, Shifts, Stage, Step, solve
from batchshop.methods.base import Settings
from batchshop.methods.exact import solver
from batchshop.methods.exact.bounds import quick_bounds
from batchshop.methods.exact.cpsat import model, stage, ticks
from batchshop.methods.exact.cpsat.solver import Solver
from batchshop.methods.proving import Progress
from batchshop.problem.instance import with_start_limits
from batchshop.problem.objective import parse
from batchshop.problem.shop import PAUSE


def modelled(instance, objective):
    """The model alone, from the earliest cutoff. A first schedule could hide a wrong model."""
    objective = parse(objective)
    progress = Progress(instance, Settings(objective=objective))
    progress.prove(max(quick_bounds(instance.shop, objective)))
    if not progress.proven:
        progress.bound = 0.0
        Solver(progress, ticks.in_ticks(instance.shop, objective, 60, 1e-9)).run(60)
    return progress


def assert_equals_enumeration(instance, objective, unit=1):
    best, progress = shop_optimum(instance, objective), modelled(instance, objective)
    assert max(quick_bounds(instance.shop, parse(objective))) <= best * (1 + 1e-9)
    if PAUSE not in instance.shop.machines["at_close"]:
        assert progress.bound <= best * (1 + 1e-9)
        assert progress.proven
        assert progress.value == pytest.approx(best, rel=1e-6)
    else:
        # A batch that is held back past a close leaves a little of its time for the next shift.
        assert [progress.bound, progress.value] == pytest.approx([best, best], abs=2e-3 * unit)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_equals_enumeration(rule, seed):
    objective = MEASURES[-1] if seed else "flow_time"
    assert_equals_enumeration(tiny_routes(seed, [rule]), objective)


@pytest.mark.parametrize("seed", range(60))
def test_mixtures_of_rules_equal_enumeration(seed):
    instance = tiny_routes(seed, digits=[0, 1, 12][seed % 3])
    assert_equals_enumeration(instance, MEASURES[seed % len(MEASURES)])


def test_a_stage_that_no_job_visits_does_not_end_the_proof_early():
    stages = [Stage(1, 1), Stage(1, 1, shifts=Shifts([(0, 3)], 10))]
    jobs = [Job(name, route=[Step(2, "a", 3)]) for name in "123"]
    progress = modelled(Instance(stages, jobs=jobs), "makespan")
    assert progress.proven and progress.value == 23


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("unit", "origin"), [(3600, 1.7e9), (1 / 60, 100), (1e-6, 1)])
def test_other_clocks_equal_enumeration(seed, unit, origin):
    assert_equals_enumeration(tiny_routes(seed, unit=unit, origin=origin), "flow_time", unit)


@pytest.mark.parametrize("seed", range(20))
def test_no_bound_passes_the_optimum_however_coarse_the_rounding(seed, monkeypatch):
    monkeypatch.setattr(ticks, "MOST_TICKS", 1000)
    monkeypatch.setattr(stage, "MOST_SIZE", 5)
    monkeypatch.setattr(model, "FINEST_COST", 2)
    instance, objective = tiny_routes(seed, digits=12), MEASURES[seed % len(MEASURES)]
    assert modelled(instance, objective).bound <= shop_optimum(instance, objective) * (1 + 1e-9)


def two_steps(first_shifts, second, **more):
    route = [Step(1, "a", 3), second]
    return Instance(
        [Stage(1, 1, shifts=first_shifts), Stage(1, 1, **more)], jobs=[Job("1", route=route)]
    )


@pytest.mark.parametrize(("at_close", "end"), [("fit", 27), ("run_on", 6), ("pause", 25)])
def test_a_batch_that_meets_the_close_ends_as_its_mode_says(at_close, end):
    instance = two_steps(Shifts([(0, 5)], 24, at_close), Step(1, "a", 3))
    result = solve(instance, "exact")
    assert (result.status, result.objective) == ("optimal", end)


@pytest.mark.parametrize("every", [None, 24])
def test_a_return_that_fits_no_shift_is_proven_infeasible(every):
    instance = two_steps(Shifts([(0, 5), (10, 15)], every), Step(1, "a", 3, max_wait=4))
    with pytest.raises(InfeasibleSchedule, match=r"proven that no feasible schedule exists.*'1'"):
        solve(instance, "exact", time_limit=5)


def test_running_out_of_time_is_no_proof_of_infeasibility(monkeypatch):
    monkeypatch.setattr(ticks, "MOST_CHOICES", 0)
    instance = two_steps(Shifts([(0, 5)], 24), Step(1, "a", 3, max_wait=4))
    with pytest.raises(InfeasibleSchedule) as caught:
        solve(instance, "exact", time_limit=0.05)
    assert "proven" not in str(caught.value)


def test_shifts_that_seldom_meet_are_followed_until_they_do():
    # The first stage ends at 3 + 11 i and the second starts at 1 + 13 k: both at 14 + 143 n.
    instance = two_steps(
        Shifts([(0, 3)], 11), Step(2, "a", 2, max_wait=0), shifts=Shifts([(1, 3)], 13)
    )
    late = Instance(instance.stages, jobs=[Job("1", None, 12, route=instance.jobs[0].route)])
    progress = modelled(late, "makespan")
    assert progress.proven and progress.value == 159


def test_a_batch_may_be_held_until_it_just_pauses():
    # The second step cannot start before 24. The first ends by 5 or, if it pauses, just after 24.
    shifts, second = Shifts([(0, 5)], 24, "pause"), Step(2, "a", 1, max_wait=2)
    progress = modelled(two_steps(shifts, second, shifts=Shifts([(24, 30)])), "makespan")
    assert (progress.bound, progress.value) == (25, pytest.approx(25.03))


def test_a_batch_that_must_end_at_the_close_cannot_count_as_paused():
    shifts, second = Shifts([(0, 5)], 24, "pause"), Step(2, "a", 1, max_wait=2)
    shop = two_steps(shifts, second, shifts=Shifts([(24, 30)]))
    by_two = with_start_limits(shop, np.zeros(2), np.array([2, np.inf]), np.full(1, np.inf))
    assert modelled(by_two, "makespan").bound == math.inf


@pytest.mark.parametrize(("day", "end"), [(21, 32), (28, 31)])
def test_weekly_shifts_follow_summer_time(day, end):
    # In 2026, the clocks of Berlin go forward in the night after Saturday 28 March.
    start = datetime(2026, 3, day, tzinfo=ZoneInfo("Europe/Berlin"))
    stages = [Stage(1, 1, shifts=Shifts(weekly=[(None, "06:00", "09:00")]))]
    jobs = [Job("1", "a"), Job("2", "a")]
    progress = modelled(
        Instance(stages, {"a": [2]}, jobs, start=start, time_unit="hours"), "makespan"
    )
    assert progress.proven and progress.value == end


def test_a_job_that_returns_adds_to_the_fluid_bound():
    jobs = [Job(name, None, 0, 0, route=[Step(1, "a", 2), Step(1, "a", 2)]) for name in "123"]
    instance = Instance([Stage(1, 1)], jobs=jobs)
    assert 12 < max(quick_bounds(instance.shop, parse("twt"))) <= 4 + 8 + 12
    assert max(quick_bounds(instance.shop, parse("makespan"))) == pytest.approx(12)


def test_a_first_schedule_need_not_be_feasible():
    instance = two_steps(
        Shifts([(0, 5)], 8), Step(2, "a", 2, max_wait=0), shifts=Shifts([(11, 13)])
    )
    progress = Progress(instance, Settings(objective=parse("makespan")))
    assert not progress.offer(solve(two_steps(None, Step(2, "a", 2)), "exact").schedule)
    assert progress.value == math.inf
    solver.cp_sat(progress)(60)
    assert progress.outcome().lower_bound == progress.value == 13


def test_milp_names_the_rules_and_measures_that_it_lacks():
    instance = two_steps(Shifts([(0, 5)], 24), Step(1, "a", 3, min_wait=1, max_time=4))
    with pytest.raises(
        InputError, match="no routes, no minimum waits, no longest times, no shifts"
    ):
        solve(instance, "milp")
    basic = Instance([Stage(1, 1)], {"a": [1]}, [Job("1", "a", due=0)])
    for name in ("run_time", "setup_time", "setup_cost", "short_batches"):
        with pytest.raises(InputError, match=f"twt and not twt=1,{name}=2"):
            solve(basic, "milp", objective={"twt": 1, name: 2})
