"""Deviations from reference values, published rivals and failed runs, on cases worked on paper."""

import numpy as np
import pandas as pd
import pytest
from planted import crossed, results

from batchshop import InputError
from batchshop.analysis.data import Data
from batchshop.analysis.folders import summaries
from batchshop.design.config import validate
from batchshop.design.schema.file_names import read_levels

# The instances are small, large, small, large.
INSTANCES = crossed({"size": ["small", "large"]}, 2)


def tables(values, reference, **more):
    instances = INSTANCES.assign(reference=reference, **more.pop("columns", {}))
    outline, instances, best = results(instances, values, folder="f", **more)
    return summaries(Data.of(outline, instances, best.assign(repeat=1, objective=best["twt"])))


def test_the_deviation_is_the_mean_percent_above_the_reference_at_each_level():
    found = tables({"a": [11, 300, 26, 5]}, [10, 200, 20, 0])["deviation_by_size"]
    rows = found.frame.set_index("size")
    assert rows["mean_deviation"].to_dict() == pytest.approx({"small": 20, "large": 50})
    assert rows.loc["large", ["instances", "zero_references", "zeros_reached"]].tolist() == [
        1,
        1,
        0,
    ]
    assert found.display.rows[-1] == ["All", "3", "30.00"]
    assert "left out: here 1 instance" in found.display.note


def test_best_mean_and_worst_are_over_each_instances_seeds():
    outline, instances, best = results(INSTANCES.assign(reference=10), {"a": [10, 14, 10, 14]})
    best = pd.concat([best.assign(repeat=1), best.assign(repeat=2, twt=[12, 9, 12, 9])])
    found = summaries(Data.of(outline, instances, best))
    assert found["deviation"].display.rows == [["All", "4", "-5.00 / 12.50 / 30.00"]]
    beaten = found["beats_reference"].frame
    assert beaten[["instance_id", "repeat", "value"]].to_numpy().tolist() == [
        ["1", 2, 9],
        ["3", 2, 9],
    ]


def test_a_rival_is_compared_as_a_method_and_marked_as_published():
    columns = {"published_vns": [5, 20, 20, None]}
    found = tables({"a": [10, 10, 10, 99]}, 10, rivals=["vns"], columns=columns)
    assert found["deviation"].display.header[2:] == ["a", "vns (published)"]
    assert found["deviation"].frame["mean_deviation"].tolist() == [0, 50]
    assert found["overall"].frame["mean_twt"].tolist() == [10, 15]
    assert "another machine" in found["overall"].display.note
    assert "vns has none for 1 instance" in found["overall"].display.note
    assert "beats_reference" not in found


def test_failures_are_counted_by_method_and_status():
    status = ["timeout", "feasible", "timeout", "crashed"]
    values = {"a": [1, 2, 3, 4], "b": {"twt": [np.nan, 1, np.nan, np.nan], "status": status}}
    found = tables(values, None, on_failure="record")["failures"].frame
    counts = found[["method", "status", "count"]].to_numpy().tolist()
    assert counts == [["b", "timeout", 2], ["b", "crashed", 1]]


def test_factors_are_read_from_file_names():
    files = ["C-F12-0.25-1-a.txt", "C-F3-1-0.5-b.txt"]
    assert read_levels("C-F{f}-{alpha}-*-{kind}.txt", files) == {
        "f": [12, 3],
        "alpha": [0.25, 1.0],
        "kind": ["a", "b"],
    }
    assert read_levels("*-{replicate}", ["x-b.json", "y-a.json"]) == {"replicate": [2, 1]}
    assert read_levels("*-{a}-{b}", ["x-F3-0.25-1.txt"]) == {"a": [0.25], "b": [1]}
    assert read_levels("*-{a}", ["x--1.txt"]) == {"a": [-1]}
    assert read_levels("*_{a}", ["1_no_wait.txt"]) == {"a": ["no_wait"]}
    assert read_levels("n{n}", ["n0.5.json", "n2.json"]) == {"n": [0.5, 2]}
    with pytest.raises(InputError, match=r"notes\.txt does not fit"):
        read_levels("C-{f}.txt", ["C-1.txt", "notes.txt"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"names": "plain.txt"}, "each factor in braces"),
        ({"names": "{a}{b}"}, "text between them"),
        ({"names": "{a}-{a}"}, "is repeated"),
        ({"names": "{method}.txt"}, "already use that name"),
        ({"rivals": ["vns"]}, "there is no `reference`"),
        ({"rivals": ["edd"], "reference": "r.csv"}, "is the name of a method"),
        ({"on_failure": "skip"}, "one of stop, record"),
        ({"budgets": {"search": {"memory_limit": 100}}}, "search has no use for it"),
    ],
)
def test_a_wrong_key_of_a_benchmark_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        validate({"studies": {"s": {"folder": "f", **keys}}}, "config")
