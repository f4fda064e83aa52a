"""Run a method, time it and check its schedule. Every reported result comes from here."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from typing import Literal, NamedTuple

from batchshop import limits
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.jit import first_call
from batchshop.methods.base import Settings, Solver
from batchshop.methods.registry import LOOK_AHEADS, OwnRule, lookup
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.checker import measure
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule
from batchshop.problem.values import number_fault

# A bound may pass its schedule's value by this share, through rounding.
ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class Result:
    """A schedule that has passed the checker, with its value and what the method learned.

    Attributes
    ----------
    method
        The name of the method that made it.
    schedule
        The `Schedule`.
    objective
        The value of the objective.
    makespan
        The end of the last job.
    seconds
        The wall time of the method, without compilation.
    status
        ``"optimal"`` if `lower_bound` meets `objective`, and else ``"feasible"``.
    lower_bound
        A value that no schedule can beat, or None if the method proves none.
    look_ahead, best_pass
        The look-ahead and the pass that gave the schedule, or None if the method has none.
    measures
        Each of the nine measures, by name.
    trace
        Pairs of seconds and the best value by then, from the methods that improve a schedule.
    inherited
        Whether the schedule is still the one that another method gave to this one as its start.
    numbers
        What a function of your own returned beside its schedule.
    revision
        Only after ``solve(keep=…)``. Its `breaches` are the rules that the past broke, and its
        `free_objective` the value that was reached when changes were free.

    Examples
    --------
    >>> shop = Instance([Stage(1, 2)], {"oxide": [10]}, [Job("L1", "oxide", due=8, weight=3)])
    >>> result = solve(shop, "edd")
    >>> result.objective, result.status, result.measures["late_jobs"]
    (6.0, 'feasible', 1)
    """

    method: str
    schedule: Schedule
    objective: float
    makespan: float
    seconds: float
    status: Literal["optimal", "feasible"]
    lower_bound: float | None
    look_ahead: float | None = None
    best_pass: int | None = None
    measures: dict[str, float] = field(default_factory=dict)
    trace: tuple[tuple[float, float], ...] = ()
    inherited: bool = False
    numbers: dict[str, float] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        """1 − lower_bound / objective (equation 8.1), or None without a bound."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.objective if self.objective else 0.0


def best_run(
    instance: Instance,
    method: str | OwnRule,
    settings: Settings,
    look_aheads: Sequence[float] = LOOK_AHEADS,
    solver: Solver | None = None,
) -> Result:
    """Return the best run over the look-aheads, the first on a tie, with the time of them all."""
    grid = [_validated(settings._replace(look_ahead=value)) for value in look_aheads]
    solver = solver or load(method, instance)
    if "window" in lookup(method).reads:
        import_module(lookup(method).module).note_tiny_window(instance, grid[0].window)
    if "look_ahead" not in lookup(method).reads:
        return run(instance, str(method), solver, grid[0])
    results, failures = [], []
    for point in grid:
        try:
            result = run(instance, str(method), solver, point)
            results.append(replace(result, look_ahead=point.look_ahead))
        except InfeasibleSchedule as failure:  # with routes or shifts, another may still succeed
            failures.append(failure)
    if not results:
        raise min(failures, key=lambda failure: len(failure.violations))
    best = min(results, key=lambda result: result.objective)
    return replace(best, seconds=sum(result.seconds for result in results))


def run(instance: Instance, method: str, solver: Solver, settings: Settings) -> Result:
    """Make one run with valid settings, and check its schedule."""
    began = time.perf_counter()
    outcome = solver(instance, settings)
    seconds = time.perf_counter() - began
    try:
        measures = measure(instance, outcome.schedule)
    except InfeasibleSchedule as error:
        raise InfeasibleSchedule(error.violations, f"the schedule of {method}") from None
    value = settings.objective.value(measures)
    bound = 0.0 if value == 0 else outcome.lower_bound
    if bound is not None and bound > value * (1 + ROUNDING):
        raise RuntimeError(f"{method} gave a lower bound of {bound}, above its own value, {value}")
    proven = bound is not None and bound >= value
    return Result(
        method=method,
        schedule=outcome.schedule,
        objective=value,
        makespan=measures.makespan,
        seconds=seconds,
        status="optimal" if proven else "feasible",
        lower_bound=value if proven else bound,
        best_pass=outcome.best_pass,
        measures=measures._asdict(),
        trace=outcome.trace,
        inherited=outcome.inherited,
        numbers=dict(outcome.numbers),
    )


class Run(NamedTuple):
    """One run of a study. If an own method failed, it has a `cause`, and no result or CPU time."""

    result: Result | None
    status: str
    seconds: float
    cpu_seconds: float | None
    cause: str | None = None


def load(method: str | OwnRule, instance: Instance | None = None) -> Solver:
    """Return a method's function with this shop's kernels loaded, so that no run pays for them."""
    if lookup(method).starts_from:
        load(lookup(method).starts_from, instance)
    if not isinstance(method, str):
        solver: Solver = method.load(instance)
        return solver
    module = import_module(lookup(method).module)
    if instance and hasattr(module, "kind_of"):
        return load_for(method, module.kind_of(instance))
    return load_for(method, Kind(extended=bool(instance and instance.features)))


@cache
def load_for(method: str, kind: Kind) -> Solver:
    """Load a method's kernels by running it on a trial shop, and return its function.

    Its module may have `kernel_groups(kind)`, which names kernels for other cores to compile
    meanwhile, and `warm_up(extended)`, which loads those that a trial run would not reach.
    """
    module, trial = import_module(lookup(method).module), trial_shop(kind)
    solver: Solver = getattr(module, method)
    groups = module.kernel_groups(kind) if hasattr(module, "kernel_groups") else ()
    with first_call(*groups):
        if hasattr(module, "warm_up"):
            module.warm_up(kind.extended)
        # Under a short limit, compiling one kernel would use up the time to reach the next. A
        # method that may refuse an extended shop says so of the user's own.
        with suppress(InputError):
            measure(trial, solver(trial, Settings(iterations=100, time_limit=1000.0)).schedule)
    return solver


def _validated(settings: Settings) -> Settings:
    """Check the settings, and return them in the plain types that kernels are compiled for."""
    iterations, time_limit = settings.iterations, settings.time_limit
    causes = {
        "window": number_fault(settings.window, 0, math.inf),
        "look_ahead": number_fault(settings.look_ahead, 1e-9, positive=True),
        "threshold": number_fault(settings.threshold, 1, whole=True),
        "max_passes": number_fault(settings.max_passes, 1, whole=True),
        "rules_wait": None if settings.rules_wait in (True, False) else "must be True or False",
        "seed": number_fault(settings.seed, 0, 2**63 - 1, whole=True),
        "threads": number_fault(settings.threads, 1, limits.THREADS, whole=True),
        "iterations": None if iterations is None else number_fault(iterations, 0, whole=True),
        "time_limit": None if time_limit is None else number_fault(time_limit, positive=True),
    }
    for name, cause in causes.items():
        if cause:
            raise InputError(f"{name} {cause}")
    return settings._replace(
        window=float(settings.window),
        look_ahead=float(settings.look_ahead),
        threshold=int(settings.threshold),
        max_passes=int(settings.max_passes),
        rules_wait=bool(settings.rules_wait),
        seed=int(settings.seed),
        threads=int(settings.threads),
        iterations=None if iterations is None else int(iterations),
        time_limit=None if time_limit is None else float(time_limit),
    )
