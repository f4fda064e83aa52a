"""A formula under `batchshop.rule` is a method of a study, in a config and in a notebook."""

import pandas as pd
import pytest
from studies import small, solved

import batchshop
from batchshop import InputError, study

FORMULAS = """\
import math

import batchshop
from batchshop import rule as formula


@batchshop.rule
def thesis(job, at):
    slack = max(job.due - job.time - at.now + (at.start - at.now), 0.0)
    return job.weight / job.time * math.exp(-slack / (at.look_ahead * at.mean_time))


@formula(iterative=True)
def powered(job, at, power):
    return job.weight**power


@batchshop.rule
def negative_when_short(job, at):
    return job.weight * (at.look_ahead - 2)


@batchshop.rule
def misspelt(job, at):
    return job.wieght
"""


@pytest.fixture
def own(tmp_path):
    (path := tmp_path / "formulas.py").write_text(FORMULAS)
    names = ("thesis", "powered", "negative_when_short", "misspelt")
    return {name: f"{path}:{name}" for name in names}


def test_a_formula_runs_at_each_window_and_at_the_look_aheads_that_it_reads(tmp_path, own):
    variants = {"p": {"method": "powered", "power": [-1, 2]}}
    keys = small(methods=["batc", "thesis"], variants=variants, windows=[4, 0])
    _, layout = solved(tmp_path / "results", keys, own_methods=own)
    runs = dict(list(pd.read_parquet(layout.runs).groupby("method")))
    assert runs["thesis"]["twt"].tolist() == pytest.approx(runs["batc"]["twt"].tolist())
    assert len(runs["thesis"]) == 2 * len(runs["p-power=2"]) == 32
    assert runs["p-power=2"]["twt"].mean() < runs["p-power=-1"]["twt"].mean()
    row = runs["p-power=-1"].iloc[-1]
    assert study.rerun(layout.folder, row).objective == row["twt"]


def test_a_formula_in_memory_gives_what_solve_gives():
    @batchshop.rule
    def heaviest(job, at):
        return job.weight

    design = study.design(**small(methods=[heaviest], threshold=2))
    for row in study.run(design).itertuples():
        instance = design.instance(row.instance_id)
        assert row.twt == batchshop.solve(instance, heaviest, threshold=2).objective


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("powered", "the parameter 'power' has no value"),
        ("misspelt", r"did you mean 'weight'\?\s+.*formulas.py, line 25: return job.wieght"),
        ("negative_when_short", r"instance m1x2.* for job 'J\d+'(?s:.*)on_failure: record"),
    ],
)
def test_a_faulty_formula_stops_the_study_with_the_cause(own, method, message):
    with pytest.raises(InputError, match=message):
        study.run(study.design(own_methods=own, **small(methods=[method])))


def test_a_failure_at_one_look_ahead_is_recorded_and_counted(own):
    keys = small(methods=["negative_when_short", "edd"], on_failure="record")
    design = study.design(own_methods=own, **keys)
    runs = study.run(design)
    assert set(runs["look_ahead"][runs["status"] == "crashed"]) == {1}
    failures = study.analyse(design, runs).tables["failures"]
    assert failures[["method", "status", "count"]].to_numpy().tolist() == [
        ["negative_when_short", "crashed", 8]
    ]


def test_a_formula_that_raises_is_named_or_recorded():
    @batchshop.rule
    def picky(job, at):
        if job.weight > 0:
            raise ValueError("too heavy")
        return 1.0

    with pytest.raises(InputError, match=r"instance m1x2.*raised ValueError: too heavy"):
        study.run(study.design(**small(methods=[picky])))
    runs = study.run(study.design(**small(methods=[picky], on_failure="record")))
    assert set(runs["status"]) == {"crashed"}


def test_a_formula_in_memory_can_be_tuned():
    @batchshop.rule
    def powered(job, at, power=1.0):
        return job.weight**power

    tune = {"t": {"method": powered, "samples": 4, "ranges": {"power": [0.1, 3.0]}}}
    assert study.run(study.design(**small(methods=[], tune=tune)))["method"].nunique() == 4


def test_an_own_number_may_have_the_name_of_a_measure_that_came_later():
    def mine(instance):
        return batchshop.solve(instance, "edd").schedule, {"setup_time": 7.0}

    assert set(study.run(study.design(**small(methods=[mine])))["setup_time"]) == {7}
