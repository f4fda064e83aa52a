"""Which of a researcher's files a stored run depends on.

A function depends on its own file, and on every Python file that an import statement leads to
from there. Imports are looked up in the researcher's folders alone, never among the installed
libraries. A file that changes `sys.path` or imports by a computed name cannot be followed, so the
folders that it names count as well. Anything else, such as data, is listed under `watch`.

Nothing here runs the researcher's code or reads `sys.path`, so every process gets the same answer.
"""

import ast
import hashlib
import os
import re
import site
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_CHANGES_PATH = re.compile(rb"\b(sys\.path|from sys import .*path|addsitedir)\b")
_IMPORTS_BY_NAME = re.compile(
    rb"\b(import_module|__import__|spec_from_file_location|run_path|run_module)\b"
)


def digest(files: Iterable[Path], words: Iterable[str] = ()) -> str:
    """Hash some words with the names and contents of files, wherever those lie."""
    hashes = [repr(list(words)).encode()]
    for path in files:
        with path.open("rb") as content:
            hashes.append(os.fsencode(path.name) + hashlib.file_digest(content, "sha256").digest())
    return hashlib.sha256(b"".join(sorted(hashes))).hexdigest()[:16]


def files_in(path: Path) -> list[Path]:
    """List a file, or those below a folder, without what Python and editors leave behind."""
    if not path.is_dir():
        return [path]
    kept = (p for p in path.iterdir() if p.name[0] not in ".#" and p.name[-1] != "~")
    return [file for each in sorted(kept) if each.name != "__pycache__" for file in files_in(each)]


def import_folders(path: Path) -> list[Path]:
    """List where a file finds its modules: beside it, above its package, and in the study."""
    top = path.resolve().parent
    while (top / "__init__.py").is_file() and top != top.parent:
        top = top.parent
    return list(dict.fromkeys([path.resolve().parent, top, Path.cwd()]))


def python_files(path: Path) -> set[Path]:
    """Find a file and all the researcher's files that it may import.

    In doubt a file counts, since one too many only repeats work.
    """
    found, folders = {path.resolve()}, {*import_folders(path), *_library_folders()}
    while True:
        for file in found:
            if _CHANGES_PATH.search(file.read_bytes()):
                folders |= {*file.parents[:3], *filter(Path.is_dir, _named_places(file))}
        imported = {other.resolve() for file in found for other in _imported(file, folders)}
        if imported <= found:
            return found
        found |= imported


def _imported(file: Path, folders: set[Path]) -> Iterator[Path]:
    """Yield the files that running this one may run directly."""
    yield from filter(Path.is_file, [folder / "__init__.py" for folder in file.parents[:2]])
    names = list(_import_statements(file))
    if _IMPORTS_BY_NAME.search(file.read_bytes()):
        names += [(0, text.lstrip(".")) for text in _strings(file)]
        for place in [file.parent, *_named_places(file)]:
            yield from place.glob("*.py") if place.is_dir() else [place]
    for dots, module in names:
        if dots:
            yield from _files_of(module, file.parents[min(dots, len(file.parents)) - 1])
        elif module.partition(".")[0] != "batchshop":
            yield from (other for folder in folders for other in _files_of(module, folder))


def _files_of(module: str, folder: Path) -> Iterator[Path]:
    """Yield the files that importing a.b.c runs: those of a, a.b and a.b.c. `a.*` is all of a."""
    for part in module.split("."):
        if part == "*":
            yield from folder.glob("*.py")
        elif part.isidentifier():
            folder /= part
            yield from filter(os.path.isfile, [folder.with_suffix(".py"), folder / "__init__.py"])


def _import_statements(file: Path) -> Iterator[tuple[int, str]]:
    """Yield each name that may be a module, with its count of leading dots."""
    for node in _syntax(file.read_bytes()):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}") for alias in node.names)


def _strings(file: Path) -> list[str]:
    values = (node.value for node in _syntax(file.read_bytes()) if isinstance(node, ast.Constant))
    return [v for v in values if isinstance(v, str) and 0 < len(v) < 200 and v.isprintable()]


def _named_places(file: Path) -> Iterator[Path]:
    """Yield the folders and Python files that the file's strings name."""
    for text in _strings(file):
        for base in [*file.parents[:3], Path.cwd()]:
            place = base / (text.rstrip(".") if text.strip("./") else text)
            if os.path.isdir(place) or (place.suffix == ".py" and os.path.isfile(place)):  # noqa: PTH112, PTH113
                yield place.resolve()


@cache
def _syntax(source: bytes) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # if the file is really imported, that names the fault
        return []


def _library_folders() -> list[Path]:
    """List the researcher's own libraries: PYTHONPATH, and those installed with `pip -e`."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    for packages in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        for listing in packages.glob("*.pth"):
            entries += os.fsdecode(listing.read_bytes()).splitlines()
    folders = [Path(entry).resolve() for entry in entries if os.path.isdir(entry)]  # noqa: PTH112
    standard = Path(os.__file__).resolve().parent
    return [
        folder
        for folder in folders
        if not folder.name.endswith("-packages") and not folder.is_relative_to(standard)
    ]
