"""Rescheduling finds the past again in a shop whose stages, routes or start have been edited."""

from datetime import datetime

import pandas as pd
import pytest

import batchshop
from batchshop import InputError, Instance, Job, Machine, Stage, Step
from batchshop.cli.main import main
from batchshop.io.options import Options
from batchshop.io.schedules.earlier import read_earlier
from batchshop.planning.rescheduling.earlier import earlier_of
from batchshop.planning.rescheduling.matching import matching_steps
from batchshop.planning.rescheduling.past import past_of

WASH, DRY, OVEN = (Stage([Machine(name.upper())], 2, name=name) for name in ("wash", "dry", "oven"))
RINSE = Step("wash", family="any", time=1)
HEAT, HARDEN, TEMPER = (Step("oven", family=name, time=4) for name in ("heat", "harden", "temper"))


def shop(stages=(WASH, OVEN), route=(RINSE, HARDEN, TEMPER)):
    return Instance(list(stages), {}, [Job("A", route=list(route), due=0)])


@pytest.fixture(params=["in memory", "plan.csv", "plan.json", "plan.xlsx"])
def started(request, tmp_path):
    """Gives the families of the steps that have started in an edited shop, at a moment."""
    plan = batchshop.solve(shop(), "fifo").schedule

    def started(edited, now):
        if request.param == "in memory":
            earlier = earlier_of(plan, edited)
        else:
            batchshop.write(plan, tmp_path / request.param)
            earlier = read_earlier(tmp_path / request.param, edited, Options())
        families = edited.shop.operations["family"][past_of(earlier, now).started]
        return [edited.family_names[family] for family in families]

    return started


@pytest.mark.parametrize("stages", [(OVEN, WASH), (WASH, DRY, OVEN)])
def test_stages_are_found_by_name(started, stages):
    assert started(shop(stages), 2) == ["any", "harden"]


def test_a_step_may_be_added_ahead_or_removed_once_it_is_over(started):
    assert started(shop(route=(RINSE, HARDEN, HEAT, TEMPER)), 2) == ["any", "harden"]
    assert started(shop(route=(HARDEN, TEMPER)), 2) == ["harden"]
    assert started(shop(route=(RINSE, TEMPER)), 5) == ["any"]


def test_a_running_step_is_never_taken_for_another(started):
    with pytest.raises(InputError, match="running a step that its route has lost"):
        started(shop(route=(RINSE, TEMPER)), 2)
    with pytest.raises(InputError, match="new in its route"):
        started(shop(route=(RINSE, HEAT, HARDEN, TEMPER)), 2)


def test_a_step_whose_family_is_renamed_keeps_its_place():
    planned, route = {1: (1, "a"), 2: (2, "b"), 3: (2, "c")}, {1: (2, "B"), 2: (2, "c")}
    assert matching_steps(planned, route) == {2: 1, 3: 2}


@pytest.mark.parametrize(
    ("before", "after", "steps"),
    [
        ("WFWFI", "WFI", {1: 1, 2: 2, 5: 3}),
        ("WFI", "WFWFI", {1: 1, 2: 2, 3: 5}),
        ("FI", "FFI", {1: 1, 2: 3}),
        ("XWFWFI", "WFI", {2: 1, 3: 2, 6: 3}),
    ],
)
def test_of_repeated_steps_the_earlier_ones_are_the_planned_ones(before, after, steps):
    planned, route = ({n: (ord(s), s) for n, s in enumerate(x, 1)} for x in (before, after))
    assert matching_steps(planned, route) == steps


@pytest.fixture
def again(tmp_path, monkeypatch):
    """Reschedules a shop from the text of a plan, and gives the new rows."""
    monkeypatch.chdir(tmp_path)

    def again(instance, rows, now, *flags):
        batchshop.write(instance, "shop.json")
        (tmp_path / "plan.csv").write_text("\n".join(rows))
        keep = ["--keep", "plan.csv", "--now", str(now), "--output", "new.csv"]
        assert main(["solve", "shop.json", *keep, *flags]) == 0
        return pd.read_csv("new.csv").set_index(["job", "stage"])

    return again


@pytest.mark.parametrize("method", ["search", "batc", "exact"])
def test_no_job_joins_a_locked_batch(again, method):
    jobs = [Job("A", "x", 5, 20), Job("N", "x", 5, 11, 9, times=[6])]
    rows = ["job,stage,machine,start,mark", "A,1,1,5,locked"]
    new = again(Instance([Stage(1, 2)], {"x": [2]}, jobs), rows, 1, "--method", method)
    assert new[["start", "end"]].to_numpy().tolist() == [[5, 7], [7, 13]]


def test_a_setup_goes_on_if_its_job_has_a_lock_to_reach(again):
    stages = [Stage(1, 1, setups={"x": 1}), Stage(1, 1)]
    instance = Instance(stages, {"x": [2, 2]}, [Job("A", "x"), Job("N", "x")])
    new = again(instance, ["job,stage,machine,start,mark", "A,1,1,1,", "A,2,1,3,locked"], 0.5)
    assert new.loc["A", "start"].tolist() == [1, 3]


def dated(hour, release=0):
    jobs = [Job("A", "x", release)]
    start = datetime(2020, 3, 2, hour)
    return Instance([Stage(1, 1), Stage(1, 1)], {"x": [1, 4]}, jobs, start=start, time_unit="hours")


PLAN = ["job,stage,machine,start,real_end", "A,1,1,2020-03-02 08:00,", "A,2,1,2020-03-02 09:00,"]


@pytest.mark.parametrize("typed", ["13:30", "13.30", "1330", "1:30 PM"])
def test_a_real_end_is_a_time_of_day_in_any_usual_form(again, typed):
    new = again(dated(6), [*PLAN[:2], PLAN[2] + typed], "2020-03-02 14:00")
    assert new["end"].iloc[-1] == "2020-03-02 13:30:00"


@pytest.mark.parametrize(("now", "kept"), [("07:00", 0), ("08:30", 1), ("20200303", 2)])
def test_a_time_of_day_before_the_first_batch_is_on_the_same_day(again, capsys, now, kept):
    again(dated(6), PLAN, now)
    assert f"Kept       {kept} batch" in capsys.readouterr().out


def test_a_past_before_the_shops_start_breaks_no_rule(again, capsys):
    again(dated(12), PLAN, "12:00")
    assert "broke" not in capsys.readouterr().out


def test_an_order_that_is_split_anew_after_it_has_started_gets_a_notice(again, capsys):
    lots = [Job(f"A/{n}", "x", order="A") for n in (1, 2)]
    rows = ["job,stage,machine,start", "A/1,1,1,0", "A/2,1,1,2", "A/3,1,1,4"]
    again(Instance([Stage(1, 1)], {"x": [2]}, lots), rows, 1)
    assert "lots of order 'A' are not those of the plan" in capsys.readouterr().err


def test_a_column_of_the_users_own_marks_is_left_alone(again):
    instance = Instance([Stage(1, 1)], {"x": [2]}, [Job("A", "x")])
    assert len(again(instance, ["job,stage,machine,start,Mark", "A,1,1,0,rush"], 1)) == 1


def test_a_locked_short_batch_counts_in_the_bound(again, capsys):
    instance = Instance([Stage(1, 4, min_batch_size=3)], {"x": [2]}, [Job("A", "x", due=9)])
    flags = ["--method", "exact", "--objective", "twt=1,short_batches=25"]
    again(instance, ["job,stage,machine,start,mark", "A,1,1,5,locked"], 1, *flags)
    assert "optimal" in capsys.readouterr().out
