"""Work is done once, and a result is current by its own content."""

import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import ANALYSIS, numbers, outdated, perform, resolved, small, solved

from batchshop import InputError, study
from batchshop.cli.main import main
from batchshop.design.config import load
from batchshop.methods import bulk
from batchshop.pipeline import digests, environment
from batchshop.pipeline.jobs.resolve import DISPATCHING, resolve
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.store import Store

ROOT = Path(__file__).parents[2]
RUN = ["instance_id", "method", "window", "look_ahead", "repeat"]
COUNTING = """\
import pathlib, batchshop
def counting(instance, seed, patience=1):
    with (pathlib.Path(__file__).parent / "calls").open("a") as calls:
        calls.write("x")
    if (pathlib.Path(__file__).parent / "fail").exists() and len(instance.jobs) > 10:
        raise ValueError
    return batchshop.solve(instance, "random", seed=seed).schedule
"""
BASE = small(methods=["batc", "iterative_batc", "random", "edd"])


def stored(results):
    """How many runs have been solved for this folder, any copies included."""
    return sum(len(parquet.read(path)) for path in Store(results / ".store").files())


def rows(layout):
    runs = pd.read_parquet(layout.runs).fillna({"window": -1, "look_ahead": -1})
    return runs.set_index(RUN)


@pytest.fixture
def counting(tmp_path):
    (tmp_path / "mine.py").write_text(COUNTING)
    return {"own_methods": {"mine": f"{tmp_path / 'mine.py'}:counting"}}


@pytest.mark.parametrize(
    "change",
    [
        {"factors": BASE["factors"] | {"machines_1": [3, 1, 2]}},
        {"replicates": 3},
        {"methods": ["atc", *BASE["methods"]]},
        {"windows": [8, 4.0]},
        {"look_aheads": [1, 2, 3], "shard_size": 3},
        {"seeds": 3},
    ],
    ids=lambda change: next(iter(change)),
)
def test_an_addition_solves_only_its_own_runs_and_putting_it_back_solves_none(tmp_path, change):
    before = rows(solved(tmp_path, BASE)[1])
    after = rows(solved(tmp_path, BASE | change)[1])
    assert stored(tmp_path) == len(after) > len(before)
    pd.testing.assert_frame_equal(after.loc[before.index], before)
    pd.testing.assert_frame_equal(rows(solved(tmp_path, BASE)[1]), before)
    pd.testing.assert_frame_equal(rows(solved(tmp_path, BASE | change)[1]), after)
    assert stored(tmp_path) == len(after)


@pytest.mark.parametrize(
    ("change", "top", "again"),
    [
        ({"max_passes": 1}, {}, 16),
        ({"threshold": 2}, {}, 32),
        ({"rules_wait": True}, {}, 16),
        ({"objective": "makespan"}, {}, 48),
        ({"adjust": "none"}, {}, 48),
        ({}, {"seed": 1}, 48),
    ],
)
def test_a_changed_setting_solves_again_what_reads_it(tmp_path, change, top, again):
    solved(tmp_path / "a", BASE)
    _, changed = solved(tmp_path / "a", BASE | change, **top)
    _, fresh = solved(tmp_path / "b", BASE | change, **top)
    assert stored(tmp_path / "a") == 48 + again
    pd.testing.assert_frame_equal(numbers(changed.runs), numbers(fresh.runs))


def test_names_do_not_identify_a_run(tmp_path):
    before = rows(solved(tmp_path, BASE)[1])
    variants = {"one_k": {"method": "iterative_batc", "look_ahead": 3}}
    after = rows(solved(tmp_path, BASE | {"variants": variants}, "renamed")[1])
    assert stored(tmp_path) == len(before)
    same = before.xs(("iterative_batc", 3), level=["method", "look_ahead"])
    pd.testing.assert_frame_equal(after.xs(("one_k", 3), level=["method", "look_ahead"]), same)


