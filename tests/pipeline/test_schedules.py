"""Kept schedules, `batchshop verify`, and a benchmark with named factors and rivals."""

import pandas as pd
import pytest
from random_shops import random_routed_shop
from studies import reported, small, solved

import batchshop
from batchshop import Instance, Job, Stage, Step, study
from batchshop.cli.main import main

LABELS = ["instance_id", "method", "repeat"]
KEEP = small(methods=["batc", "search"], budgets={"search": {"iterations": 300}}, seeds=2)


@pytest.fixture
def benchmark(tmp_path):
    """Four files whose optimum is 4 × size × replicate. One reference value is too high."""
    (folder := tmp_path / "instances").mkdir()
    lines = ["file,best_known,theirs"]
    for size in (1, 2):
        for replicate in (1, 2):
            jobs = [Job("late", "a", due=0, weight=size * replicate), Job("on time", "b", due=9)]
            name, best = f"size{size}-{replicate}.json", 4 * size * replicate
            batchshop.write(Instance([Stage(1, 1)], {"a": [4], "b": [1]}, jobs), folder / name)
            lines.append(f"{name},{best + 4 * (best == 16)},{1.5 * best}")
    (folder / "values.csv").write_text("\n".join(lines))
    return {
        "folder": str(folder),
        "names": "size{size}-{replicate}.json",
        "reference": str(folder / "values.csv"),
        "rivals": ["theirs"],
        "methods": ["edd", "search"],
    }


def test_a_benchmark_has_its_factors_its_rivals_and_the_schedules_that_beat_it(tmp_path, benchmark):
    layout, page = reported(tmp_path / "results", benchmark)
    table = pd.read_csv(layout.tables / "deviation_by_size.csv").set_index(["method", "size"])
    assert table.loc["search", "mean_deviation"].tolist() == pytest.approx([0, -10])
    assert table.loc["theirs", "mean_deviation"].tolist() == pytest.approx([50, 35])
    assert "published figures from another machine" in page
    kept = pd.read_parquet(layout.schedules)
    assert set(kept["instance_id"]) == {"size2-2.json"}
    assert main(["verify", str(layout.folder)]) == 0
    lone = layout.schedules.rename(tmp_path / "schedules.parquet")
    assert main(["verify", str(lone), "--instances", benchmark["folder"]]) == 0
    design = study.design(**benchmark)
    study.run(design)
    assert design.schedules.equals(kept)


def test_every_best_run_is_kept_on_request_even_if_it_was_solved_before(tmp_path, capsys):
    _, layout = solved(tmp_path, KEEP)
    before = pd.read_parquet(layout.best)
    assert not layout.schedules.exists()
    assert main(["verify", str(layout.folder)]) == 2
    solved(tmp_path, KEEP | {"keep_schedules": True, "shard_size": 3})
    kept = pd.read_parquet(layout.schedules).groupby(LABELS)
    assert (
        kept["objective"]
        .first()
        .equals(before.set_index(LABELS)["twt"].sort_index().rename("objective"))
    )
    row = before.iloc[-1]
    expected = study.rerun(layout.folder, row).schedule.to_frame()
    found = kept.get_group(tuple(row[LABELS]))[expected.columns].reset_index(drop=True)
    assert found.equals(expected)
    assert main(["verify", str(layout.folder)]) == 0
    assert "Checked 24 schedules" in capsys.readouterr().out


def test_verify_misses_a_schedule_that_should_have_been_kept(tmp_path, capsys):
    _, layout = solved(tmp_path, small(methods=["edd"], keep_schedules=True))
    kept = pd.read_parquet(layout.schedules)
    kept[kept["instance_id"] != kept["instance_id"][0]].to_parquet(layout.schedules)
    assert main(["verify", str(layout.folder)]) == 1
    assert capsys.readouterr().out.count("its schedule is missing") == 1


def test_the_schedules_of_shops_with_routes_are_kept(tmp_path):
    (folder := tmp_path / "instances").mkdir()
    for seed in range(4):
        batchshop.write(random_routed_shop(seed, ()), folder / f"{seed}.json")
    jobs = [Job("without a family", route=[Step(1, "a", 2), Step(1, "b", 1)])]
    batchshop.write(Instance([Stage(1, 1)], jobs=jobs), folder / "steps.json")
    keys = {"folder": str(folder), "methods": ["edd"], "keep_schedules": True}
    _, layout = solved(tmp_path / "results", keys | {"objective": {"makespan": 1, "batches": 2}})
    assert main(["verify", str(layout.folder)]) == 0


@pytest.mark.parametrize(
    ("file", "column", "says"),
    [
        ("schedules", "objective", "but schedules.parquet has"),
        ("best", "objective", "but best.parquet has"),
        ("schedules", "start", "stage 1"),
        ("schedules", "end", "an end does not follow"),
    ],
)
def test_verify_exits_with_1_if_a_number_was_changed(tmp_path, capsys, file, column, says):
    _, layout = solved(tmp_path, small(keep_schedules=True))
    frame = pd.read_parquet(path := getattr(layout, file))
    frame.loc[0, column] -= 1000
    frame.to_parquet(path)
    assert main(["verify", str(layout.folder)]) == 1
    output = capsys.readouterr().out
    assert says in output and "16 schedules: 1 wrong" in output
