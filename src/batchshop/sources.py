"""Fingerprints of source code. Neither Numba nor Snakemake sees a change in an imported file."""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent

# Calls that load code by a name or a path.
_LOADERS = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}

# An import statement, as the formatter lays out those of this package.
_IMPORT = re.compile(rb"^ *(from [\w.]+ import (?:\([^)]*\)|.*)|import .*)", re.MULTILINE)


class _Uses(NamedTuple):
    """What a file may import. Each name comes with its count of leading dots."""

    imports: tuple[tuple[int, str], ...]
    texts: tuple[str, ...]  # short strings, which may name a module, a file or a folder
    loads: bool  # it calls one of _LOADERS
    extends_path: bool


def digest(*modules: str, within: tuple[str, ...] = ("",), root: Path = ROOT) -> str:
    """Hash modules under `root`, and all that they import from the packages named by `within`."""
    files: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in files and (path := _locate(name, root)):
            files[name] = path
            package = path.relative_to(root).parts[:-1]
            for dots, other in _imports_of_ours(path.read_bytes()):
                above = package[: len(package) + 1 - dots] if dots else ()
                if (other := ".".join([*above, other]).rstrip(".")).startswith(within):
                    waiting.append(other)
    return fingerprint(files[name] for name in sorted(files))


def fingerprint(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()[:16]


def homes(path: Path) -> list[Path]:
    """Where a user's file finds its own modules: beside it, above its package, and here."""
    top = path.resolve().parent
    while (top / "__init__.py").is_file() and top != top.parent:
        top = top.parent
    return list(dict.fromkeys([path.resolve().parent, top, Path.cwd()]))


def reached(path: Path) -> list[Path]:
    """A user's file and every file of theirs that it may import, but no installed library's.

    In doubt a file counts, since one too many only repeats work. The order does not depend on
    where the folder lies.
    """
    roots = [*homes(path), *_own_search_path()]
    found: dict[Path, None] = {}
    known = -1
    while known < len(roots):  # a file that extends sys.path may do so for those before it
        known, found = len(roots), {}
        waiting = [path.resolve()]
        while waiting:
            if (file := waiting.pop()) not in found:
                found[file] = None
                roots += [folder for folder in _added_folders(file) if folder not in roots]
                waiting += [other.resolve() for other in _neighbours(file, roots)]
    return list(found)


def _neighbours(file: Path, roots: list[Path]) -> Iterator[Path]:
    try:
        uses = _uses(file)
    except SyntaxError:  # if the file is really imported, that names the fault
        return
    inits = [file.with_name("__init__.py"), file.parent.parent / "__init__.py"]
    yield from filter(os.path.isfile, inits)
    named = [(0, text.lstrip(".")) for text in uses.texts] if uses.loads else []
    for dots, name in [*uses.imports, *named]:
        if dots:
            yield from _along(name, file.parents[min(dots, len(file.parents)) - 1])
        elif name.partition(".")[0] != "batchshop":
            yield from (other for root in roots for other in _along(name, root))
    if uses.loads:
        yield from sorted(file.parent.glob("*.py"))
        for place in _named_places(file):
            yield from sorted(place.glob("*.py")) if place.is_dir() else [place]


def _along(module: str, root: Path) -> Iterator[Path]:
    """The files that importing a.b.c runs: those of a, a.b and a.b.c. `a.*` is all of a."""
    for part in module.split("."):
        if part == "*":
            yield from sorted(root.glob("*.py"))
        elif part.isidentifier():
            root /= part
            yield from filter(os.path.isfile, [root.with_suffix(".py"), root / "__init__.py"])


def _added_folders(file: Path) -> list[Path]:
    try:
        if not _uses(file).extends_path:
            return []
    except SyntaxError:
        return []
    return [*file.parents[:3], *(place for place in _named_places(file) if place.is_dir())]


def _named_places(file: Path) -> Iterator[Path]:
    """The folders and Python files that the file's strings name."""
    for text in _uses(file).texts:
        for base in [*file.parents[:3], Path.cwd()]:
            place = base / text.rstrip(".") if text.strip("./") else base / text
            with suppress(OSError):  # any text may come here, and be too long for a name
                if place.is_dir() or (place.suffix == ".py" and place.is_file()):
                    yield place.resolve()


def _own_search_path() -> list[Path]:
    """PYTHONPATH and editable installations."""
    folders = [Path(entry).resolve() for entry in sys.path if entry]
    library = Path(os.__file__).resolve().parent
    return [
        folder
        for folder in folders
        if not folder.is_relative_to(library) and not folder.name.endswith("-packages")
    ]


def _locate(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((p for p in (Path(f"{stem}.py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _imports_of_ours(source: bytes) -> tuple[tuple[int, str], ...]:
    """Parsing our files whole would add a second to every start of the workflow."""
    imports: list[tuple[int, str]] = []
    for statement in _IMPORT.findall(source):
        with suppress(SyntaxError):  # a line of a docstring
            imports += _uses_of(statement, "").imports
    return tuple(imports)


def _uses(path: Path) -> _Uses:
    return _uses_of(path.read_bytes(), str(path))


@cache
def _uses_of(source: bytes, filename: str) -> _Uses:
    imports, texts, words = [], [], set()
    for node in ast.walk(ast.parse(source, filename)):
        if isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            members = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
            imports += [(node.level, name) for name in (node.module or "", *members)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            if 0 < len(node.value) < 200 and node.value.isprintable():
                texts.append(node.value)
        elif isinstance(node, ast.Attribute):
            words |= {node.attr, f"{getattr(node.value, 'id', '')}.{node.attr}"}
        elif isinstance(node, ast.Name):
            words.add(node.id)
    extends_path = bool({"sys.path", "addsitedir"} & words) or (0, "sys.path") in imports
    return _Uses(tuple(imports), tuple(texts), bool(_LOADERS & words), extends_path)
