"""Studies as researchers use them: edited designs, folders, own methods, and the notebook."""

import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from shops import random_instance
from studies import ONE_CELL, TIMES, reported, small, solved

import batchshop
from batchshop import InfeasibleSchedule, InputError, study
from batchshop.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples/my_method.py"


def runs_of(keys):
    runs = study.run(study.design(**keys)).drop(columns=TIMES)
    return runs.fillna(-1).set_index(["instance_id", "method", "window", "look_ahead"])


def test_added_levels_and_replicates_leave_existing_results_unchanged():
    methods = ["batc", "random", "search"]
    keys = {"methods": methods, "budgets": {"search": {"iterations": 200}}}
    before = runs_of(small(**keys))
    more = {"families": [4, 3.0, 2], "machines_1": [2, 3, 1], "adjust": ["none", "before_dates"]}
    after = runs_of(small(more, replicates=3, windows=[2, 4], **keys))
    pd.testing.assert_frame_equal(after.loc[before.index], before)


def test_tables_hold_the_means_of_each_instance_at_its_best_look_ahead():
    design = study.design(**small(windows=[8, 4]))
    runs = study.run(design)
    tables = study.analyse(design, runs).tables
    first = runs[runs["window"] != 4].merge(design.instances, on="instance_id")
    best = first.groupby(["families", "method", "instance_id"])["twt"].min()
    means = best.groupby(["families", "method"]).mean()
    table = tables["by_families"].set_index(["families", "method"])
    assert table["mean_twt"].to_dict() == pytest.approx(means.to_dict())
    ratios = means / means.groupby("families").transform("min")
    assert table["ratio_to_best"].to_dict() == pytest.approx(ratios.to_dict())
    assert {"by_machines", "by_batch_sizes", "by_bottleneck_stage", "by_window"} < set(tables)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (small({}, replicates=1, methods=["edd"]), "it has one level here"),
        (small(replicates=1), "no degrees of freedom are left"),
        (small({"families": [2, 3], "due_date_factor": 99}), "the response never varies"),
        (small({"machines_3": [1, 2], "batch_size_3": 2, "rules_wait": [False, True]}), "tested"),
    ],
    ids=["one instance", "one replicate", "all zero", "three stages"],
)
def test_an_odd_design_gets_a_report_that_explains_each_blank(tmp_path, keys, says):
    layout, page = reported(tmp_path, keys)
    anova = pd.read_csv(layout.anova / "edd.csv")
    assert anova["note"].str.contains(says).any()
    assert (anova["p"].notna() == (anova["note"] == "tested")).all()
    for path in layout.tables.glob("*.csv"):
        assert pd.read_csv(path).notna().all(axis=None)
    assert not re.search(
        r"\b(nan|NaN|inf|None(?! varies| found))\b", re.sub(r"base64,[^\"]+", "", page)
    )


def test_a_group_whose_best_is_zero_has_no_ratio_and_says_so():
    design = study.design(**small({}))
    runs = study.run(design)
    runs.loc[runs["method"] == "edd", "twt"] = 0.0
    table = study.analyse(design, runs).tables["overall"].set_index("method")
    assert table["ratio_to_best"]["edd"] == 1
    assert pd.isna(table["ratio_to_best"]["iterative_batc"])
    assert table["note"]["iterative_batc"] == "no ratio, since the best is 0"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    for seed in range(3):
        batchshop.write(random_instance(seed, stages=1 + seed), folder / f"{seed}.json")
    (folder / "3.txt").write_text("1 2 2\n2 3 4\n0 1 0.5\n1 2 1\n0 3 1\n2 2 2\n")
    return folder


def test_a_folder_of_files_is_measured_against_its_reference(tmp_path, folder):
    values = {
        path.name: batchshop.solve(batchshop.read(path), "edd").objective
        for path in sorted(folder.iterdir())
    }
    reference = f"file,best_known\n0,{values['0.json'] / 2}\n3.txt,{values['3.txt']}\n"
    (folder / "best.csv").write_text(reference)
    keys = {"folder": str(folder), "reference": str(folder / "best.csv"), "methods": ["edd"]}
    layout, page = reported(tmp_path, keys)
    assert study.read(layout.runs).set_index("instance_id")["twt"].to_dict() == values
    (row,) = pd.read_csv(layout.tables / "reference.csv").to_dict("records")
    assert (row["instances"], row["equal"], row["worse"]) == (2, 1, 1)
    assert row["mean_gap"] == pytest.approx(0.5)
    assert "Against the reference values" in page


