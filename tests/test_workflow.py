"""The workflow, run by Snakemake itself."""

import os
import shutil
import signal
import time
from pathlib import Path

import pandas as pd
import pytest
from studies import Project, numbers, small, solved

import batchshop

AFTER_RUNS = ["collect", "best", "example", "tables", "anova", "statistics", "figures", "report"]
FOLLOWING = dict.fromkeys(AFTER_RUNS, 1)
OWN = {"own_methods": {"mine": "examples/my_method.py:heaviest_first"}}
STUDY = small(methods=["iterative_batc", "random", "mine"], windows=[4, 8], look_aheads=[1])
BEST = ("results/s/best.parquet",)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A whole run, on a copy of the source that tests may edit."""
    project = Project(tmp_path_factory.mktemp("workflow") / "a study; of $mine")
    checkout = Path(batchshop.__file__).parents[2]
    copy = project.folder / "copy"
    for part in ("src", "workflow"):
        shutil.copytree(checkout / part, copy / part)
    shutil.copy2(checkout / "Snakefile", copy)
    project.environment["PYTHONPATH"] = str(copy / "src")
    project.configure(STUDY, **OWN)
    project.output = project.snakemake("--cores", "8")
    return project


@pytest.fixture
def project(finished):
    yield finished
    finished.configure(STUDY, **OWN)


def test_a_run_leaves_results_tables_and_a_report(finished):
    layout = finished.layout
    assert "s: 8 instances, 32 runs" in finished.output
    assert "steps (100%) done" in finished.output
    assert "Results are in results" in finished.output
    assert {"machines_1", "replicate", "bottleneck_stage"} < set(pd.read_parquet(layout.instances))
    assert len(pd.read_parquet(layout.jobs)) == 4 * 10 + 4 * 15
    runs = pd.read_parquet(layout.runs)
    assert runs.groupby("method")["window"].count().to_dict() == {
        "iterative_batc": 16,
        "mine": 0,
        "random": 0,
    }
    table = pd.read_csv(layout.tables / "by_families.csv")
    assert list(table) == ["families", "method", "mean_twt", "ratio_to_best"]
    assert {path.suffix for path in layout.tables.glob("by_window.*")} == {".csv", ".md", ".tex"}
    assert "machines_1:families" in set(pd.read_csv(layout.anova / "mine.csv")["term"])
    assert (layout.logs / "anova.log").read_text()
    assert "<h2>Which method is best</h2>" in (layout.folder.parent / "report.html").read_text()


def test_eight_cores_give_the_numbers_of_one_process_with_other_shards(finished, tmp_path):
    own = {"mine": f"{finished.folder}/{OWN['own_methods']['mine']}"}
    _, layout = solved(tmp_path, STUDY | {"shard_size": 3}, own_methods=own)
    pd.testing.assert_frame_equal(numbers(layout.runs), numbers(finished.layout.runs))


@pytest.mark.parametrize(
    ("change", "solves"),
    [
        (
            {"windows": [4.0, 8, 2], "methods": [*STUDY["methods"], "edd"]},
            {"solve": 1, "solve_batc": 1},
        ),
        ({"look_aheads": [1, 2]}, {"solve_batc": 2}),
        ({"max_passes": 3}, {"solve_batc": 2}),
    ],
)
def test_a_changed_config_reruns_only_what_it_touches(project, change, solves):
    project.configure(STUDY | change, **OWN)
    assert project.pending() == solves | FOLLOWING


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("examples/my_method.py", {"solve": 1} | FOLLOWING),
        ("copy/src/batchshop/methods/batc.py", {"solve_batc": 2} | FOLLOWING),
        ("copy/src/batchshop/analysis/paired.py", {"statistics": 1, "figures": 1, "report": 1}),
        ("copy/src/batchshop/cli/main.py", {}),
    ],
)
def test_changed_source_reruns_only_what_uses_it(finished, file, expected):
    path = finished.folder / file
    original = path.read_text()
    path.write_text(original + "EDITED = True\n")
    try:
        assert finished.pending() == expected
    finally:
        path.write_text(original)


def test_a_bad_config_stops_before_any_job(project):
    project.configure(STUDY | {"windos": [4]}, **OWN)
    output = project.snakemake("--cores", "8", succeeds=False)
    assert "studies.s.windos" in output
    assert "Traceback" not in output
    assert "Building DAG" not in output


def test_removing_a_method_and_a_window_leaves_nothing_stale(project):
    project.configure(STUDY | {"methods": ["iterative_batc", "random"], "windows": [8]})
    output = project.snakemake("--cores", "8", "results/s/anova")
    assert "Rule: solve" not in output
    best = pd.read_parquet(project.layout.best)
    assert best.groupby("method")["window"].min().fillna(0).to_dict() == {
        "iterative_batc": 8,
        "random": 0,
    }
    assert {path.stem for path in project.layout.anova.glob("*.csv")} == set(best["method"])


def test_a_killed_run_resumes_with_only_the_unfinished_work(tmp_path):
    project = Project(tmp_path / "killed")
    # It stands still in mid-job for as long as the file `hold` exists.
    (project.folder / "examples/slow.py").write_text(
        "import pathlib, time\n"
        "from my_method import heaviest_first\n"
        "def slow(instance):\n"
        "    pathlib.Path('reached').touch()\n"
        "    while pathlib.Path('hold').exists():\n"
        "        time.sleep(0.1)\n"
        "    return heaviest_first(instance)\n"
    )
    own = {"slow": f"{project.folder}/examples/slow.py:slow"}
    project.configure(small(methods=["edd", "slow"]), own_methods=own)
    (project.folder / "hold").touch()
    process = project.start("--cores", "2", *BEST)
    try:
        next(line for line in process.stdout if "(Rule: solve)" in line)
        while not (project.folder / "reached").exists():
            assert process.poll() is None
            time.sleep(0.05)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    (project.folder / "hold").unlink()

    project.snakemake("--unlock")
    output = project.snakemake("--cores", "2", *BEST)
    assert (output.count("Rule: generate"), output.count("Rule: solve")) == (0, 1)
    own = {"slow": f"{project.folder}/examples/my_method.py:heaviest_first"}
    _, undisturbed = solved(tmp_path, small(methods=["edd", "slow"]), own_methods=own)
    pd.testing.assert_frame_equal(numbers(project.layout.runs), numbers(undisturbed.runs))
