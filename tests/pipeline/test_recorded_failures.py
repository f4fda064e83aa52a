"""Under `on_failure: record`, a study with a program that fails in every way goes on to its end."""

import sys

import pandas as pd
from studies import Project, small, solved

from batchshop import study
from batchshop.cli.main import main

PROGRAM = """\
import json, sys, time
how, instance, schedule = sys.argv[1:]
shop = json.load(open(instance))
if len(shop["families"]) == 2:
    how = "works"
if how == "crashes":
    sys.exit(3)
if how == "hangs":
    time.sleep(600)
rows = [
    f"{job['id']},{stage},1,{0 if how == 'lies' else 1000 * (2 * number + stage)}"
    for number, job in enumerate(shop["jobs"])
    for stage in (1, 2)
]
if how != "is_silent":
    open(schedule, "w").write("\\n".join(["job,stage,machine,start", *rows]))
"""
STATUS = {
    "crashes": "crashed",
    "hangs": "timeout",
    "lies": "infeasible",
    "is_silent": "no_schedule",
}


def test_each_failure_is_recorded_and_the_report_and_schedules_are_made(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "solver.py").write_text(PROGRAM)
    own = {"mine": {"command": f"{sys.executable} solver.py {{how}} {{instance}} {{schedule}}"}}
    variants = {how: {"method": "mine", "how": how, "time_limit": 20} for how in STATUS}
    variants["hangs"]["time_limit"] = 2
    keys = small({"families": [2, 3]}, replicates=1, methods=["edd"], variants=variants)
    project.configure(keys | {"on_failure": "record", "keep_schedules": True}, own_methods=own)
    project.snakemake("--cores", "2")
    failures = pd.read_csv(project.layout.tables / "failures.csv")
    assert dict(zip(failures["method"], failures["status"], strict=True)) == STATUS
    assert (
        "1 of 2 instances that all of them solved" in (tmp_path / "results/report.html").read_text()
    )
    assert main(["verify", str(project.layout.folder)]) == 0


def test_a_study_in_python_keeps_the_schedules_of_the_runs_that_did_not_fail():
    def broken(instance):
        raise ValueError

    design = study.design(
        **small(methods=["edd", broken], on_failure="record", keep_schedules=True)
    )
    assert study.run(design)["status"].eq("crashed").sum() == 8
    assert set(design.schedules["method"]) == {"edd"}


def test_a_study_in_which_every_run_fails_ends_with_a_report(tmp_path):
    project = Project(tmp_path)
    own = {"bad": {"command": "false {instance} {schedule}"}}
    project.configure(small({}, methods=["bad"], on_failure="record"), own_methods=own)
    project.snakemake("--cores", "2")
    assert "No method solved an instance" in (tmp_path / "results/report.html").read_text()


def test_a_stored_failure_keeps_its_cause_until_a_retry_succeeds(tmp_path, capsys):
    licence = tmp_path / "licence"
    (tmp_path / "mine.py").write_text(
        f"import batchshop\ndef f(shop):\n    open({str(licence)!r})\n"
        "    return batchshop.solve(shop, 'edd').schedule"
    )

    def statuses(**keys):
        own = {"f": f"{tmp_path}/mine.py:f"}
        _, layout = solved(tmp_path / "results", small(methods=["f"], **keys), own_methods=own)
        return set(pd.read_parquet(layout.runs)["status"])

    assert statuses(on_failure="record") == {"crashed"}
    capsys.readouterr()
    assert statuses(on_failure="record", keep_schedules=True) == {"crashed"}
    assert capsys.readouterr().out.count("FileNotFoundError") == 8
    licence.touch()
    instance = pd.read_parquet(tmp_path / "results/s/runs.parquet")["instance_id"][0]
    assert main(["rerun", str(tmp_path / "results/s"), instance, "--method", "f"]) == 0
    assert "crashed" not in statuses(on_failure="stop")
    assert "crashed" not in statuses(on_failure="record")
