"""Run an own method on one instance after another: supervised, timed and checked."""

import logging
import textwrap
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

from batchshop.design.schema.own_methods import Declared
from batchshop.errors import InfeasibleSchedule, InputError, listing
from batchshop.methods import runner
from batchshop.methods.base import Settings
from batchshop.methods.formulas import Rule
from batchshop.methods.runner import Run
from batchshop.own import commands, functions
from batchshop.own.clock import Clock, Timed
from batchshop.own.describe import describe
from batchshop.own.failure import Failure
from batchshop.own.limits import Limits
from batchshop.own.loading import Function, load
from batchshop.own.worker import InProcess, Worker
from batchshop.problem.instance import Instance

_REMEDY = "To record a failed run and go on, set `on_failure: record` in the study."


class OwnMethod:
    """A function or a command with its variant's settings, to be used in a `with` block.

    `reads` names the settings that it gets. `digest` is the version of its code that the runs will
    be stored under. With `record`, a failed run is logged and returned, and not raised.
    """

    def __init__(
        self,
        name: str,
        declared: Declared | Function,
        reads: Iterable[str],
        settings: Mapping[str, Any],
        *,
        digest: str = "",
        record: bool = False,
    ) -> None:
        self._name, self._declared, self._digest, self._record = name, declared, digest, record
        self._reads, self._settings = tuple(reads), settings
        self._command = declared.get("command") if isinstance(declared, dict) else None
        self._clock = Clock()
        apart = not callable(declared) or record or "memory_limit" in settings
        self._host = (Worker if apart else InProcess)(self._prepare, self._clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._host.close()

    def run(self, instance_id: str, instance: Instance, settings: Settings) -> Run:
        """Make one run, and check its schedule here, out of the method's reach."""
        where, began = f"method {self._name}, instance {instance_id}", time.monotonic()
        try:
            timed = self._call(instance, settings)
            result = runner.run(instance, self._name, lambda *_: timed.value, settings)
        except InputError as error:  # it is not this run's fault, so it is never recorded
            raise InputError(f"method {self._name}: {error}") from error.__cause__
        except InfeasibleSchedule as error:
            failure = Failure("infeasible", violations=error.violations)
        except Failure as raised:
            failure = raised
        else:
            result = replace(result, seconds=timed.seconds)
            return Run(result, result.status, timed.seconds, timed.cpu_seconds)
        seconds = time.monotonic() - began
        return Run(None, failure.status, seconds, None, self._report(where, failure))

    def _call(self, instance: Instance, settings: Settings) -> Timed:
        limits = Limits(settings.time_limit, self._settings.get("memory_limit"))
        if not self._command:
            return self._host.call((instance, settings), limits)
        try:
            return commands.run_command(
                self._command,
                functions.arguments(self._reads, self._settings, settings),
                instance,
                settings.objective,
                lambda *arguments: self._host.call(arguments, limits),
            )
        finally:  # a program is read anew for each run
            _require_unedited(self._declared, self._digest)

    def _prepare(self) -> Callable[..., Any]:
        """Return what the host calls. In a worker, the researcher's file is imported only there."""
        if self._command:
            return commands.execute
        function = load_unedited(self._declared, self._digest)
        if isinstance(function, Rule):
            return functions.formula_as_solver(function.with_settings(self._settings).load())
        return functions.as_solver(function, self._reads, self._settings, self._clock.elapsed)

    def _report(self, where: str, failure: Failure) -> str:
        """Log what a failed run printed. Then log its cause and return it, or stop the study."""
        log = logging.getLogger("batchshop")
        if failure.output.strip():
            output = textwrap.indent(failure.output.rstrip(), "  | ")
            log.warning("%s: its output:\n%s", where, output)
        if self._record:
            cause = failure.cause or listing("its schedule", failure.violations)
            log.warning("%s", line := f"{where}: {failure.status}: {cause}")
            return line
        if failure.violations:
            raise _StoppedByInfeasibility(failure.violations, f"{where}: the schedule")
        raise InputError(f"{where}: {failure.cause}\n{_REMEDY}") from failure.__cause__


def load_unedited(declared: Declared | Function, digest: str) -> Function:
    """Return an own function or formula, if its code is still the version that `digest` names."""
    if callable(declared):
        return declared
    function = load(declared if isinstance(declared, str) else declared["function"])
    _require_unedited(declared, digest)
    return function


def _require_unedited(declared: Declared | Function, digest: str) -> None:
    """Refuse code that has changed, whose runs would be stored as those of the old code."""
    if digest and describe(declared).digest != digest:
        raise InputError("one of its files was edited during this run; run the study again")


class _StoppedByInfeasibility(InfeasibleSchedule):
    def __str__(self) -> str:
        return f"{super().__str__()}\n{_REMEDY}"
