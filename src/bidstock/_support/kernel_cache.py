"""The care of compiled kernels on disk: never serve one that is stale or damaged.

numba watches only a kernel's own file, though a kernel also holds helpers and constants from other
files. It also numbers a kernel's files as it writes them, so two processes can claim one number.
Here each file is named after the package's whole source and the kernel's types, and has a checksum.
"""

import hashlib
import os
import pickle
import sys
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parents[1]
# No kernel is in these folders, or imports from them. A test checks that.
NO_KERNELS = ("files", "estimation", "mdp", "studies", "advice", "datasets", "plot")


class _Source:
    """The package's source, as it was when the package was imported."""

    def __init__(self) -> None:
        self.files: list[str] = []
        for folder, subfolders, names in os.walk(_PACKAGE):
            skipped = ("__pycache__", *(NO_KERNELS if folder == str(_PACKAGE) else ()))
            subfolders[:] = sorted(set(subfolders).difference(skipped))
            self.files += [os.path.join(folder, n) for n in sorted(names) if n.endswith(".py")]
        self.stamp = None  # where there is no source to read, as in a zip file
        with suppress(OSError):
            self.times = self._times()
            contents = b"".join(Path(file).read_bytes() for file in self.files)
            self.stamp = _digest(contents) if contents else None

    def is_untouched(self) -> bool:
        """Say whether it is still on disk. After any edit, reloads may have mixed old and new."""
        with suppress(OSError):
            return self.stamp is not None and self._times() == self.times
        return False

    def _times(self) -> list[tuple[int, int]]:
        return [(stat.st_mtime_ns, stat.st_size) for stat in map(os.stat, self.files)]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "big")


_SOURCE = _Source()


class _KernelFiles:
    """One kernel's files, with a file for each set of types. It stands in for numba's index."""

    def __init__(self, folder: str, name: str) -> None:
        self.folder = Path(folder)
        self.name = name

    def load(self, key: Any) -> Any:
        """Return what was saved, or None if it is missing or damaged."""
        with suppress(OSError):
            content = self._file(key).read_bytes()
            if len(content) > 4 and content[:4] == _checksum(content[4:]):
                return pickle.loads(content[4:])
        return None

    def save(self, key: Any, data: Any) -> None:
        """Write a file whole or not at all, and remove those of other source."""
        content = numba.core.serialize.dumps(data)
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_checksum(content) + content)
            draft.replace(self._file(key))
        finally:
            draft.unlink(missing_ok=True)
        for file in self.folder.glob(f"{self.name}.*"):
            if not file.name.startswith(f"{self.name}.{_SOURCE.stamp}."):
                file.unlink(missing_ok=True)

    def _file(self, key: Any) -> Path:
        # The key has the types and the CPU.
        setting = repr((key, sys.version, numba.__version__, numba.config.BOUNDSCHECK))
        return self.folder / f"{self.name}.{_SOURCE.stamp}.{_digest(setting.encode())}.nbc"


class _KernelCache:
    """numba's cache, with our files. Whatever goes wrong in it, the kernel is compiled instead.

    It rests on numba's insides, which any release may change. It is not used once the source has
    been edited.
    """

    def __init__(self, function: Any) -> None:
        from numba.core.caching import FunctionCache

        self.cache: Any = FunctionCache(function)
        self.cache_path = self.cache.cache_path
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        del self.cache._cache_file  # which fails if numba renames it  # noqa: SLF001
        self.cache._cache_file = _KernelFiles(self.cache_path, name)  # noqa: SLF001

    def __getattr__(self, method: str) -> Any:
        def attempt(*arguments: Any, **options: Any) -> Any:
            if _SOURCE.is_untouched():
                with suppress(Exception):  # a full disk, say
                    return getattr(self.cache, method)(*arguments, **options)
            return None

        return attempt


def keep_on_disk(compiled: Any) -> None:
    """Give a numba function a cache, if some folder can be written and numba is as we know it."""
    with suppress(Exception):
        compiled._cache = _KernelCache(compiled.py_func)  # noqa: SLF001
