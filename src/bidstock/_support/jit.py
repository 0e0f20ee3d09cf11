"""The one way that kernels are compiled."""

import functools
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .kernel_cache import keep_on_disk
from .progress import CompilingNote, on_thread

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}

_COMPILED: dict[tuple[str, str], Any] = {}  # every function that numba has, by module and name

# These two uses of numba's insides are optional, so a numba that lacks them still works.
with suppress(ImportError):
    from numba.core.cpu import CPUTargetOptions

    if hasattr(CPUTargetOptions, "_nrt"):  # counting references would cost more than the arithmetic
        _OPTIONS["_nrt"] = False
with suppress(ImportError, AttributeError):
    from numba.core.compiler_lock import global_compiler_lock as lock

    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
    )


class _Announcer(event.Listener):
    """numba calls this when it compiles, and not when it loads from the cache."""

    note = CompilingNote()

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.partition(".")[0] == __name__.partition(".")[0]:
            self.note()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, to run without the GIL.

    It may return only numbers, alone or in a plain tuple.
    """
    return _kernel(function, _OPTIONS)


def random_kernel(function: F) -> F:
    """Compile a kernel that takes a NumPy Generator. It runs on a thread that no signal reaches.

    numba unpacks a Generator by calling Python, and crashes if Ctrl-C is raised there.
    """
    options = {name: value for name, value in _OPTIONS.items() if name != "_nrt"}
    return cast(F, functools.partial(on_thread, _kernel(function, options)))


def _kernel(function: F, options: dict[str, Any]) -> F:
    if numba.config.DISABLE_JIT:  # compiled arithmetic overflows in silence, so this must too
        return _quiet(function)
    compiled = _compiled(function, options | {"nogil": True, "no_cfunc_wrapper": True})
    with suppress(AttributeError):  # a check of our own code, which users can do without
        _refuse_results_that_call_python(compiled)
    keep_on_disk(compiled)
    return cast(F, compiled)


def _refuse_results_that_call_python(compiled: Any) -> None:
    """Make a kernel fail to compile if it returns anything but numbers.

    numba builds a named tuple or an array by calling Python, and crashes if Ctrl-C is raised there.
    """
    add_overload = compiled.add_overload

    def add_if_safe(result: Any) -> None:
        returned = result.signature.return_type
        if not _is_plain(returned):
            raise TypeError(
                f"The kernel {compiled.__name__} returns {returned}, so Ctrl-C could crash it. "
                "Return numbers or a plain tuple of them, and write arrays in place."
            )
        add_overload(result)

    compiled.add_overload = add_if_safe


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, numba.types.Tuple | numba.types.UniTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, numba.types.Number | numba.types.Boolean | numba.types.NoneType)


def _compiled(function: Any, options: dict[str, Any]) -> Any:
    """Hand a function to numba, which compiles it when it is first called."""
    name = function.__module__, function.__qualname__
    if name in _COMPILED:  # its module is being reloaded, and any other function may hold its code
        for other in _COMPILED.values():
            with suppress(AttributeError):
                other._reset_overloads()  # noqa: SLF001
    _COMPILED[name] = numba.njit(**options)(function)
    return _COMPILED[name]


def _quiet(function: F) -> F:
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast(F, call)


def helper(function: F) -> F:
    """Let kernels call a small function, inlined. It stays a plain function for Python."""
    return _for_kernels(function, inline=True)


def routine(function: F) -> F:
    """Let kernels call a function that loops over levels. It is not copied to each call."""
    return _for_kernels(function, inline=False)


def step(function: F) -> F:
    """Name a step of one kernel. numba pastes it in, and so does not compile it twice."""
    pasted = _for_kernels(function, inline=True)
    pasted.targetoptions = {"inline": "always"}  # a numba that ignores these takes it as a helper
    pasted.py_func = function
    return cast(F, pasted)


def _for_kernels(function: Any, inline: bool) -> Any:
    if not numba.config.DISABLE_JIT:
        # numba's register_jitable would compile it again for each kind of caller.
        wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        function.compiled = _compiled(function, {"forceinline": inline} | wrappers | _OPTIONS)
        function._numba_type_ = numba.typeof(function.compiled)
    return function


def record_type(**fields: Any) -> np.dtype[Any]:
    """Return the type of an array whose entries have named fields, which kernels can change."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
