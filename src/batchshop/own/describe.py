"""Learn an own method's settings and the version of its code, without running it."""

import ast
import inspect
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from batchshop.design.schema.own_methods import FILES, Declared, placeholders
from batchshop.design.schema.settings import LIMITS, Signature
from batchshop.errors import InputError, suggestion
from batchshop.methods.registry import OwnRule
from batchshop.own import watch
from batchshop.own.loading import Function, load, split_target

_BUILT_IN_METHODS = Path(__file__).parents[1] / "methods"
_SOURCE_SUFFIXES = (".py", ".sh", ".jl", ".r", ".m", ".js", ".rb", ".pl", ".jar", ".java", ".mzn")
_CALLS_BUILT_IN = re.compile(rb"\b(solve|decode|evaluate|rule)\b")


class Description(NamedTuple):
    """`digest` changes with the code. It is empty for a function in memory, which has no file."""

    signature: Signature
    digest: str
    kind: Literal["function", "command", "formula"] = "function"


def describe(method: Declared | Function) -> Description:
    """Describe an entry of `own_methods`, or a function in memory."""
    if isinstance(method, OwnRule):
        return Description(_signature_of_formula(method), "", "formula")
    if callable(method):
        return Description(_signature_in_memory(method), "")
    if isinstance(method, str):
        return _describe_file(method, [])
    listed = _watched(method.get("watch", []))
    if "command" in method:
        return _describe_command(method["command"], listed)
    return _describe_file(method["function"], listed)


def describe_generator(generator: str | Function, factors: Iterable[str]) -> str:
    """Return a generator's digest, if it takes these factors and needs no others."""
    takes, digest, _ = describe(generator)
    factors = list(factors)
    for name in factors:
        if name not in takes.names and not takes.open:
            hint = suggestion(name, takes.names) if takes.names else "it takes none after rng"
            raise InputError(f"factors.{name}: the generator has no such parameter; {hint}")
    for name in takes.required:
        if name not in factors:
            raise InputError(f"factors.{name}: is missing, and the generator needs it")
    return digest


def _watched(names: Iterable[str]) -> list[Path]:
    for name in names:
        if not os.path.exists(name):  # noqa: PTH110 (unlike Path's, it takes any text)
            raise InputError(f"watch: there is no file {name}")
    return [file for name in names for file in watch.files_in(Path(name)) if file.is_file()]


def _describe_command(words: Sequence[str], listed: list[Path]) -> Description:
    """Describe a command, which watches its code and the files that are `listed`."""
    program = words[0]
    if not placeholders([program]) and not shutil.which(program):
        if os.path.isfile(program):  # noqa: PTH113
            remedy = "make it executable (chmod +x)" if "/" in program else f"write ./{program}"
            raise InputError(f"the program {program} cannot be run; {remedy}")
        raise InputError(f"there is no program {program}")
    names = tuple(name for name in placeholders(words) if name not in FILES)
    digest = watch.digest({file.resolve() for file in [*_code_of(words), *listed]}, words)
    return Description(Signature(names, required=names, limits=LIMITS), digest, "command")


def _code_of(words: Sequence[str]) -> Iterator[Path]:
    """Yield a command's program if that lies in the study, and the scripts that it names.

    A script is the word after an installed program, a module after -m, or any source file. Other
    files are not watched, since the program may write to them.
    """
    in_the_study = "/" in words[0] and not Path(words[0]).is_absolute()
    stems = [name.replace(".", "/") for flag, name in pairwise(words) if flag == "-m"]
    modules = [stem + end for stem in stems for end in (".py", "/__main__.py")]
    sources = [word for word in words if word.lower().endswith(_SOURCE_SUFFIXES)]
    for name in [words[: 1 if in_the_study else 2][-1], *modules, *sources]:
        if os.path.isfile(name):  # noqa: PTH113
            yield from watch.python_files(Path(name)) if name.endswith(".py") else [Path(name)]


def _describe_file(target: str, listed: list[Path]) -> Description:
    path, name = split_target(target)
    try:
        tree = ast.parse(path.read_bytes(), str(path))
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    files = watch.python_files(path)
    if any(_CALLS_BUILT_IN.search(file.read_bytes()) for file in files):
        files |= set(_BUILT_IN_METHODS.rglob("*.py"))
    digest = watch.digest([*files, *listed], [name])
    if _may_be_a_formula(tree, name) and isinstance(formula := load(target), OwnRule):
        return Description(_signature_of_formula(formula), digest, "formula")
    if name not in functions and name in _assigned_or_imported(tree):
        return describe(load(target))._replace(digest=digest)
    if name not in functions:
        hint = f"; {suggestion(name, functions)}" if functions else ""
        raise InputError(f"{path} defines no function {name!r}{hint}")
    return Description(_signature_in_source(functions[name].args), digest)


def _assigned_or_imported(tree: ast.Module) -> Iterator[str]:
    """Yield the names that a file binds without `def`, which only an import of it can describe."""
    for node in tree.body:
        if isinstance(node, ast.Assign):
            yield from map(ast.unparse, node.targets)
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.asname or alias.name for alias in node.names)


def _may_be_a_formula(tree: ast.Module, name: str) -> bool:
    """Tell whether a file mentions `rule`, and decorates or assigns the name.

    The file is then imported here, since a formula's settings follow from its compiled form.
    """
    for node in tree.body:
        decorated = isinstance(node, ast.FunctionDef) and node.name == name and node.decorator_list
        assigned = isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets)
        if decorated or assigned:
            return bool(re.search(r"\brule\b", ast.unparse(tree)))
    return False


def _signature_of_formula(formula: OwnRule) -> Signature:
    """Return the dispatcher's settings that a formula reads, and its own parameters."""
    required = tuple(name for name, value in formula.parameters.items() if value is None)
    return Signature((*formula.reads, *formula.parameters), required)


def _signature_in_source(found: ast.arguments) -> Signature:
    """Read the parameters after the first, which is the instance."""
    ordered = [*found.posonlyargs, *found.args]
    defaults = [*[None] * (len(ordered) - len(found.defaults)), *found.defaults, *found.kw_defaults]
    pairs = list(zip([*ordered, *found.kwonlyargs], defaults, strict=True))[bool(ordered) :]
    return Signature(
        names=tuple(each.arg for each, _ in pairs),
        required=tuple(each.arg for each, default in pairs if default is None),
        open=found.kwarg is not None,
        preset=tuple(each.arg for each, d in pairs if d and getattr(d, "value", d) is not None),
        limits=LIMITS,
    )


def _signature_in_memory(function: Function) -> Signature:
    every = list(inspect.signature(function).parameters.values())
    named = [p for p in every[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return Signature(
        names=tuple(p.name for p in named),
        required=tuple(p.name for p in named if p.default is p.empty),
        open=any(p.kind is p.VAR_KEYWORD for p in every),
        preset=tuple(p.name for p in named if p.default is not p.empty and p.default is not None),
        limits=LIMITS,
    )
