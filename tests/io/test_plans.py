"""Plans of real shops as files: what they show, and reading them back after a planner's edits."""

import json
import shutil
import subprocess
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from openpyxl import load_workbook
from plans import paper_plan, paper_shop, shift_plan
from random_shops import random_shop

import batchshop
from batchshop import Batch, InfeasibleSchedule, Instance, Job, Machine, Schedule, Stage
from batchshop.io.options import Options
from batchshop.io.schedules.verify import read_schedule
from batchshop.problem.calendar import Calendar


def read_back(path, instance):
    return read_schedule(path, instance, Options())


def same(one, other):
    close = np.allclose(one.start, other.start, 1e-12, 1e-6, equal_nan=True)
    return close and np.array_equal(one.machine, other.machine)


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in load_workbook(path)}


def test_the_table_gains_names_and_setups_only_where_the_shop_has_them(tmp_path):
    batchshop.write(paper_plan(), tmp_path / "plan.csv")
    lines = (tmp_path / "plan.csv").read_text().splitlines()
    assert lines[0] == "job,stage,machine,batch,start,end,stage_name,machine_name,setup"
    assert lines[-1] == "c,2,1,3,14,17,bake,F1,2"
    plain = batchshop.solve(Instance([Stage(1, 1)], {"x": [2]}, [Job("a", "x", 0, 1)]), "edd")
    for plan, version, keys in (plain, 1, 6), (paper_plan(), 2, 9):
        batchshop.write(plan, tmp_path / "plan.json")
        document = json.loads((tmp_path / "plan.json").read_text())
        assert (document["version"], len(document["schedule"][0])) == (version, keys)


def test_the_workbook_of_the_case_worked_on_paper(tmp_path):
    plan = paper_plan()
    plan.instance.own_columns = {"Customer": ["=1+1", "#N/A", None, 7], "End": "wxyz"}
    batchshop.write(plan, tmp_path / "plan.xlsx")
    book = sheets(tmp_path / "plan.xlsx")
    assert list(book) == ["summary", "late", "W1", "F1", "F2", "jobs", "schedule"]
    assert book["F1"][2:] == [
        ("batch", "setup", "start", "end", "family", "lots", "load", "fill", "note"),
        (2, 1, 2, 6, "x", "a*\xa0(2), b\xa0(1)", "3 of 4", 0.75, None),
        (None, None, 8, 12, "down", None, None, None, None),
        (3, 12, 14, 17, "y", "c*\xa0(1)", "1 of 4", 0.25, None),
    ]
    assert book["jobs"][0][-4:] == ("tardiness", "size", "Customer", "End (own)")
    assert book["jobs"][1] == ("a", "x", 0, 5, 1, 6, 1, 2, "=1+1", "w")
    assert book["jobs"][4] == ("d", "z", 0, None, 1, 2, 0, 1, 7, "z")
    assert book["late"][1][:-1] == ("c", 2, 0, 17, 4, 4, 2, 6, 0, 1)
    assert {cell.data_type for cell in load_workbook(tmp_path / "plan.xlsx")["jobs"]["I"][:3]} == {
        "s"
    }


def test_a_plan_with_routes_shifts_and_split_orders(tmp_path):
    plan = shift_plan()
    for name in ("plan.csv", "plan.json", "plan.xlsx"):
        batchshop.write(plan, tmp_path / name)
        assert same(read_back(tmp_path / name, plan.instance), plan)
    assert (tmp_path / "plan.csv").read_text().splitlines()[::3] == [
        "job,stage,machine,batch,start,end,step,stage_name,machine_name,step_family",
        "A/1,1,1,2,34,35,3,wash,W,any",
        "A/2,2,1,1,6,32,2,oven,O,deep",
    ]
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 3
    book = sheets(tmp_path / "plan.xlsx")
    assert book["O"][3][-3:] == ("6 of 10", 0.6, "short, pauses for 16")
    assert book["orders"][1] == ("A", 2, 30, 35, 5)


def test_without_steps_a_job_takes_them_in_order_of_start(tmp_path):
    plan, path = shift_plan(), tmp_path / "plan.csv"
    plan.to_frame().drop(columns="step")[::-1].to_csv(path, index=False)
    assert same(read_back(path, plan.instance), plan)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A/1,2,1,1,50", "runs more than once"),
        ("A/1,9,1,1,50", "has no step 9"),
        ("A/1,,1,1,50", "runs here more often than its route has it"),
    ],
)
def test_a_row_that_is_off_its_route_is_a_violation(tmp_path, row, message):
    plan, path = shift_plan(), tmp_path / "plan.csv"
    rows = plan.to_frame()[["job", "step", "stage", "machine", "start"]].to_csv(index=False)
    path.write_text(rows + row)
    with pytest.raises(InfeasibleSchedule, match=message):
        read_back(path, plan.instance)


