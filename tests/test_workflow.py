"""The workflow, run by Snakemake itself."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from studies import Project, numbers, small, solved

import batchshop
from batchshop.pipeline.storage import parquet
from batchshop.workflow import SNAKEFILE

FOLLOWING = dict.fromkeys(["collect", "analyse", "report"], 1)
OWN = {"own_methods": {"mine": "examples/my_method.py:heaviest_first"}}
STUDY = small(methods=["iterative_batc", "random", "mine"], windows=[4, 8], look_aheads=[1])
BEST = "results/s/best.parquet"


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
def project(finished, tmp_path):
    """A copy of that run, with Snakemake's notes and the times of its files."""
    folder = tmp_path / "project"
    shutil.copytree(finished.folder, folder, ignore=shutil.ignore_patterns("copy"))
    project = Project.__new__(Project)
    project.__dict__ |= {"folder": folder, "environment": finished.environment}
    project.layout = type(finished.layout)(folder / "results/s")
    return project


def test_a_run_leaves_results_tables_and_a_report(finished):
    layout = finished.layout
    assert {"machines_1", "replicate", "bottleneck_stage"} < set(pd.read_parquet(layout.instances))
    assert len(pd.read_parquet(layout.jobs)) == 4 * 10 + 4 * 15
    runs = pd.read_parquet(layout.runs)
    assert runs.groupby("method")["window"].count().to_dict() == {
        "iterative_batc": 16,
        "mine": 0,
        "random": 0,
    }
    table = pd.read_csv(layout.tables / "by_families.csv")
    assert list(table)[:4] == ["families", "method", "mean_twt", "ratio_to_best"]
    assert {path.suffix for path in layout.tables.glob("by_window.*")} == {".csv", ".md", ".tex"}
    assert "machines_1:families" in set(pd.read_csv(layout.anova / "mine.csv")["term"])
    assert "MB at the peak" in (layout.logs / "analyse.log").read_text()
    assert "mine" in (layout.folder.parent / "report.html").read_text()


def test_the_terminal_gets_progress_and_the_headline_and_the_log_gets_the_rest(finished):
    opening, _, closing = finished.output.partition("100% done")
    assert "s: 8 instances, 32 runs" in opening
    assert "Estimated time: about" in opening
    assert "mine" in closing
    assert closing.endswith("Open results/report.html in a browser.\n")
    assert "rule solve" not in finished.output
    first = min((finished.folder / ".snakemake/log").iterdir())
    assert "rule solve:" in first.read_text()
    assert "rule solve:" in finished.snakemake("-n", "--forceall", "--logger-batchshop-full")


def test_eight_cores_give_the_numbers_of_one_process_with_other_shards(finished, tmp_path):
    own = {"mine": f"{finished.folder}/{OWN['own_methods']['mine']}"}
    _, layout = solved(tmp_path, STUDY | {"shard_size": 3}, own_methods=own)
    pd.testing.assert_frame_equal(numbers(layout.runs), numbers(finished.layout.runs))


def test_a_job_that_dispatches_loads_no_library_for_tables_or_configs(finished):
    orders = (finished.folder / ".snakemake/batchshop").glob("solve-*")
    order = next(path for path in orders if pickle.loads(path.read_bytes()).recipes[0].dispatches)
    code = (
        f"import sys, batchshop.pipeline.__main__ as m; m.main({str(order)!r}); print(*sys.modules)"
    )
    scratch = shutil.copytree(finished.layout.parts, finished.folder / "lean/results/s/parts")
    job = subprocess.run(
        [sys.executable, "-c", code], cwd=scratch.parents[2], capture_output=True, text=True
    )
    assert "24 solved" in job.stdout
    assert not {"pandas", "pyarrow", "pydantic", "matplotlib"} & set(job.stdout.split())


def test_current_results_stay_so_without_snakemakes_notes(project):
    shutil.rmtree(project.folder / ".snakemake")
    output = project.snakemake("--cores", "2")
    assert "All results are current" in output
    assert "Nothing to be done" in output