def test_instances_that_differ_in_what_a_method_does_not_read_share_its_runs(tmp_path):
    keys = small({"rules_wait": [False, True]}, methods=["batc", "edd"], look_aheads=[1])
    _, layout = solved(tmp_path, keys)
    assert (len(rows(layout)), stored(tmp_path)) == (8, 2 + 4)


def test_an_own_function_is_called_once_for_each_run(tmp_path, counting):
    keys = small(methods=["mine"])
    for change in ({}, {"replicates": 3}, {}, {"methods": ["mine", "edd"]}, {"replicates": 3}):
        solved(tmp_path / "results", keys | change, **counting)
    assert len((tmp_path / "calls").read_text()) == 12
    (tmp_path / "mine.py").write_text(f"{COUNTING}EDITED = True\n")
    solved(tmp_path / "results", keys, **counting)
    assert len((tmp_path / "calls").read_text()) == 12 + 8


def test_a_function_that_is_edited_during_a_run_stores_nothing(tmp_path, counting):
    experiment = resolved(tmp_path, small(methods=["mine"]), **counting)
    (tmp_path / "mine.py").write_text(f"{COUNTING}EDITED = True\n")
    with pytest.raises(InputError, match="was edited during this run"):
        perform(experiment, "generate", "solve")
    assert stored(tmp_path) == 0


def test_the_runs_before_a_failure_are_kept(tmp_path, counting):
    keys = small({"families": [2, 3]}, methods=["mine"], replicates=1)
    (tmp_path / "fail").touch()
    with pytest.raises(InputError, match="ValueError"):
        solved(tmp_path / "results", keys, **counting)
    (tmp_path / "fail").unlink()
    solved(tmp_path / "results", keys, **counting)
    assert len((tmp_path / "calls").read_text()) == 3


def test_the_notebook_and_the_workflow_share_the_store(tmp_path):
    _, layout = solved(tmp_path, BASE)
    runs = study.run(study.design(**BASE, results_dir=tmp_path))
    pd.testing.assert_frame_equal(runs, pd.read_parquet(layout.runs))
    more = study.run(study.design(**BASE, seeds=2, results_dir=tmp_path))
    solved(tmp_path, BASE | {"seeds": 2})
    pd.testing.assert_frame_equal(more, pd.read_parquet(layout.runs))


def test_a_function_in_memory_is_never_stored(tmp_path):
    def mine(instance):
        return study.rerun(tmp_path / "s", row).schedule

    _, layout = solved(tmp_path, small({}, replicates=1))
    row, before = study.read(layout.runs).iloc[0], stored(tmp_path)
    study.run(study.design(**small({}, replicates=1, methods=[mine]), results_dir=tmp_path))
    assert stored(tmp_path) == before


def test_a_copy_of_results_is_current_for_their_own_config_only(tmp_path):
    solved(tmp_path / "a", BASE)
    shutil.copytree(tmp_path / "a/s", tmp_path / "b/s")  # without the store
    assert outdated(resolved(tmp_path / "b", BASE)) == ANALYSIS
    assert outdated(resolved(tmp_path / "b", BASE, seed=2)) == ["collect", *ANALYSIS]


