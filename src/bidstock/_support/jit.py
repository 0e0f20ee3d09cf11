"""The one way that kernels are compiled, and the care of their cache on disk."""

import functools
import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}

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


def _checksum(files: Iterable[Path]) -> str:
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in sorted(files))):08x}"


# numba watches only a kernel's own file, so the cache is named after the whole package's source.
_SOURCES = [file for file in Path(__file__).parents[1].rglob("*.py") if file.is_file()]
_STAMP = _checksum(_SOURCES)


def kernel(function: F, *, takes_generator: bool = False) -> F:
    """Compile a function that allocates nothing, to run without the GIL."""
    options = _OPTIONS | {"nogil": True}
    if takes_generator:
        options.pop("_nrt", None)
    name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
    function.__qualname__ += f".{_STAMP}"
    try:
        compiled = numba.njit(cache=bool(_SOURCES), **options)(function)
    except RuntimeError:  # no folder is writable
        compiled = numba.njit(**options)(function)
    if not compiled.stats.cache_path:
        return compiled
    folder = Path(compiled.stats.cache_path)
    files = f"{name}.*.nb[ic]"
    seal = folder / f"{name}.crc"

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        # numba would run damaged machine code, so files that fail their checksum go first.
        if not (known := len(compiled.overloads)):
            with suppress(OSError):
                sealed = seal.read_bytes() if seal.exists() else b""
                if sealed != (_STAMP + _checksum(folder.glob(files))).encode():
                    for file in folder.glob(files):
                        file.unlink(missing_ok=True)
        result = compiled(*arguments)
        if len(compiled.overloads) > known and compiled.stats.cache_misses:
            with suppress(OSError):
                seal.write_text(_STAMP + _checksum(folder.glob(files)))
        return result

    return cast(F, call)


def random_kernel(function: F) -> F:
    """Compile a kernel that takes a NumPy Generator. Call it only through `on_thread`.

    numba unpacks a Generator by calling Python, and crashes if Ctrl-C is raised there.
    """
    return kernel(function, takes_generator=True)


def helper(function: F) -> F:
    """Let kernels call a function, inlined: a real call would copy every array's description."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def record_type(**fields: Any) -> np.dtype[Any]:
    """Return the type of an array whose entries have named fields, which kernels can change."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
