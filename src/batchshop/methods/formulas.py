"""`batchshop.rule`: a researcher's priority formula, compiled into the dispatcher."""

import inspect
import linecache
import random
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from functools import cached_property, partial
from types import CodeType, FunctionType
from typing import Any, overload

import numpy as np

from batchshop.arrays import Floats
from batchshop.errors import InputError, suggestion
from batchshop.jit.fingerprint import fingerprint, functions_used, globals_read
from batchshop.jit.formulas import CANNOT_COMPILE, address_of
from batchshop.methods import rules
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.formula import JobView, Moment
from batchshop.methods.dispatch.state import FORMULA, Policy
from batchshop.methods.runner import load
from batchshop.problem.instance import Instance
from batchshop.problem.shop import NONE
from batchshop.problem.values import number_fault

# These keywords of `solve` could never reach a parameter of the same name.
TAKEN_NAMES = frozenset((*Settings._fields, "instance", "method", "keep", "now")) - {
    "start", "start_window", "watch",
}  # fmt: skip

_GENERATORS = (random.Random, np.random.RandomState)

# The address of each formula that this process has compiled, by its fingerprint.
_ADDRESSES: dict[str, int] = {}


class Rule:
    """A priority formula as a method. `rule` makes one.

    Attributes
    ----------
    name, function, iterative
        The formula's name, the Python function, and whether it is run in several passes.
    parameters
        The value of each further parameter, or None for one that has yet to be given.
    """

    def __init__(self, function: Callable[..., Any], iterative: bool) -> None:
        if not isinstance(function, FunctionType):
            raise InputError(f"rule: expected a function of (job, at), not {function!r:.60}")
        self.name, self.function, self.iterative = function.__name__, function, iterative
        self.__name__, self.__doc__ = function.__name__, function.__doc__
        self.parameters = _parameters_of(function)
        self._fingerprint = ""

    @property
    def reads(self) -> tuple[str, ...]:
        """The settings that make a difference to it, as the registry lists them for our methods."""
        look_ahead = ("look_ahead",) if "look_ahead" in self._names else ()
        return ("window", *look_ahead, "threshold", *(("max_passes",) if self.iterative else ()))

    @cached_property
    def _names(self) -> set[str]:
        """The attributes and globals that the formula and its helpers use.

        They are looked up on first use, since a helper may be defined below the formula.
        """
        return {name for each in functions_used(self.function) for name in _names_in(each.__code__)}

    def with_parameters(self, /, **numbers: Any) -> "Rule":
        """Return the same rule with these values of its parameters."""
        for name, value in numbers.items():
            if name not in self.parameters:
                hint = suggestion(name, self.parameters)
                raise InputError(f"rule {self.name} has no parameter {name!r}; {hint}")
            if cause := _parameter_fault(value):
                raise InputError(f"rule {self.name}: {name} {cause}")
        changed = copy(self)
        changed.parameters = self.parameters | {name: float(v) for name, v in numbers.items()}
        return changed

    def with_settings(self, settings: Mapping[str, Any]) -> "Rule":
        """Return the same rule with those of a variant's settings that are its parameters."""
        return self.with_parameters(**{n: settings[n] for n in self.parameters if n in settings})

    def load(self, instance: Instance | None = None) -> "Rule":
        """Compile the formula and the dispatcher for a shop's kind, so that no run pays for it."""
        self._compile()
        load("batc", instance)
        return self

    def __call__(self, instance: Instance, settings: Settings) -> Outcome:
        """Schedule an instance by this rule, as any method does."""
        policy, values = self.policy(settings), self.values()
        with self.blamed():
            state, _ = rules.dispatch(instance, policy, settings.objective, parameters=values)
        operation, index = state.run["bad_operation"][0], state.run["bad_index"][0]
        if operation != NONE:
            row = instance.shop.operations
            raise InputError(
                f"rule {self.name} gave {index:.6g} for job "
                f"{instance.job_ids[row['job'][operation]]!r} at stage "
                f"{row['stage'][operation] + 1}; a priority must be a number, 0 or more"
            )
        return rules.outcome_of(instance, state, self.iterative)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Surround a run of the dispatcher, to name this rule if the formula raises an error."""
        try:
            yield
        except Exception as error:
            raise InputError(f"rule {self.name} raised {type(error).__name__}: {error}") from error

    def policy(self, settings: Settings) -> Policy:
        """Return BATC's policy, with the formula in place of equation 6.3."""
        if self._fingerprint not in _ADDRESSES:
            self._compile()
        return rules.policy_of("iterative_batc" if self.iterative else "batc", settings)._replace(
            ranked_by=FORMULA,
            formula=_ADDRESSES[self._fingerprint],
            charges_setup="setup" not in self._names,
        )

    def values(self) -> Floats:
        """Return the parameters' values, in the formula's order."""
        for name, value in self.parameters.items():
            if value is None:
                raise InputError(f"rule {self.name} needs a value for its parameter {name}")
        return np.array(list(self.parameters.values()), np.float64)

    def _compile(self) -> None:
        """Compile the formula, unless that was done for the same code and global values."""
        self._fingerprint = fingerprint(self.function, ())
        if self._fingerprint in _ADDRESSES:
            return
        if _draws_random_numbers(self.function):
            raise InputError(
                f"rule {self.name} draws random numbers, which no seed could repeat; write it as a "
                "function that takes `seed` and calls batchshop.decode"
            )
        job, at = JobView._make([0.0] * len(JobView._fields)), Moment(0.0, 0.0, 0.0, 0.0, 0.0, 0)
        try:
            address = address_of(self.function, job, at, np.zeros(len(self.parameters)))
        except CANNOT_COMPILE as error:
            raise InputError(_explain(self.function, str(error))) from None
        _ADDRESSES[self._fingerprint] = address

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<rule {self.name}>"


