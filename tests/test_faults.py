"""Damaged, missing and newer results, and jobs that cannot finish."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from studies import small, solved

from batchshop import InputError, study
from batchshop.design.config import load
from batchshop.pipeline import best, collect, store, tables
from batchshop.pipeline.layout import Layout

STORED = Path(__file__).parent / "data/v1"
EDD = ("edd", None, None)


@pytest.fixture
def done(tmp_path):
    return solved(tmp_path, small())


def rewrite(path, rows):
    table = store.read(path)
    store.write_table(path, table.take(rows), store.stamp_of(path)["provenance"])


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_file_is_named_with_the_remedy(done, kept):
    plan, layout = done
    part = layout.shard_runs(EDD, 0)
    before = layout.runs.read_bytes()
    os.truncate(part, int(part.stat().st_size * kept))
    with pytest.raises(InputError, match=rf"{part}: truncated or damaged.*Delete it"):
        collect.step(layout, plan.provenance())
    assert layout.runs.read_bytes() == before


def test_a_changed_byte_among_the_values_is_noticed(done):
    _, layout = done
    content = bytearray(layout.best.read_bytes())
    with store.opened(layout.best) as file:
        column = file.metadata.row_group(0).column(file.schema_arrow.names.index("twt"))
    content[column.data_page_offset + column.total_compressed_size - 5] ^= 1
    layout.best.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        study.read(layout.best)


@pytest.mark.parametrize("rows", [range(7), [*range(8), 0], [0, *range(7)]])
def test_collecting_refuses_missing_or_repeated_runs(done, rows):
    plan, layout = done
    rewrite(layout.shard_runs(EDD, 0), list(rows))
    with pytest.raises(InputError, match="missing, repeated"):
        collect.step(layout, plan.provenance())


@pytest.mark.parametrize(("name", "step"), [("runs", best.step), ("best", tables.step)])
@pytest.mark.parametrize("fault", ["missing", "repeated"])
def test_aggregating_refuses_missing_or_repeated_runs(done, name, step, fault):
    plan, layout = done
    path = getattr(layout, name)
    rows = list(range(store.row_count(path)))
    rewrite(path, rows[1:] if fault == "missing" else [*rows, 0])
    with pytest.raises(InputError, match=f"1 runs {fault}"):
        step(layout, plan.outline())


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(store, "FORMAT_VERSION", store.FORMAT_VERSION + 1)
        store.write_table(tmp_path / "runs.parquet", pa.table({"twt": [1.0]}), {})
    with pytest.raises(InputError, match=r"is newer than.*Upgrade"):
        study.read(tmp_path / "runs.parquet")


def test_results_carry_their_provenance(done):
    stamp = store.stamp_of(done[1].best)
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


def test_a_full_disk_leaves_no_file_behind(done):
    plan, layout = done
    shutil.rmtree(layout.parts)

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    arguments = ["generate", layout.folder, json.dumps(plan.shard_spec(0)), "0"]
    job = subprocess.run(
        [sys.executable, "-B", "-m", "batchshop.pipeline", *arguments],
        preexec_fn=limit_files,
        capture_output=True,
        text=True,
    )
    assert job.returncode == 2
    assert str(layout.shard_jobs(0)) in job.stderr
    assert "Traceback" not in job.stderr
    assert not [path for path in layout.parts.rglob("*") if path.is_file()]


def test_a_failing_analysis_keeps_the_earlier_tables(done, monkeypatch):
    plan, layout = done
    tables.step(layout, plan.outline())
    before = {path: path.read_bytes() for path in layout.tables.iterdir()}
    monkeypatch.setattr("batchshop.pipeline.outputs.latex", lambda table: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        tables.step(Layout(layout.folder), plan.outline())
    assert {path: path.read_bytes() for path in layout.tables.iterdir()} == before
    assert not list(layout.folder.glob(".*"))
