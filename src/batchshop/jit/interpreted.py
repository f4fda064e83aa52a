"""Kernels as plain Python, for a debugger or a coverage tool: NUMBA_DISABLE_JIT=1."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """As in compiled code, integers wrap around and a division by zero is no error."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        given = {name: with_attributes(value) for name, value in keywords.items()}
        with np.errstate(all="ignore"):
            return with_attributes(function(*map(with_attributes, args), **given))

    return call


def with_attributes(value: Any) -> Any:
    """The same data, whose records give their fields as attributes, as they do when compiled."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(_Records)
    if isinstance(value, tuple):
        items = map(with_attributes, value)
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    return value


class _Records(np.ndarray):
    """NumPy's own `recarray` hides a field whose name is also an attribute, such as `size`."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return _Record(item) if isinstance(item, np.void) else item

    def __setitem__(self, index: Any, item: Any) -> None:
        super().__setitem__(index, item._row if isinstance(item, _Record) else item)


class _Record:
    __slots__ = ("_row",)
    _row: np.void

    def __init__(self, row: np.void) -> None:
        object.__setattr__(self, "_row", row)

    def __getitem__(self, name: str) -> Any:
        value = self._row[name]
        # Compiled arithmetic widens small integers; NumPy's would overflow.
        return np.int64(value) if isinstance(value, np.signedinteger) else value

    def __setitem__(self, name: str, value: Any) -> None:
        self._row[name] = value

    __getattr__ = __getitem__
    __setattr__ = __setitem__
