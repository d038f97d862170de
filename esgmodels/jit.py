"""The decorators that compile kernels: no GIL, and a disk cache that cannot go stale."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from llvmlite.binding import set_option
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from esgmodels.cache import kernel_folder

F = TypeVar("F", bound=Callable[..., Any])

_CONFIG_LOCK = threading.Lock()

# Reordering sums is what lets loops vectorise. NaN and infinity keep their meaning.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}
_SHORT_LOOPS = {
    "force-vector-interleave": ("1", "0"),
    "unroll-runtime": ("false", "true"),
    "enable-epilogue-vectorization": ("false", "true"),
}


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _cached(function)


def lean_kernel(function: F) -> F:
    """A kernel that allocates no array, and so counts no references.

    Counting them costs more than the arithmetic when named tuples of arrays pass between short functions.
    """
    return _cached(function, _nrt=False, forceinline=True)


def kernel_of_short_loops(function: F) -> F:
    """A lean kernel with many loops of a few dozen turns.

    LLVM would unroll each for long ones, and most turns would then fall in the slow remainders.
    """
    return _cached(function, _nrt=False, forceinline=True, pipeline_class=_ShortLoopCompiler)


def step(function: F) -> F:
    """A part of a kernel, which is inlined. It allocates no array, and Python cannot call it."""
    inner = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(pipeline_class=_StepCompiler, **_OPTIONS, **inner)(function)


class _StepLibrary(JITCodeLibrary):
    """Code that is only ever linked into a kernel, and optimised there.

    Numba would optimise it and make machine code of it at every level of calls, which is far slower.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to tell

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _ShortLoopCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """LLVM's options are global, so they are put back. Numba compiles one function at a time."""
        for option, (ours, _) in _SHORT_LOOPS.items():
            set_option("", f"-{option}={ours}")
        try:
            return super().compile_extra(function)
        finally:
            for option, (_, usual) in _SHORT_LOOPS.items():
                set_option("", f"-{option}={usual}")


class _ForgivingCache(FunctionCache):
    """A cache that is damaged or cannot be written only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _cached(function: F, **options: Any) -> F:
    folder = kernel_folder(Path(function.__code__.co_filename))
    compiled = numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    with _CONFIG_LOCK, suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            # Where it cannot write, Numba would fall back on a folder that misses a change in a callee.
            with suppress(RuntimeError):
                cache = _ForgivingCache(function)
                if Path(cache.cache_path).is_relative_to(folder):
                    compiled._cache = cache
        finally:
            numba.config.CACHE_DIR = users_folder
    return compiled
