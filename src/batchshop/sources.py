"""Fingerprints of source code. Neither Numba nor Snakemake sees a change in an imported file."""

import ast
import hashlib
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent


def digest(*modules: str, within: tuple[str, ...] = ("",), root: Path = ROOT) -> str:
    """Hash modules under `root`, and all that they import from the packages named by `within`."""
    files: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in files and (path := _locate(name, root)):
            files[name] = path
            waiting += [other for other in _imports(path) if other.startswith(within)]
    text = b"\0".join(files[name].read_bytes() for name in sorted(files))
    return hashlib.sha256(text).hexdigest()[:16]


def _locate(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((p for p in (Path(f"{stem}.py"), stem / "__init__.py") if p.is_file()), None)


def _imports(path: Path) -> tuple[str, ...]:
    return _imports_of(path.read_bytes(), str(path))


@cache
def _imports_of(source: bytes, filename: str) -> tuple[str, ...]:
    names = []
    for node in ast.walk(ast.parse(source, filename)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return tuple(names)
