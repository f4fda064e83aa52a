"""A digest of all that a kernel's machine code is made from.

Numba watches only a kernel's own file, and misses a change in a function that it calls, a constant
that it reads or the fields of a record. This follows the names that the code uses, so that any such
change compiles the kernel again, and an edit elsewhere in those files does not.
"""

import dis
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types


def fingerprint(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Return the digest of a kernel when it is called with arguments of these Numba types."""
    parts = [*_describe(function, set()), *map(layout, arguments)]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def functions_used(function: Callable[..., Any]) -> set[FunctionType]:
    """Return a function and all those that it may call, apart from NumPy's and Numba's."""
    seen: set[FunctionType] = set()
    for _ in _describe(function, seen):
        pass
    return seen


def layout(kind: Any) -> str:
    """Describe a Numba type in full. Its own name leaves out a named tuple's module and fields."""
    if isinstance(kind, types.BaseNamedTuple):
        record = kind.instance_class
        inside = kind.fields, list(map(layout, kind)), constants_of(kind)
        return f"{record.__module__}.{record.__qualname__}{inside}"
    if isinstance(kind, types.BaseTuple):
        return str(list(map(layout, kind)))
    return str(kind)


def constants_of(kind: Any) -> dict[str, bool]:
    """Return the Boolean constants of the named tuple that has this type; see constants.py."""
    record = getattr(kind, "instance_class", object)
    values = {name: getattr(record, name) for name in dir(record) if name.isupper()}
    return {name: value for name, value in values.items() if isinstance(value, bool)}


def _describe(value: Any, seen: set[Any]) -> Iterator[str]:
    if isinstance(function := getattr(value, "py_func", None), FunctionType):
        yield repr(sorted(value.targetoptions.items()))
        yield from _describe_function(function, seen)
    elif isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        yield from _describe_function(value, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_names}{value.co_varnames}{value.co_argcount}"
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r}{value.shape}{value.flags.writeable}{value.tobytes().hex()}"
    elif isinstance(value, tuple):
        yield f"{type(value).__qualname__}{getattr(value, '_fields', len(value))}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
        yield repr([getattr(value, name, None) for name in ("_field_defaults", "__members__")])
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(defined := getattr(value, "_defn", None), FunctionType):  # an intrinsic
        yield from _describe_function(defined, seen)
    elif isinstance(wrapped := getattr(value, "__wrapped__", None), FunctionType):  # a ufunc
        yield from _describe(wrapped, seen)
    else:
        yield getattr(value, "__name__", None) or repr(value)


def _describe_function(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return
    seen.add(function)
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    used = tuple(globals_read(function.__code__, function.__globals__))
    yield from _describe((function.__code__, function.__defaults__, cells, used), seen)


def globals_read(code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
    """Yield the global values that the code reads, and what it reads from modules."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield (value := names.get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            yield (value := getattr(value, step.argval, None))
        elif step.opname != "EXTENDED_ARG":
            value = None
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from globals_read(constant, names)
