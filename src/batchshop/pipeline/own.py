"""Researchers' own methods: plain functions from an instance to a schedule, in their own files."""

import ast
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchshop import sources
from batchshop.errors import InfeasibleSchedule, InputError, suggestion

if TYPE_CHECKING:
    from batchshop.methods.base import Solver

# A function receives each of these that it names as a parameter.
OFFERED = ("window", "look_ahead", "seed", "iterations", "time_limit")


def describe(target: str) -> tuple[tuple[str, ...], str]:
    """The settings that `file.py:function` reads, and its digest, without running it."""
    path, name = _split(target)
    try:
        tree = ast.parse(path.read_bytes(), str(path))
        digest = sources.digest(path.stem, root=path.parent)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    functions = {node.name: node.args for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name not in functions:
        hint = f"; {suggestion(name, functions)}" if functions else ""
        raise InputError(f"{path} defines no function {name!r}{hint}")
    parameters = [*functions[name].args, *functions[name].kwonlyargs]
    return _offered(parameter.arg for parameter in parameters), digest


def reads(function: Callable[..., Any]) -> tuple[str, ...]:
    return _offered(inspect.signature(function).parameters)


def load(target: str) -> Callable[..., Any]:
    """Import the function. Its file may import the modules that lie beside it."""
    path, name = _split(target)
    spec = spec_from_file_location(f"batchshop_own_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.append(str(path.parent.resolve()))
    try:
        # Not through the bytecode cache, which misses an edit of equal length within a second.
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {path} {_failure(error)}") from error
    function: Callable[..., Any] = getattr(module, name)
    return function


def as_solver(function: Callable[..., Any], names: Iterable[str]) -> "Solver":
    from batchshop.methods.base import Outcome
    from batchshop.problem.schedule import Schedule

    def solver(instance: Any, settings: Any) -> Outcome:
        given = {name: getattr(settings, name) for name in names}
        try:
            schedule = function(instance, **{k: v for k, v in given.items() if v is not None})
        except InfeasibleSchedule:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"it {_failure(error)}") from error
        if not isinstance(schedule, Schedule):
            raise InputError(f"it returned {type(schedule).__name__}, not a batchshop.Schedule")
        return Outcome(schedule)

    return solver


def _offered(parameters: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in parameters if name in OFFERED)


def _split(target: str) -> tuple[Path, str]:
    file, _, name = target.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"{target!r} must look like my_methods.py:my_function")
    if not Path(file).is_file():
        raise InputError(f"there is no file {file}")
    return Path(file), name


def _failure(error: BaseException) -> str:
    """What was raised, at the deepest line that is the researcher's own."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"raised {type(error).__name__}: {error}{where}"