def test_any_machine_name_gives_a_sheet_and_reads_back(tmp_path):
    names = ["jobs", "Schedule", "a/b", "a:b", "'=x'", "=1+1", "x" * 40, "x" * 41, "History", "2"]
    names += ["<r>&</r>", "a_x0041_", "{=1}", "R1C1", "it's"]
    shop = Instance([Stage(names, 1)], {"x": [1]}, [Job(name, "x") for name in names])
    plan = Schedule.from_batches(shop, [Batch(1, on, 0, [n]) for on, n in enumerate(names, 1)])
    for name in ("plan.xlsx", "plan.csv"):
        batchshop.write(plan, tmp_path / name)
        assert same(read_back(tmp_path / name, shop), plan)
    lists = list(sheets(tmp_path / "plan.xlsx").items())[1:-2]
    assert [rows[3][4] for _, rows in lists] == names
    assert max(len(title) for title, _ in lists) == 31


@pytest.mark.parametrize("seed", range(45))
def test_any_plan_reads_back(tmp_path, seed):
    shop = random_shop(seed, unit=1, origin=0)
    if seed % 2:
        shop.calendar = Calendar(
            datetime(2026, 10, 24, 20, tzinfo=ZoneInfo("Europe/Berlin")), "hours"
        )
    plan = batchshop.solve(shop, "edd").schedule
    path = tmp_path / f"plan.{['csv', 'json', 'xlsx'][seed % 3]}"
    batchshop.write(plan, path)
    assert same(read_back(path, shop), plan)


@pytest.mark.parametrize("seed", range(30))
def test_rounded_times_are_forgiven_under_every_rule(tmp_path, seed):
    shop = random_shop(seed, kind="real")
    result = batchshop.solve(shop, "edd")
    result.schedule.to_frame().round(3).to_csv(tmp_path / "plan.csv", index=False)
    assert np.allclose(
        read_back(tmp_path / "plan.csv", shop).start, result.schedule.start, 0, 2e-3, equal_nan=True
    )


ROWS = "a,wash,W1,1\nb,1,w1,1\nc,Wash,1,2\na,bake,F1,2\nb,2,1,2\nc,bake,F1,14\nd,bake,{},0\n"


@pytest.mark.parametrize("header", ["job,stage,machine,start", "Lot,Stage name,Machine name,Start"])
def test_stages_and_machines_go_by_name_or_number(tmp_path, header):
    (tmp_path / "plan.csv").write_text(f"{header}\n{ROWS.format('F2')}")
    assert same(read_back(tmp_path / "plan.csv", paper_shop()), paper_plan())


@pytest.mark.parametrize(
    ("machine", "message"),
    [("F22", "row 8: stage 2 has no machine 'F22'; did you mean 'F2'"), ("W1", "no machine 'W1'")],
)
def test_an_unknown_machine_is_a_violation(tmp_path, machine, message):
    (tmp_path / "plan.csv").write_text(f"job,stage,machine,start\n{ROWS.format(machine)}")
    with pytest.raises(InfeasibleSchedule, match=message):
        read_back(tmp_path / "plan.csv", paper_shop())


def test_machines_whose_names_are_numbers(tmp_path):
    shop = Instance([Stage(["2", "3"], 1)], {"x": [1]}, [Job("a", "x"), Job("b", "x")])
    for cells in ((2, 3), (1, 2)):
        (tmp_path / "plan.csv").write_text(
            "job,stage,machine,start\na,1,{},0\nb,1,{},0".format(*cells)
        )
        assert read_back(tmp_path / "plan.csv", shop).machine.tolist() == [[1, 2]]


def test_an_edited_workbook_is_read_and_never_overwritten(tmp_path, caplog):
    shop = paper_shop(furnaces=[Machine("F1"), Machine("F2")])
    path = tmp_path / "plan.xlsx"
    batchshop.write(paper_plan(shop), path)
    book = load_workbook(path)
    book.copy_worksheet(book["schedule"])
    row = book["schedule"][8]
    row[2].value, row[4].value, row[5].value = "F2", 4, None
    book["F1"]["J3"] = "ask the night shift"
    book.save(path)
    assert batchshop.check(shop, read_back(path, shop)) == 1
    assert "row 8: machine 'F2' is not 'F1', the row's machine_name; 'F2' is taken" in caplog.text
    edited = path.read_bytes()
    batchshop.write(paper_plan(shop), path)
    assert (tmp_path / "plan.backup.xlsx").read_bytes() == edited


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.csv", "job,stage,machine,batch,start,end,operator\na,1,1,1,0,1,Kim\n"),
        ("plan.csv", "job,stage,machine,batch,start,end\na,1,1,1,0,1,hot\n"),
        ("plan.json", '{"version": 1, "schedule": [], "note": "mine"}'),
        ("plan.json", '{"version": 1, "schedule": ["Monday"]}'),
    ],
)
def test_a_file_that_holds_more_than_a_schedule_is_kept(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    batchshop.write(paper_plan(), tmp_path / name)
    assert (tmp_path / name.replace(".", ".backup.")).read_text() == text


@pytest.mark.external
def test_a_plan_that_libreoffice_has_saved_reads_back(tmp_path):
    plan = paper_plan()
    plan.instance.calendar = Calendar(datetime(2026, 3, 4, 6), "hours")
    plan.instance.own_columns = {"note": ["=1+1"] * 4}
    batchshop.write(plan, tmp_path / "plan.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [shutil.which("soffice"), profile, "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, "plan.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    assert same(read_back(tmp_path / "saved/plan.xlsx", plan.instance), plan)
    assert sheets(tmp_path / "saved/plan.xlsx")["jobs"][1][-1] == "=1+1"
