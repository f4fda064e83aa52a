"""Digests of the settings, code and files that results depend on.

Snakemake does not see a change in a module that a job imports. So the key of each job covers a
digest of that code, and the job checks the digest again before it stores anything.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from batchshop.errors import InputError
from batchshop.methods.registry import METHODS
from batchshop.own.watch import files_in

PACKAGE = Path(__file__).parent.parent

_ANALYSIS = ("pipeline/steps/analyse.py", "analysis", "report")
# The files and folders of the package that decide what each rule writes. `solve` has `of_method`.
SOURCES = {
    "generate": (
        *("pipeline/steps/generate.py", "pipeline/folder.py", "pipeline/references.py"),
        *("pipeline/storage", "design", "draws.py", "problem", "io"),
    ),
    "collect": ("pipeline/steps/collect.py", "pipeline/schedules.py", "pipeline/storage"),
    "tables": _ANALYSIS,
    "anova": _ANALYSIS,
    "statistics": _ANALYSIS,
    "figures": (*_ANALYSIS, "plots", "planning"),
    "report": ("report",),
}
# The code that calls an own method, and checks and measures what it returns.
_AROUND_OWN = ("own", "problem", "methods/runner.py", "pipeline/running.py")
# `from batchshop.a import b, c`, which is how the modules of the package import each other.
_IMPORT = re.compile(r"^ *from batchshop([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def fingerprint(*parts: Any) -> str:
    """Return a digest of plain data. The order of a map counts."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def of_rule(rule: str) -> str:
    """Return a digest of the code behind a rule."""
    files = [PACKAGE / name for name in SOURCES[rule]]
    return of_files([*files, *(imported(["analysis.best"]) if rule == "collect" else [])])


def of_method(method: str) -> str:
    """Return a digest of our code that a method runs: for a built-in one, all that it imports."""
    if method not in METHODS:
        return of_files(PACKAGE / name for name in _AROUND_OWN)
    methods = (method, METHODS[method].starts_from or method)
    modules = [METHODS[each].module.removeprefix("batchshop.") for each in methods]
    files = imported([*modules, "methods.runner", "methods.bulk"])
    return of_files([*files, PACKAGE / "pipeline/running.py"])


def require_unchanged(subject: str, expected: str, found: str) -> None:
    """Refuse to store the work of new code or data under the key of the old."""
    if found != expected:
        raise InputError(
            f"{subject} changed during this run, so nothing was stored. "
            "Run snakemake again, or restart Python."
        )


def require_rule_unchanged(rule: str, sources: Mapping[str, str]) -> None:
    """Refuse to store a rule's work if its code has changed since the run began."""
    require_unchanged(f"The source of rule {rule}", sources[rule], of_rule(rule))


def imported(modules: Iterable[str]) -> list[Path]:
    """Return the files of modules such as `methods.batc`, and of all of ours that they import."""
    files: set[Path] = set()
    waiting, seen = set(modules), set()
    while waiting:
        seen.add(name := waiting.pop())
        stem = PACKAGE.joinpath(*name.split("."))
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if stem != PACKAGE and path not in files and path.is_file():
                files.add(path)
                for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
                    inside = (f"{module}.{n}" for n in re.findall(r"\b[a-z]\w*", names))
                    waiting |= {module, *inside} - seen
    return sorted(files)


def of_files(paths: Iterable[Path]) -> str:
    """Return a digest of the names and contents of files and whole folders, wherever they lie."""
    digest = hashlib.sha256()
    for path in paths:
        for file in files_in(path):
            with file.open("rb") as content:
                name = file.relative_to(path.parent).as_posix().encode(errors="surrogateescape")
                digest.update(name + hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()[:16]
