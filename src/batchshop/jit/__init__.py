"""Kernels: functions over arrays that Numba compiles, and that are kept on disk.

Only this package uses private parts of Numba. pyproject.toml caps its version for that reason, and
tests/test_jit.py covers each use.
"""

from batchshop.jit.by_pointer import by_reference
from batchshop.jit.decorators import inline, inner, kernel
from batchshop.jit.first_use import first_call

__all__ = ["by_reference", "first_call", "inline", "inner", "kernel"]
