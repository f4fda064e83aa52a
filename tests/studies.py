"""Small studies for the tests, built step by step in this process or by Snakemake."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import yaml

from batchshop.cli.main import main
from batchshop.design.config import validate
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.session import Session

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


def session(results, study, name="s", **top):
    config = validate({"results_dir": str(results), "studies": {name: study}, **top}, "test")
    return Session(config, main=True)


def perform(task):
    import_module(f"batchshop.pipeline.steps.{task.step}").step(task)


def solved(results, study, name="s", **top):
    """Run the stale steps up to best.parquet, as the rules do. Gives the plan and the layout."""
    started = session(results, study, name, **top)
    for task in started.stale:
        if task.step not in ("analyse", "report"):
            perform(task)
    return started.plans[name], started.plans[name].collect.layout


def reported(results, study, name="s", **top):
    """Run every stale step. Gives the layout and the page."""
    started = session(results, study, name, **top)
    for task in started.stale:
        perform(task)
    return started.plans[name].collect.layout, (results / "report.html").read_text()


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

    def start(self, *arguments, cwd=None):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            cwd=cwd or self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def snakemake(self, *arguments, succeeds=True, cwd=None):
        process = self.start(*arguments, cwd=cwd)
        output = process.communicate(timeout=600)[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def pending(self, *arguments):
        """How many jobs of each rule a run would start."""
        output = self.snakemake("--dry-run", *arguments)
        counts = re.findall(r"^([a-z_]+) +(\d+)$", output, re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "study", "total")}
