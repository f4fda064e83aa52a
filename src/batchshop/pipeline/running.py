"""Make runs, and a row of runs.parquet from each. Every run passes the checker."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.design.factorial import repeat_seed
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.methods import bulk, runner
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.formulas import Rule
from batchshop.methods.registry import WINDOW
from batchshop.methods.runner import Run
from batchshop.pipeline.configuration import Configuration, Functions
from batchshop.pipeline.storage.parquet import joined
from batchshop.pipeline.storage.runs_table import CAUSE
from batchshop.pipeline.storage.shards import Row, Shard
from batchshop.problem.instance import Instance
from batchshop.problem.objective import MEASURES, objective_of, parse
from batchshop.problem.schedule import Schedule

# Makes one run from an instance's id, the instance and the settings.
Method = Callable[[str, Instance, Settings], Run]


def settings_of(
    configuration: Configuration, instance: Instance, seed: int, rules_wait: bool
) -> Settings:
    """Return the settings of one run. Each repeat derives its seed from the instance's `seed`."""
    settings = _common_settings(configuration)._replace(
        seed=repeat_seed(seed, configuration.repeat),
        rules_wait=rules_wait,
        objective=objective_of(configuration.objective, instance),
    )
    if per_job := configuration.settings.get("time_limit_per_job"):
        return settings._replace(time_limit=per_job * len(instance.job_ids))
    return settings


def _common_settings(configuration: Configuration) -> Settings:
    # An own method gets its other settings from its variant, by their names.
    known: Sequence[str] = ("time_limit", "rules_wait")
    if configuration.own is None or configuration.formula:
        known = Settings._fields
    given = {name: value for name, value in configuration.settings.items() if name in known}
    for name in ("window", "look_ahead"):
        if (value := getattr(configuration, name)) is not None:
            given[name] = float(value)
    if configuration.objective:
        given["objective"] = parse(configuration.objective)
    given["start_window"] = WINDOW  # so that in a study, the search cannot lose to BATC
    return Settings(**{name: value for name, value in given.items() if value is not None})


@contextmanager
def method_of(configuration: Configuration, functions: Functions | None = None) -> Iterator[Method]:
    """Yield the function that makes one run of a built-in method, or of an own one."""
    if configuration.own is None:
        yield lambda *run: _run_built_in(configuration, *run)
        return
    from batchshop.own.method import OwnMethod

    with OwnMethod(
        configuration.name,
        (functions or {}).get(configuration.method) or configuration.own,
        configuration.reads,
        configuration.settings,
        digest=configuration.own_source,
        record=configuration.records_failures,
    ) as method:
        yield method.run


def _run_built_in(
    configuration: Configuration, instance_id: str, instance: Instance, settings: Settings
) -> Run:
    solver = runner.load(configuration.method, instance)  # so that no run pays for its kernels
    cpu_seconds = 0.0

    def timed(instance: Instance, settings: Settings) -> Outcome:
        nonlocal cpu_seconds
        began = time.process_time()
        outcome = solver(instance, settings)
        cpu_seconds = time.process_time() - began
        return outcome

    where = f"method {configuration.name}, instance {instance_id}"
    try:
        result = runner.run(instance, configuration.name, timed, settings)
    except InfeasibleSchedule as error:
        raise InfeasibleSchedule(error.violations, f"{where}: the schedule") from None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return Run(result, result.status, result.seconds, cpu_seconds)


def one_by_one(
    configuration: Configuration,
    shard: Shard,
    rows: Sequence[int],
    functions: Functions | None = None,
) -> Iterator[pa.Table]:
    """Run a configuration on each of these instances, and yield each run as a table of one row.

    The run on the shard's example keeps its schedule, since it may be slow to repeat.
    """
    waits = shard.rules_wait(configuration).tolist()
    with method_of(configuration, functions) as method:
        for row in rows:
            instance = shard.instance(row)
            settings = settings_of(configuration, instance, shard.seeds[row], waits[row])
            result, status, seconds, cpu_seconds, cause = method(shard.ids[row], instance, settings)
            run: Row = {"status": status, "seconds": seconds, "cpu_seconds": cpu_seconds}
            run |= _values(result) if result else {CAUSE: cause}
            if result and (configuration.stores_schedules or row == shard.example):
                run |= schedule_columns(result.schedule)
            yield pa.Table.from_pylist([run])


