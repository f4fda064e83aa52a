"""Call a researcher's Python function, as a method or as a generator of instances."""

import math
import traceback
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from numbers import Real
from typing import TYPE_CHECKING, Any

from batchshop.design.columns import FREE_FOR_OWN_NUMBERS, RUN_COLUMNS, column_fault
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.methods.base import Outcome, Settings, Solver
from batchshop.own.failure import Failure, what_was_raised
from batchshop.own.loading import Function, load, loaded_files, own_code
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule

if TYPE_CHECKING:
    from batchshop.design.generator import OwnGenerator

# These change from run to run, so they come from a run's Settings and not from its variant.
_OF_THE_RUN = ("window", "look_ahead", "seed", "time_limit", "rules_wait")


def arguments(reads: Iterable[str], variant: Mapping[str, Any], run: Settings) -> dict[str, Any]:
    """Collect the values of the settings that an own method reads, for one run."""
    offered = deepcopy(dict(variant))  # a function may change a list that it is given
    offered |= {name: getattr(run, name) for name in _OF_THE_RUN}
    offered["objective"] = run.objective.weights()
    return {name: offered[name] for name in reads if offered.get(name) is not None}


def as_solver(
    function: Function,
    reads: Iterable[str],
    variant: Mapping[str, Any],
    elapsed: Callable[[], float],
) -> Solver:
    """Wrap a function as a method, which raises a Failure if the function gives no schedule.

    The function gets the settings that it `reads`. `elapsed` tells the time for its trace.
    """
    reads = tuple(reads)

    def solver(instance: Instance, settings: Settings) -> Outcome:
        points: list[tuple[float, float]] = []

        def trace(value: float) -> None:
            value = _finite(value, "the value given to trace")
            if not points or value < points[-1][1]:
                points.append((elapsed(), value))

        given = arguments(reads, variant, settings) | ({"trace": trace} if "trace" in reads else {})
        try:
            with own_code():
                returned = function(instance, **given)
        except InfeasibleSchedule as error:
            raise Failure("infeasible", violations=error.violations) from None
        except (Exception, SystemExit) as error:
            cause = f"it {what_was_raised(error, loaded_files)}"
            raise Failure("crashed", cause, traceback.format_exc()) from error
        try:
            schedule, numbers = _schedule_and_numbers(returned)
        except InputError as error:
            raise Failure("no_schedule", str(error)) from None
        return Outcome(schedule, trace=tuple(points), numbers=numbers)

    return solver


def formula_as_solver(formula: Solver) -> Solver:
    """Wrap a priority formula as a method, which raises a Failure if it gives a bad value."""

    def solver(instance: Instance, settings: Settings) -> Outcome:
        try:
            return formula(instance, settings)._replace(numbers={})  # so that it can be pickled
        except InputError as error:
            raise Failure("crashed", str(error)) from None

    return solver


def as_generator(generator: str | Function) -> "OwnGenerator":
    """Wrap a function, or `file.py:function`, as a generator of instances."""
    function = load(generator) if isinstance(generator, str) else generator

    def draw(rng: Any, levels: Mapping[str, Any]) -> Instance:
        try:
            with own_code():
                instance = function(rng, **levels)
        except (Exception, SystemExit) as error:
            raise InputError(f"it {what_was_raised(error, loaded_files)}") from error
        if not isinstance(instance, Instance):
            raise InputError(f"it returned {type(instance).__name__}, not a batchshop.Instance")
        return instance

    return draw


def _schedule_and_numbers(returned: Any) -> tuple[Schedule, dict[str, float]]:
    """Take apart what a method returned: a schedule, alone or with a map of numbers."""
    pair = type(returned) is tuple and len(returned) == 2
    schedule, numbers = returned if pair else (returned, {})
    if not isinstance(schedule, Schedule):
        raise InputError(f"it returned {type(schedule).__name__}, not a batchshop.Schedule")
    if not isinstance(numbers, Mapping):
        example = "as in: return schedule, {'moves': 12}"
        raise InputError(f"beside its schedule it returned {numbers!r:.60}; name it, {example}")
    for name in numbers:
        if name not in FREE_FOR_OWN_NUMBERS and (cause := column_fault(name, RUN_COLUMNS)):
            raise InputError(f"it returned a number called {name!r:.60}: {cause}")
    # A subclass of the researcher's could not be sent from the worker to its parent.
    plain = Schedule(schedule.instance, schedule.start, schedule.machine)
    return plain, {name: _finite(n, f"its number {name!r}") for name, n in numbers.items()}


def _finite(value: Any, subject: str) -> float:
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{subject} must be a finite number, not {value!r:.60}")
    return float(value)
