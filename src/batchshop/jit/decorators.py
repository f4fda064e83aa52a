"""The three ways to compile a function.

Numba optimises every function and makes machine code for it, and then does both again inside each
caller. Here that happens once, for the kernel that Python calls. What the kernel calls is a `Part`,
which goes no further than LLVM's intermediate code.
"""

import gc
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.registry import CPUDispatcher
from numba.core.untyped_passes import IRProcessing

from batchshop.jit.cache import KernelCache
from batchshop.jit.constants import FoldConstants
from batchshop.jit.interpreted import interpreted, interpreted_part

F = TypeVar("F", bound=Callable[..., Any])

# Numba lets a function inherit unset options from its first caller, so all of them are set.
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": True,
    "forceinline": False,
}


def kernel(function: F) -> F:
    """Compile a function that Python or other kernels call. It runs without the GIL."""
    return cast(F, interpreted(function) if numba.config.DISABLE_JIT else Kernel(function))


def inner(function: F) -> F:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It runs without reference counting, which would otherwise cost more than a short body does.
    Numba fails to type `:=` on a call of it, so assign the result on a line of its own.
    """
    if numba.config.DISABLE_JIT:
        return cast(F, interpreted_part(function))
    return cast(F, Part(function, _nrt=False))


def inline(function: F) -> F:
    """Compile a function as `inner` does, and always put its body in the place of the call."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(F, Part(function, _nrt=False, forceinline=True))


class Kernel(CPUDispatcher):
    """A compiled function that Python can call, with its machine code cached on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._part = Part(function)
        super().__init__(function, targetoptions=_OPTIONS | {"nogil": True})
        self._cache = KernelCache(function)

    @property
    def _numba_type_(self) -> Any:
        """What compiled code finds under the kernel's name."""
        return types.Dispatcher(self._part)

    def compile(self, signature: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # garbage collection would add about 5% to the compile time
        try:
            with self._cache.turn(signature):
                return super().compile(signature)
        finally:
            if collecting:
                gc.enable()


class Part(CPUDispatcher):
    """A function that is compiled only as a part of the kernels that call it."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        chosen = _OPTIONS | {"no_cpython_wrapper": True} | options
        super().__init__(function, targetoptions=chosen, pipeline_class=_PartCompiler)

    def __call__(self, *args: Any, **keywords: Any) -> None:
        raise TypeError(f"only a kernel can call {self.py_func.__qualname__}")

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Widen integers, or Numba would compile anew for each constant and each width."""
        return super().get_call_template(tuple(map(_widened, args)), keywords)


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and kind.signed:
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


class _PartCompiler(Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(FoldConstants, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """A stand-in, as Numba wants to write into the machine code, of which a part has none."""
        return SimpleNamespace(set_env=lambda name, environment: None)