def test_references_for_another_objective_are_refused_after_an_edit_too(tmp_path, folder):
    (folder / "best.csv").write_text("file,best_known,objective\n0,5,twt\n")
    keys = {"folder": str(folder), "reference": str(folder / "best.csv"), "methods": ["edd"]}
    solved(tmp_path, keys)
    with pytest.raises(InputError, match="for another objective"):
        solved(tmp_path, keys | {"objective": "makespan"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,a,b\n0,1,2", "set reference_column"),
        ("file;best_known\n0;1,5", "line 2: '1,5' is not a TWT"),
        ("file,best_known\n0,1\n0,2", "line 3: '0' is repeated"),
        ("file,best_known\nother,1", "names no file"),
    ],
)
def test_a_faulty_reference_file_is_named(folder, text, message):
    (folder / "best.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        study.design(folder=folder, reference=folder / "best.csv")


def test_an_own_method_receives_the_settings_that_it_names():
    seen = set()

    def mine(instance, look_ahead, seed):
        seen.add(seed)
        return batchshop.solve(instance, "atc", look_ahead=look_ahead).schedule

    design = study.design(**small(methods=["atc", mine]))
    pairs = study.analyse(design, study.run(design)).statistics["pairs"]
    assert pairs[["wins", "ties", "losses"]].to_numpy().tolist() == [[0, 8, 0]]
    assert seen == set(design.instances["seed"])


@pytest.mark.parametrize(
    ("body", "error", "message"),
    [
        ("return 1 / 0", InputError, r"raised ZeroDivisionError.*mine.py, line 3"),
        ("raise SystemExit", InputError, "raised SystemExit"),
        ("return []", InputError, "returned list"),
        (
            "return Schedule(shop, [[0] * 10] * 2, [[1] * 10] * 2)",
            InfeasibleSchedule,
            "(?s)infeasible.*release",
        ),
    ],
)
def test_a_failing_own_method_is_named_with_the_instance(tmp_path, body, error, message):
    (tmp_path / "mine.py").write_text(f"from batchshop import Schedule\ndef f(shop):\n    {body}\n")
    own = {"mine": f"{tmp_path / 'mine.py'}:f"}
    with pytest.raises(error, match=message) as caught:
        solved(tmp_path, small(methods=["mine"]), own_methods=own)
    assert str(caught.value).startswith("method mine, instance m1x2-b2x3-f2-j5-")
    assert not list(tmp_path.glob(".store/*/*"))


def test_names_stay_text_in_every_table_and_on_the_page(tmp_path):
    name = "=<i>$a_b$ & 5%|"
    own = {name: f"{EXAMPLE}:heaviest_first"}
    layout, page = reported(tmp_path, small(methods=["edd", name]), "<u>", own_methods=own)
    assert "<i>" not in page
    assert "<u>" not in page
    assert "=&lt;i&gt;$a_b$ &amp; 5%|" in page
    text = {path.suffix: path.read_text() for path in layout.tables.glob("overall.*")}
    assert r"=\textless{}i\textgreater{}\$a\_b\$ \& 5\%\textbar{}" in text[".tex"]
    assert r"=\<i\>\$a_b\$ \& 5%\|" in text[".md"]
    assert pd.read_csv(io.StringIO(text[".csv"]))["method"][1] == f"'{name}"
    assert "$a_b$" in (layout.figures / "profiles.svg").read_text()
    assert not re.search(r"(src|href)=\"(?!data:|#)", page)


def test_every_row_reruns_to_its_value(tmp_path):
    keys = small(
        {"rules_wait": [False, True]},
        methods=["random", "atc", "wait_batc", "search", "mine"],
        windows=[0, float("inf")],
        budgets={"search": {"iterations": 300}},
        max_passes=2,
        replicates=1,
    )
    _, layout = solved(tmp_path, keys, own_methods={"mine": f"{EXAMPLE}:heaviest_first"})
    runs = study.read(layout.runs)
    again = [study.rerun(layout.folder, row).objective for _, row in runs.iterrows()]
    assert again == runs["twt"].tolist()


def test_the_commands_export_an_instance_and_rerun_a_row(tmp_path, capsys):
    _, layout = solved(tmp_path, small())
    row = study.read(layout.best).iloc[3]
    about = [str(layout.folder), row["instance_id"]]
    shop, schedule, chart = (str(tmp_path / name) for name in ("i.json", "s.csv", "c.svg"))
    assert main(["export", *about, "--output", shop]) == 0
    assert batchshop.read(shop).jobs == study.instance(*about).jobs
    capsys.readouterr()
    outputs = ["--json", "--output", schedule, "--gantt", chart]
    assert main(["rerun", *about, "--method", row["method"], *outputs]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == row["twt"]
    assert main(["check", shop, schedule]) == 0
    assert main(["export", about[0], "nothing", "--output", shop]) == 2
    assert "no instance 'nothing'" in capsys.readouterr().err


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bounds_call_a_value_optimal_only_with_a_proof():
    factors = ONE_CELL | {"jobs_per_family": [2, 3]}
    design = study.design(**small(factors, methods=["exact", "edd"]))
    runs = study.run(design)
    assert set(runs["status"][runs["method"] == "exact"]) == {"optimal"}
    unproven = runs["instance_id"] == design.instances["instance_id"].iloc[-1]
    runs.loc[unproven, "status"] = "feasible"
    runs.loc[unproven, "lower_bound"] /= 2
    tables = study.analyse(design, runs).tables
    assert tables["optimality"]["against"].tolist() == ["optimum"] * 2 + ["best value found"] * 2
    assert tables["bounds"]["proven"].tolist() == [2, 1]
    assert tables["bounds"]["mean_gap"].tolist() == pytest.approx([0, 0.25])
