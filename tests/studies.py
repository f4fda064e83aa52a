"""Small studies for the tests, built step by step in this process or by Snakemake."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from batchshop.cli.main import main
from batchshop.design.config import validate
from batchshop.pipeline import (
    anova,
    best,
    collect,
    example,
    figures,
    generate,
    report,
    solve,
    statistics,
    tables,
)
from batchshop.pipeline.layout import Layout, label
from batchshop.pipeline.plan import Plan

ONE_CELL = {
    "machines_1": 2,
    "machines_2": 2,
    "batch_size_1": 2,
    "batch_size_2": 3,
    "families": 2,
    "jobs_per_family": 5,
    "release_factor": 0.25,
    "due_date_factor": 1.1,
    "bottleneck_factor": 0.25,
}
TIMES = ["seconds", "cpu_seconds"]


def small(factors=None, **keys):
    """The keys of a study of eight instances."""
    factors = ONE_CELL | (
        {"machines_1": [1, 2], "families": [2, 3]} if factors is None else factors
    )
    usual = {"replicates": 2, "methods": ["iterative_batc", "edd"], "look_aheads": [1, 3]}
    return {"factors": factors, **usual, **keys}


def solved(results, study, name="s", **top):
    """Run the steps up to best.parquet, as the rules wire them."""
    plan = Plan(validate({"studies": {name: study}, **top}, "test"), name)
    layout = Layout(results / name)
    for shard in range(len(plan.shards)):
        generate.step(layout, plan.shard_spec(shard), str(shard))
        for method, *settings in plan.points:
            solve.step(layout, plan.solve_spec(method), *map(label, settings), str(shard))
    collect.step(layout, plan.provenance())
    best.step(layout, plan.outline())
    return plan, layout


def reported(results, study, name="s", **top):
    """Run every step. Gives the layout and the page."""
    plan, layout = solved(results, study, name, **top)
    for module in (tables, anova, statistics, example, figures):
        module.step(layout, plan.outline())
    report.step(Layout(results), {"studies": [name]})
    return layout, (results / "report.html").read_text()


def numbers(path):
    """Stored runs without their times, which alone may differ."""
    return pd.read_parquet(path).drop(columns=TIMES)


class Project:
    """A folder from `batchshop init`, with a study `s`."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.layout = Layout(folder / "results/s")
        self.environment = dict(os.environ)
        assert main(["init", str(folder)]) == 0

    def configure(self, study, **top):
        text = yaml.safe_dump({"studies": {"s": study}, **top}, sort_keys=False)
        (self.folder / "config/config.yaml").write_text(text)

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def snakemake(self, *arguments, succeeds=True):
        process = self.start(*arguments)
        output = process.communicate(timeout=600)[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def pending(self, *arguments):
        """How many jobs of each rule a run would start."""
        output = self.snakemake("--dry-run", "--quiet", "host", "--cores", "1", *arguments)
        counts = re.findall(r"^([a-z_]+) +(\d+)$", output, re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "study", "total")}