def test_an_edited_instance_file_alone_is_solved_again(tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    for name in "12":
        (folder / f"{name}.txt").write_text(f"1 2 2\n1 3\n0 1 {name}\n1 2 1\n")
    keys = {"folder": str(folder), "methods": ["edd"]}
    solved(tmp_path, keys)
    (folder / "2.txt").write_text("1 2 2\n1 3\n0 1 5\n1 2 1\n")
    _, layout = solved(tmp_path, keys)
    assert (stored(tmp_path), rows(layout)["twt"].tolist()) == (3, [2 + 4, 10 + 4])


def test_pruning_drops_just_the_runs_that_no_study_uses(tmp_path, capsys):
    solved(tmp_path, BASE | {"replicates": 3})
    solved(tmp_path, small(methods=["fifo"]), "other")
    smaller = BASE | {"methods": ["batc", "edd"]}
    before = rows(solved(tmp_path, smaller)[1])
    assert main(["prune", str(tmp_path), "--dry-run"]) == 0
    assert "Would drop 48 runs" in capsys.readouterr().out
    assert stored(tmp_path) == 80
    assert main(["prune", str(tmp_path)]) == 0
    assert stored(tmp_path) == 24 + 8
    (tmp_path / "s/runs.parquet").unlink()
    pd.testing.assert_frame_equal(rows(solved(tmp_path, smaller)[1]), before)
    assert len(rows(solved(tmp_path, BASE | {"replicates": 3})[1])) == 72
    assert stored(tmp_path) == 80


def test_pruning_refuses_an_unfinished_study_and_a_wrong_folder(tmp_path, capsys):
    _, layout = solved(tmp_path, BASE)
    layout.checksums("collect").unlink()
    assert main(["prune", str(tmp_path)]) == main(["prune", str(layout.folder)]) == 2
    errors = capsys.readouterr().err
    assert "is unfinished" in errors
    assert "holds no stored runs" in errors
    assert stored(tmp_path) == 48


def test_main_has_a_job_for_each_window_and_look_ahead_and_a_small_study_has_one(tmp_path):
    labels = [job.label for job in resolve(load([ROOT / "config/config.yaml"]), "main").solve]
    assert {(window, look_ahead) for _, window, look_ahead in labels if window != "none"} == {
        (window, f"{half / 2:g}") for window in "48" for half in range(1, 11)
    }
    assert len(resolved(tmp_path, BASE).solve) == 1


def test_the_commands_of_each_default_study_cover_every_run_once():
    config = load([ROOT / "config/config.yaml"], {"studies": {"main": {"shard_size": 5000}}})
    for experiment in (resolve(config, name) for name in config.selected):
        covered = Counter()
        for job in experiment.solve:
            chosen = experiment.select(*experiment.selection(job).values())
            assert chosen == [experiment.configurations[index] for index in job.configurations]
            shard = experiment.generate[job.shard]
            rows = range(shard.start, shard.stop)[job.part - 1 :: job.parts]
            covered.update({(index, job.shard): len(rows) for index in job.configurations})
        assert covered == {
            (index, number): shard.stop - shard.start
            for index in range(len(experiment.configurations))
            for number, shard in enumerate(experiment.generate)
        }
        assert len(experiment.job_outputs()) == len(experiment.generate) + len(experiment.solve)


def test_every_method_that_runs_in_bulk_is_known_to_do_so():
    assert set(DISPATCHING) == set(bulk.DISPATCHING)


def test_each_run_keeps_the_software_and_the_processor_that_made_it(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(environment, "software", lambda: "batchshop 1.0.0, numpy 2.3.5")
        patch.setattr(environment, "processor", lambda: "Z80")
        solved(tmp_path, small(methods=["edd"]))
    _, layout = solved(tmp_path, small(methods=["edd"], replicates=3))
    runs = study.read(layout.runs)
    assert runs["processor"].tolist() == ["Z80"] * 8 + [environment.processor()] * 4
    assert f"numpy {np.__version__}" in runs["software"].iloc[-1]
    environments = parquet.stamp_of(layout.runs)["provenance"]["environments"]
    found = [(each["runs"], each["versions"]["numpy"]) for each in environments]
    assert found == [(8, "2.3.5"), (4, np.__version__)]


def test_a_methods_digest_covers_every_module_of_ours_that_it_loads():
    code = (
        "import sys, batchshop.methods.search, batchshop.methods.exact, batchshop.methods.bulk\n"
        "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('batchshop.')))"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    covered = digests.imported(["methods.search", "methods.exact", "methods.bulk"])
    modules = {Path(file) for file in loaded.stdout.split() if not file.endswith("__init__.py")}
    assert len(modules) > 20
    assert modules <= set(covered)