@overload
def rule(function: Callable[..., Any], *, iterative: bool = False) -> Rule: ...
@overload
def rule(*, iterative: bool = False) -> Callable[[Callable[..., Any]], Rule]: ...
def rule(function: Callable[..., Any] | None = None, *, iterative: bool = False) -> Any:
    """Turn a priority formula into a method for `solve` and for studies.

    The formula takes the place of the ATC index (equation 6.3) in BATC, on every kind of shop. It
    is compiled by Numba, so it may use arithmetic, branches, loops, `math` and `numba.njit`
    functions. Batches are charged for their setups as in BATC, unless it reads `at.setup` itself.

    Parameters
    ----------
    function
        ``formula(job, at, ...)`` gives a priority of 0 or more, and the higher goes first. `job`
        has `weight`, `size`, `release`, `ready` (its arrival here), `time` and `due` (at this
        step), `final_due` and `remaining` (its time from this step on). `at` has `now`, `start`
        (when the batch would start), `mean_time`, `look_ahead`, `setup` and `stage` (from 1).
        Further parameters are numbers, which `solve` takes as keywords.
    iterative
        Whether to repeat the run with revised stage due dates, as Iterative BATC does.

    Returns
    -------
    Rule
        What `solve` takes as its `method`.

    Raises
    ------
    InputError
        If the function's parameters do not suit. When the rule is run: if it cannot be compiled,
        with the line at fault; if it gives a negative or NaN value, with the job; or if it raises
        an error or draws random numbers.

    Examples
    --------
    >>> import batchshop
    >>> @batchshop.rule
    ... def heaviest(job, at, power=1.0):
    ...     return job.weight**power
    >>> jobs = [("light", "A", 0, 2, 1), ("heavy", "A", 0, 2, 5)]
    >>> instance = batchshop.Instance([(1, 1)], {"A": [2]}, jobs)
    >>> batchshop.solve(instance, method=heaviest, power=2).objective
    2.0
    """
    if function is None:
        return partial(Rule, iterative=bool(iterative))
    return Rule(function, bool(iterative))


def _parameters_of(function: FunctionType) -> dict[str, float | None]:
    """Return the default of each parameter after `job` and `at`, or None where it has none."""
    given, name = list(inspect.signature(function).parameters.values()), function.__name__
    if len(given) < 2 or any(
        each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in given
    ):
        raise InputError(f"rule {name} must take (job, at), and then only numbers by name")
    for each in given[2:]:
        if each.name in TAKEN_NAMES:
            hint = "read at.look_ahead" if each.name == "look_ahead" else "give it another name"
            raise InputError(f"rule {name}: the parameter {each.name} is one of solve's; {hint}")
        if each.default is not each.empty and (cause := _parameter_fault(each.default)):
            raise InputError(f"rule {name}: the default of {each.name} {cause}")
    return {
        each.name: None if each.default is each.empty else float(each.default) for each in given[2:]
    }


def _parameter_fault(value: Any) -> str | None:
    """Return why a value cannot be a parameter, or None. True and False count as 1 and 0."""
    return None if isinstance(value, bool) else number_fault(value, -np.inf, np.inf)


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the attributes and globals that some code names."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _draws_random_numbers(function: FunctionType) -> bool:
    """Tell whether a formula uses `random` or `numpy.random`."""
    for each in functions_used(function):
        cells = (cell.cell_contents for cell in each.__closure__ or ())
        for value in (*globals_read(each.__code__, each.__globals__), *cells):
            owner = getattr(value, "__self__", value)
            if owner is random or owner is np.random or isinstance(owner, _GENERATORS):
                return True
    return False


def _explain(function: FunctionType, report: str) -> str:
    """Shorten Numba's report to its cause and the user's own line."""
    file, line = function.__code__.co_filename, function.__code__.co_firstlineno
    short_name = re.escape(file.replace("\\", "/").rsplit("/", 1)[-1])
    if found := re.search(rf'{short_name}(?:", line | \()(\d+)', report):
        line = int(found[1])
    lines = re.sub(r"\x1b\[\d*m", "", report).splitlines()
    cause = next((each for each in lines if each.strip() and not each.startswith("Failed in")), "")
    if unknown := re.match(r"Unknown attribute '(\w+)' of type (JobView|Moment)", cause):
        owner, view = ("job", JobView) if unknown[2] == "JobView" else ("at", Moment)
        cause = f"`{owner}` has no {unknown[1]!r}; {suggestion(unknown[1], view._fields)}"
    elif untyped := re.match(r"Untyped global name '(\w+)'", cause):
        cause = f"{untyped[1]} is not a number, an array or a function under @numba.njit"
    elif call := re.search(r">>> (.+)", report):
        returned = call[1].startswith("float(") and not found
        cause = "it must return a number on every path" if returned else f"Numba has no {call[1]}"
    source = linecache.getline(file, line, function.__globals__).strip()
    message = f"rule {function.__name__} cannot be compiled: {cause.split('. Raised')[0]:.200}"
    return f"{message}\n  {file}, line {line}" + (f": {source}" if source else "")