def _values(result: runner.Result) -> Row:
    return {
        **result.measures,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "best_pass": result.best_pass,
        "inherited": result.inherited,
        **result.numbers,
        "trace seconds": [float(seconds) for seconds, _ in result.trace] or None,
        "trace value": [float(value) for _, value in result.trace] or None,
    }


def schedule_columns(schedule: Schedule) -> Row:
    """Return a schedule as the columns in which a stored run holds it."""
    return {
        "schedule start": schedule.start.tolist(),
        "schedule machine": schedule.machine.tolist(),
    }


def in_bulk(
    configurations: Sequence[Configuration],
    shard: Shard,
    rows: Sequence[int],
    functions: Functions | None = None,
) -> list[pa.Table]:
    """Run dispatching methods on these instances. Return a table of runs for each configuration."""
    shops = [shard.instance(r).shop if shard.documents[r] else shard.basic_shop(r) for r in rows]
    tables: dict[int, pa.Table] = {}
    for group in _paired(configurations):
        methods = [_dispatching_method(configuration, functions) for configuration in group]
        try:
            found = bulk.run_many(methods, shops, _settings_by_row(group[-1], shard, rows))
            made = list(map(_table, found))
        except (bulk.Rejected, InputError):  # one by one, the instance is named or recorded
            made = [joined(list(one_by_one(each, shard, rows, functions))) for each in group]
        tables |= dict(zip(map(id, group), made, strict=True))
    return [tables[id(configuration)] for configuration in configurations]


def _dispatching_method(configuration: Configuration, functions: Functions | None) -> str | Rule:
    """Return the name of a built-in method, or an own formula with its variant's parameters."""
    if not configuration.formula:
        return configuration.method
    from batchshop.own.method import load_unedited

    declared = (functions or {}).get(configuration.method) or configuration.own
    try:
        formula = load_unedited(declared, configuration.own_source)
        assert isinstance(formula, Rule)
        return formula.with_settings(configuration.settings).load()
    except InputError as error:
        raise InputError(f"method {configuration.name}: {error}") from error.__cause__


def _paired(configurations: Sequence[Configuration]) -> Iterator[list[Configuration]]:
    """Group each `batc` with the `iterative_batc` of equal settings, whose first pass it is.

    Every other configuration forms a group alone.
    """

    def shared(each: Configuration) -> tuple[object, ...]:
        return each.window, each.look_ahead, each.settings.get("threshold")

    firsts = {shared(each): each for each in configurations if each.method == "batc"}
    paired = set()
    for each in configurations:
        if each.method == "iterative_batc" and (first := firsts.pop(shared(each), None)):
            paired |= {id(first), id(each)}
            yield [first, each]
    yield from ([each] for each in configurations if id(each) not in paired)


def _settings_by_row(
    configuration: Configuration, shard: Shard, rows: Sequence[int]
) -> list[Settings]:
    common, made, settings = _common_settings(configuration), {}, []
    seeded, waits = "seed" in configuration.reads, shard.rules_wait(configuration).tolist()
    for row in rows:
        seed = repeat_seed(shard.seeds[row], configuration.repeat) if seeded else 0
        objective = common.objective if configuration.objective else shard.objectives[row]
        if (key := (seed, waits[row], objective)) not in made:
            made[key] = common._replace(seed=seed, rules_wait=waits[row], objective=objective)
        settings.append(made[key])
    return settings


def _table(runs: Any) -> pa.Table:
    """Lay out runs from `bulk`. Dispatching proves nothing, but a value of 0 is optimal."""
    perfect = runs.objective == 0
    return pa.table(
        {
            **dict(zip(MEASURES, np.asarray(runs.measures, float).T, strict=True)),
            "objective": runs.objective,
            "seconds": runs.seconds,
            "cpu_seconds": runs.cpu_seconds,
            "status": pa.array(["feasible", "optimal"]).take(perfect.astype(np.int8)),
            "lower_bound": pa.array(np.zeros(len(perfect)), mask=~perfect),
            "best_pass": pa.array(runs.best_pass, mask=runs.best_pass == 0),
            "inherited": np.zeros(len(perfect), bool),
        }
    )
