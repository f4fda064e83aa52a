"""Damaged, missing and newer results, and jobs that cannot finish."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from studies import numbers, perform, session, small, solved

from batchshop import InputError, study
from batchshop.design.config import load
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.runs import Store

STORED = Path(__file__).parent / "data/v1"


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
    with pytest.raises(InputError, match=rf"{layout.runs}: truncated or damaged.*Delete it"):
        study.read(layout.runs)
    solved(tmp_path, small())
    pd.testing.assert_frame_equal(study.read(layout.runs), before)


def test_a_changed_byte_among_the_values_is_noticed(done):
    _, layout = done
    with parquet.opened(layout.best) as file:
        column = file.metadata.row_group(0).column(file.schema_arrow.names.index("twt"))
    flip(layout.best, column.data_page_offset + column.total_compressed_size - 5)
    with pytest.raises(InputError, match="damaged"):
        study.read(layout.best)


@pytest.mark.parametrize("harm", ["cut", "flip", "delete"])
def test_a_damaged_pack_of_runs_is_never_used_and_is_solved_again(done, tmp_path, harm):
    plan, layout = done
    before, content = numbers(layout.runs), layout.runs.read_bytes()
    (pack,) = Store(layout.store).packs(plan.recipes[-1].key)
    if harm == "flip":
        flip(pack, pack.read_bytes().index(before["twt"].iloc[-1].tobytes()))
    else:
        cut(pack, 0.5) if harm == "cut" else pack.unlink()
    with pytest.raises(InputError, match=r"runs of edd are missing or damaged\. Run snakemake"):
        perform(plan.collect)
    assert layout.runs.read_bytes() == content
    layout.runs.unlink()
    solved(tmp_path, small())
    pd.testing.assert_frame_equal(numbers(layout.runs), before)


@pytest.mark.parametrize("fault", ["missing", "repeated"])
def test_analysing_refuses_missing_or_repeated_runs(done, fault):
    plan, layout = done
    table = parquet.read(layout.best)
    rows = list(range(len(table)))
    rows = rows[1:] if fault == "missing" else [*rows, 0]
    parquet.write(layout.best, table.take(rows), parquet.Stamp({}))
    with pytest.raises(InputError, match=f"1 runs {fault}"):
        perform(plan.analyse)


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
    assert "collect" in {task.step for task in session(tmp_path, keys).stale}
    _, layout = solved(tmp_path, keys)
    old = numbers(STORED / "runs.parquet")
    dispatched = old["method"] != "search"
    pd.testing.assert_frame_equal(numbers(layout.runs)[list(old)][dispatched], old[dispatched])


def test_a_full_disk_leaves_no_file_behind(tmp_path):
    resource = pytest.importorskip("resource")
    task = session(tmp_path, small()).plans["s"].generate[0]
    (tmp_path / "order").write_bytes(pickle.dumps(task))

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    job = subprocess.run(
        [sys.executable, "-B", "-m", "batchshop.pipeline", tmp_path / "order"],
        preexec_fn=limit_files,
        capture_output=True,
        text=True,
    )
    assert job.returncode == 2
    assert str(task.outputs[0]) in job.stderr
    assert "Traceback" not in job.stderr
    assert not [path for path in task.layout.parts.rglob("*") if path.is_file()]