@pytest.mark.parametrize("trick", ["touch", "no notes, and from the future"])
def test_the_results_of_another_seed_never_pass_as_current(project, trick):
    project.configure(STUDY, seed=2, **OWN)
    if trick == "touch":
        project.snakemake("--touch", "--cores", "1")
    else:
        shutil.rmtree(project.folder / ".snakemake")
        for path in (project.folder / "results").rglob("*"):
            os.utime(path, (time.time() + 3600,) * 2)
    assert project.pending() == {"generate": 1, "solve": 2} | FOLLOWING


def test_a_run_for_one_file_renews_it_and_does_not_point_to_the_old_report(project):
    before = numbers(project.layout.best)
    shutil.rmtree(project.folder / ".snakemake")
    project.configure(STUDY | {"methods": ["iterative_batc"], "windows": [8]}, seed=2)
    output = project.snakemake("--cores", "2", BEST)
    assert "The report is not current" in output
    assert "report.html" not in output
    after = numbers(project.layout.best)
    assert (set(after["method"]), set(after["window"])) == ({"iterative_batc"}, {8})
    assert not set(after["twt"]) & set(before["twt"])
    assert parquet.stamp_of(project.layout.best)["provenance"]["seed"] == 2


def test_a_failed_run_shows_the_cause_and_not_the_old_report(project):
    (project.folder / "examples/my_method.py").write_text("def heaviest_first(shop):\n    1 / 0\n")
    output = project.snakemake("--cores", "2", "--keep-going", succeeds=False)
    assert output.count("batchshop: method mine, instance m1x2") == 1
    assert "made no new report" in output
    assert "report.html" not in output
    assert "BATCHSHOP_PYTHON" not in output


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("copy/src/batchshop/methods/batc.py", {"solve": 1} | FOLLOWING),
        ("copy/src/batchshop/analysis/comparisons/paired.py", {"analyse": 1, "report": 1}),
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
    assert "Estimated" not in output


@pytest.mark.parametrize("way", ["-d", "-s", "module"])
def test_the_config_is_that_of_the_working_directory_or_of_the_module(project, tmp_path, way):
    other = tmp_path / "other"
    (other / "config").mkdir(parents=True)
    theirs = {"studies": {"theirs": small(replicates=7)}}
    (other / "config/config.yaml").write_text(yaml.safe_dump(theirs))
    if way == "-d":
        output = project.snakemake("-n", "-d", str(other))
    elif way == "-s":
        output = project.snakemake("-n", "-s", str(project.folder / "Snakefile"), cwd=other)
    else:
        (project.folder / "Snakefile").write_text(
            f"module shop:\n    snakefile: {SNAKEFILE!r}\n    config: {theirs}\n"
            "use rule * from shop as shop_*\n"
        )
        output = project.snakemake("-n", "shop_all")
    assert "theirs: 28 instances" in output
    assert "s: 8 instances" not in output.replace("theirs", "")


def test_null_on_the_command_line_unsets_a_key(project):
    change = "studies={s: {replicates: null, factors: {jobs_per_family: null, total_jobs: 9}}}"
    assert "s: 20 instances" in project.snakemake("-n", "--config", change)


def test_a_config_longer_than_any_command_line_runs(project):
    levels = {"machines_1": [1, 2], "families": 2}
    times = {1 + n / 7: 1e-4 for n in range(10_000)}
    project.configure(small(levels, processing_times=times))
    assert (project.folder / "config/config.yaml").stat().st_size > 1 << 17
    project.snakemake("--cores", "1", "results/s/parts/shards/0.npz")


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
    process = project.start(BEST, "--cores", "2", "--quiet", "host")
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
    output = project.snakemake(BEST, "--cores", "2", "--quiet", "host")
    assert (output.count("Rule: generate"), output.count("Rule: solve")) == (0, 1)
    own = {"slow": f"{project.folder}/examples/my_method.py:heaviest_first"}
    _, undisturbed = solved(tmp_path, small(methods=["edd", "slow"]), own_methods=own)
    pd.testing.assert_frame_equal(numbers(project.layout.runs), numbers(undisturbed.runs))
