"""Damaged, missing and newer results, and jobs that cannot finish."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from studies import ANALYSIS, numbers, outdated, perform, resolved, small, solved

from batchshop import InputError, study
from batchshop.design.config import load
from batchshop.io.atomic import replacing
from batchshop.pipeline import digests
from batchshop.pipeline.experiment import to_json
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.store import Store

STORED = Path(__file__).parents[1] / "data/v1"


@pytest.fixture
def done(tmp_path):
    return solved(tmp_path, small())


def cut(path, kept):
    os.truncate(path, int(path.stat().st_size * kept))


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_result_is_named_by_its_reader_and_made_again(done, tmp_path, kept):
    _, layout = done
    before = pd.read_parquet(layout.runs)
    cut(layout.runs, kept)
    with pytest.raises(InputError, match=rf"{layout.runs}: truncated or damaged.*Run snakemake"):
        study.read(layout.runs)
    solved(tmp_path, small())
    pd.testing.assert_frame_equal(study.read(layout.runs), before)


def test_a_flipped_bit_anywhere_in_a_file_is_noticed(tmp_path):
    path = tmp_path / "runs.parquet"
    parquet.write(path, pa.table({"twt": [1.5, 2.0], "method": ["a", "b"]}), parquet.Stamp())
    for place in range(path.stat().st_size):
        flip(path, place)
        with pytest.raises(parquet.Damaged):
            parquet.read(path)
        flip(path, place)
    assert parquet.read(path)["twt"].to_pylist() == [1.5, 2.0]


@pytest.mark.parametrize("harm", ["cut", "flip", "delete"])
def test_damaged_stored_runs_are_never_used_and_are_solved_again(done, tmp_path, harm):
    experiment, layout = done
    before = numbers(layout.runs)
    (path,) = Store(layout.store).files(experiment.configurations[-1].key)
    if harm == "flip":
        flip(path, path.read_bytes().index(b"twt"))
    else:
        cut(path, 0.5) if harm == "cut" else path.unlink()
    shutil.rmtree(layout.parts)
    solved(tmp_path, small())
    pd.testing.assert_frame_equal(numbers(layout.runs), before)
    assert Store(layout.store).files(experiment.configurations[-1].key) not in ([], [path])


def test_a_table_cut_in_half_or_an_empty_figure_is_not_current(done):
    experiment, layout = done
    perform(experiment, *ANALYSIS)
    assert outdated(experiment) == []
    cut(layout.tables / "by_families.csv", 0.5)
    cut(next(layout.figures.glob("*.pdf")), 0)
    cut(layout.checksums("anova"), 0.5)
    assert outdated(experiment) == ["tables", "anova", "figures"]


def test_a_file_is_synced_before_it_takes_its_name(tmp_path, monkeypatch):
    path, synced = tmp_path / "table.csv", []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file), path.exists())))
    with replacing(path) as draft:
        draft.write_text("whole")
    found = [(status.st_ino, named) for status, named in synced]
    assert found == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


@pytest.mark.parametrize("fault", ["missing", "repeated"])
def test_analysing_refuses_missing_or_repeated_runs(done, fault):
    experiment, layout = done
    table, stamp = parquet.read(layout.best), parquet.stamp_of(layout.best)
    rows = list(range(len(table)))
    rows = rows[1:] if fault == "missing" else [*rows, 0]
    parquet.write(layout.best, table.take(rows), parquet.Stamp(stamp["provenance"], stamp["key"]))
    with pytest.raises(InputError, match=f"1 runs {fault}"):
        perform(experiment, "tables")


@pytest.mark.parametrize("rows", [[1, 2, 3, 4, 5, 6, 7, 7], [0, 1, 2, 3, 4, 5, 6, 7, 7]])
def test_collecting_refuses_missing_or_repeated_runs(tmp_path, rows):
    experiment, _ = solved(tmp_path, small(methods=["edd"]))
    (path,) = map(experiment.runs_file, experiment.solve)
    parquet.write(path, parquet.read(path).take(rows), parquet.Stamp())
    with pytest.raises(InputError, match="one run for each instance"):
        perform(experiment, "collect")


def test_no_table_is_made_from_the_runs_of_another_config(done, tmp_path):
    solved(tmp_path, small(), seed=2)
    with pytest.raises(InputError, match="is not of this config"):
        perform(done[0], "tables")


def test_the_runs_of_a_built_in_method_that_was_edited_meanwhile_are_not_stored(
    tmp_path, monkeypatch
):
    experiment = resolved(tmp_path / "results", small())
    perform(experiment, "generate")
    copy = shutil.copytree(digests.PACKAGE, tmp_path / "batchshop")
    with (copy / "methods/batc.py").open("a") as source:
        source.write("EDITED = True\n")
    monkeypatch.setattr(digests, "PACKAGE", copy)
    with pytest.raises(InputError, match=r"The source of \w+ changed during this run"):
        perform(experiment, "solve")
    assert not Store(experiment.layout.store).files()


def test_an_instance_file_that_was_edited_meanwhile_is_not_stored(tmp_path):
    (tmp_path / "1.txt").write_text("1 2 2\n1 3\n0 1 1\n1 2 1\n")
    experiment = resolved(tmp_path, {"folder": str(tmp_path), "methods": ["edd"]})
    (tmp_path / "1.txt").write_text("1 2 2\n1 3\n0 1 5\n1 2 1\n")
    with pytest.raises(InputError, match="instance file changed during this run"):
        perform(experiment, "generate")


def test_a_tilde_in_results_dir_is_the_home_folder_for_writing_and_reading(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    solved("~/res", small(), seed=1)
    solved("~/res", small(), seed=2)
    expected = study.run(study.design(**small(), seed=2, results_dir="~/res"))
    pd.testing.assert_frame_equal(study.read("~/res/s/runs.parquet"), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_newer_format_is_refused(tmp_path):
    later = parquet.Stamp({}, format_version=parquet.FORMAT_VERSION + 1)
    parquet.write(tmp_path / "runs.parquet", pa.table({"twt": [1.0]}), later)
    with pytest.raises(InputError, match=r"is newer than.*Upgrade"):
        study.read(tmp_path / "runs.parquet")


def test_results_carry_their_provenance(done):
    stamp = parquet.stamp_of(done[1].best)
    assert stamp["format_version"] == 1
    assert stamp["provenance"]["seed"] == 2012
    assert stamp["provenance"]["study"]["factors"]["families"] == [2, 3]
    assert stamp["provenance"]["versions"]["pandas"] == pd.__version__


def test_stored_results_of_version_1_open_whole_and_rerun():
    runs = study.read(STORED / "runs.parquet")
    assert (len(runs), len(study.read(STORED / "best.parquet"))) == (16, 12)
    for _, row in runs.iterrows():
        assert study.rerun(STORED, row).objective == pytest.approx(row["twt"], rel=1e-9)


def test_a_config_of_version_1_still_means_the_stored_instances():
    assert load([STORED / "config.yaml"]).version == 1
    design = study.load(STORED / "config.yaml", "s")
    for name in ("instances", "jobs"):
        stored = study.read(STORED / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(design, name)[list(stored)], stored)


def test_results_of_version_1_are_never_taken_for_current(tmp_path):
    shutil.copytree(STORED, tmp_path / "s")
    keys = load([STORED / "config.yaml"]).studies["s"].model_dump(exclude_unset=True)
    assert "collect" in outdated(resolved(tmp_path, keys))
    _, layout = solved(tmp_path, keys)
    old = numbers(STORED / "runs.parquet")
    dispatched = old["method"] != "search"
    pd.testing.assert_frame_equal(numbers(layout.runs)[list(old)][dispatched], old[dispatched])


def test_a_full_disk_leaves_no_file_behind(tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "config.json").write_text(to_json({"s": resolved(tmp_path, small())}))
    output = tmp_path / "s/shard.parquet"
    arguments = [tmp_path / "config.json", "generate", "--study=s", "--shard=0", "--output", output]

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    job = subprocess.run(
        [sys.executable, "-B", "-m", "batchshop.pipeline", *arguments],
        preexec_fn=limit_files,
        capture_output=True,
        text=True,
    )
    assert job.returncode == 2
    assert str(output) in job.stderr
    assert "Traceback" not in job.stderr
    assert not list(output.parent.iterdir())
