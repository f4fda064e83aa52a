"""Compiled kernels, and where they are cached."""

import getpass
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from platformdirs import user_cache_path

from batchshop import sources

F = TypeVar("F", bound=Callable[..., Any])


class _Locator(UserProvidedCacheLocator):
    """Finds a kernel by its source, so that every installation of that source shares it."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self.folder = _folder(function.__module__) / function.__module__

    def get_cache_path(self) -> str:
        return str(self.folder)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


def kernel(function: F) -> F:
    """Compile a function over arrays with Numba, and cache it on disk."""
    usual = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        compiler = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=True)
        return cast(F, compiler(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual


def inner(function: F) -> F:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It runs without reference counting, which would otherwise cost more than a short body does.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
    return cast(F, numba.njit(function, error_model="numpy", no_cfunc_wrapper=True, **options))


@contextmanager
def first_call(module: str) -> Iterator[None]:
    """Guard the call that compiles a module's kernels: one process compiles, the others wait."""
    done = _folder(module) / "compiled"
    if done.exists():
        yield
        return
    from filelock import FileLock

    logging.getLogger("batchshop").info("Compiling kernels; later runs start at once.")
    with FileLock(_cache_root() / "lock"):
        yield
        done.parent.mkdir(parents=True, exist_ok=True)
        done.touch()


@cache
def _folder(module: str) -> Path:
    """Numba watches only a kernel's own file, so the name covers the files that it calls into."""
    package = ".".join(module.split(".")[:2])
    digest = sources.digest(module, __name__, within=(package,))
    return _cache_root() / f"{digest}-{sys.implementation.cache_tag}-{numba.__version__}"


@cache
def _cache_root() -> Path:
    """The first writable place, never inside the installation, which may be read-only."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        mine = not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
        if mine and os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="batchshop-"))


def _cache_candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "batchshop"
    yield user_cache_path("batchshop")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    yield Path(tempfile.gettempdir()) / f"batchshop-{user}"
