"""Step: run a method, at one window and look-ahead, on one shard."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pyarrow as pa

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.methods import runner
from batchshop.methods.base import Outcome, Settings, Solver
from batchshop.pipeline import own, store
from batchshop.pipeline.layout import Layout, Point, Spec, unlabel
from batchshop.pipeline.shards import TEXT_COLUMNS, Row, from_tables
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule

RUNS = pa.schema(
    {
        "instance_id": pa.string(),
        "method": pa.string(),
        "window": pa.float64(),
        "look_ahead": pa.float64(),
        "twt": pa.float64(),
        "makespan": pa.float64(),
        "seconds": pa.float64(),
        "cpu_seconds": pa.float64(),
        "status": pa.string(),
        "lower_bound": pa.float64(),
        "best_pass": pa.int64(),
    }
)


def step(layout: Layout, spec: Spec, window: str, look_ahead: str, shard: str) -> None:
    """`spec["methods"]` holds one method, or batc and then iterative_batc."""
    runners = [
        Runner(each, (each["method"], unlabel(window), unlabel(look_ahead)))
        for each in spec["methods"]
    ]
    instances = store.read(layout.shard_instances(shard))
    jobs = store.read(layout.shard_jobs(shard), read_dictionary=TEXT_COLUMNS)
    for each, runs in zip(runners, run_all(runners, from_tables(instances, jobs)), strict=True):
        store.write_table(layout.shard_runs(each.point, shard), runs, spec)
        print(f"{each.method}: {len(runs):,} runs, each checked")


def run_all(
    runners: Sequence["Runner"], instances: Iterable[tuple[Row, Instance]]
) -> list[pa.Table]:
    """The runs of each. A runner goes on from the schedule of the one before, and adds its time."""
    records: list[list[Any]] = [[] for _ in runners]
    for row, instance in instances:
        first_pass, seconds, cpu_seconds = None, 0.0, 0.0
        for each, found in zip(runners, records, strict=True):
            result = each.run(row, instance, first_pass)
            first_pass = result.schedule
            seconds, cpu_seconds = seconds + result.seconds, cpu_seconds + each.cpu_seconds
            found.append(
                (row["instance_id"], *each.point, result.objective, result.makespan, seconds,
                 cpu_seconds, result.status, result.lower_bound, result.best_pass)
            )  # fmt: skip
    return [pa.table(list(map(list, zip(*found, strict=True))), schema=RUNS) for found in records]


class Runner:
    """A method with its settings, as a study runs it. `function` stands in for an own method's."""

    def __init__(
        self, spec: Spec, point: Point, function: Callable[..., Any] | None = None
    ) -> None:
        self.point, self.budget = point, spec["budget"]
        self.method, window, look_ahead = point
        given = {"window": window, "look_ahead": look_ahead, **spec["settings"], **self.budget}
        known = {key: given[key] for key in Settings._fields if given.get(key) is not None}
        self.settings = Settings(**known)
        self.solver: Solver
        if function or spec["own"]:
            self.solver = own.as_solver(function or own.load(spec["own"]), spec["reads"])
        else:
            self.solver = runner.load(self.method)
        self.cpu_seconds = 0.0

    def run(
        self, row: Row, instance: Instance, first_pass: Schedule | None = None
    ) -> runner.Result:
        changes: Spec = {key: row[key] for key in ("seed", "rules_wait") if key in row}
        changes["first_pass"] = first_pass
        if "time_limit_per_job" in self.budget:
            changes["time_limit"] = self.budget["time_limit_per_job"] * len(instance.job_ids)
        try:
            return runner.run(instance, self.method, self._timed, self.settings._replace(**changes))
        except InfeasibleSchedule as error:
            subject = f"method {self.method}, instance {row['instance_id']}: the schedule"
            raise InfeasibleSchedule(error.violations, subject) from None
        except InputError as error:
            message = f"method {self.method}, instance {row['instance_id']}: {error}"
            raise InputError(message) from error.__cause__

    def _timed(self, instance: Instance, settings: Settings) -> Outcome:
        """CPU time stays comparable when there are more jobs than cores; wall time does not."""
        began = time.process_time()
        outcome = self.solver(instance, settings)
        self.cpu_seconds = time.process_time() - began
        return outcome
