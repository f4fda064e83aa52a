"""Shops whose shifts and waiting limits leave few schedules, and slips in their rules."""

import json

import numpy as np
import pytest

import batchshop
from batchshop import InputError, Instance, Job, Machine, Shifts, Stage, Step
from batchshop.methods.search import solver
from batchshop.methods.search.timetable import Timetable


@pytest.mark.parametrize("method", ["search", "edd", "exact"])
def test_a_batch_that_is_held_back_into_a_pause_starts_visibly_later(method):
    wash = Stage(1, 1, shifts=Shifts([(8, 16)], 24, "pause"))
    oven = Stage([Machine(free_at=30)], 1)
    job = Job("A", route=[Step(1, time=2), Step(2, time=1, max_wait=1)], due=0)
    start = batchshop.solve(Instance([wash, oven], {}, [job]), method).schedule.start[0, 0]
    assert start == pytest.approx(14.02)


def test_a_search_that_ends_infeasible_tries_again_for_the_makespan(monkeypatch):
    """Only the order by release fits these jobs into their shifts, and the due dates oppose it."""
    jobs = [Job(f"J{n}", f"F{n}", release=3 * n, due=-n) for n in range(6)]
    stage = Stage(1, 1, shifts=Shifts([(0, 18)]))
    shop = Instance([stage], {job.family: [3] for job in jobs}, jobs)
    improve, objectives = solver.improve, []

    def idle_at_first(annealer, *arguments):
        objectives.append(annealer.state.objective.makespan)
        if len(objectives) > 1:
            improve(annealer, *arguments)

    monkeypatch.setattr(solver, "dispatched", lambda *_: [])
    monkeypatch.setattr(solver, "improve", idle_at_first)
    backwards = Timetable(np.array([-job.release for job in jobs], float), np.zeros(6, int))
    monkeypatch.setattr(solver, "one_job_at_a_time", lambda _: backwards)
    assert batchshop.solve(shop).makespan == 18
    assert objectives == [0, 1, 0]


@pytest.mark.parametrize("wrong", [{"weekly": 0}, {"weekly": {}}, {"at_close": ["fit"]}])
def test_shifts_of_a_wrong_form_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Instance([Stage(1, 1, shifts=Shifts([(0, 8)], **wrong))], {"a": [1]}, [Job("J", "a")])


def test_a_misspelt_family_in_a_rule_gets_a_notice(tmp_path, caplog):
    stage = {"machines": 1, "batch_size": 9, "min_batch_sizes": {"Temper": 5, "anneal": 5}}
    route = [{"stage": 1, "family": "temper", "time": 1}]
    shop = {"stages": [stage], "jobs": [{"id": "J", "route": route}]}
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    batchshop.read(tmp_path / "shop.json")
    assert [message.split(": ")[1] for message in caplog.messages] == [
        "no job has the family 'Temper'; did you mean 'temper'?"
    ]
