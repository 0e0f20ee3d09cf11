"""The care of compiled kernels on disk: never serve one that is stale or damaged.

numba watches only a kernel's own file. A kernel also holds the helpers, constants and records that
its module imports, so its files here are named after all the source that those imports reach.
"""

import ast
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *((?:from +\S+ +)?import +(?:\([^)]*\)|.*))", re.MULTILINE)


def source_stamp(file: Path) -> str | None:
    """Return a checksum of a module and all that it imports from the package, if it has source."""
    reached = {file}
    waiting = [file]
    try:
        while waiting:
            new = _imports(waiting.pop()) - reached
            reached |= new
            waiting += new
        return _checksum(_source(each) for each in sorted(reached))
    except OSError:  # as in a zip file, or a frozen program
        return None


@cache
def _source(file: Path) -> bytes:
    """Read a module once, as it is imported, so that a later edit cannot pass for this code."""
    return file.read_bytes()


@cache
def _imports(file: Path) -> frozenset[Path]:
    """Find the files of the package that a module imports."""
    found = set()
    for level, name in _imported_names(_source(file)):
        path = (file.parents[level - 1] if level else _PACKAGE.parent).joinpath(*name.split("."))
        if path.is_relative_to(_PACKAGE):
            found |= {path.with_name(f"{path.name}.py"), path / "__init__.py"}
    return frozenset(filter(Path.is_file, found))


def _imported_names(source: bytes) -> Iterator[tuple[int, str]]:
    """Yield each name that may be a module, with the number of dots before it.

    Only the imports are parsed, since parsing whole modules would slow every start.
    """
    for statement in _IMPORT.findall(source):
        with suppress(SyntaxError):  # a line of prose that starts so
            node = ast.parse(statement).body[0]
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = node.module or ""
                yield node.level, module
                yield from ((node.level, f"{module}.{alias.name}") for alias in node.names)


def _checksum(contents: Iterable[bytes]) -> str:
    return f"{zlib.crc32(b''.join(contents)):08x}"


class KernelFiles:
    """One kernel's files. numba would run damaged machine code, so they carry a checksum."""

    def __init__(self, folder: str, name: str, stamp: str) -> None:
        self.seal_file = Path(folder, f"{name}.crc")
        self.pattern = f"{name}.*.nb[ic]"
        self.stamp = stamp

    def seal(self) -> None:
        """Record the files as they are, once numba has written to them."""
        with suppress(OSError):
            self.seal_file.write_bytes(self._seal())

    def make_safe(self) -> bool:
        """Remove any stale or damaged files. Return False if they cannot be read, or removed."""
        try:
            if not self.seal_file.exists() or self.seal_file.read_bytes() != self._seal():
                for file in self._files():
                    file.unlink(missing_ok=True)
        except OSError:
            return False
        return True

    def _files(self) -> list[Path]:
        return sorted(self.seal_file.parent.glob(self.pattern))

    def _seal(self) -> bytes:
        return (self.stamp + _checksum(file.read_bytes() for file in self._files())).encode()
