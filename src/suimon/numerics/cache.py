"""Keeping compiled kernels on disk, under a name that changes with any of their sources.

Numba watches only the file that defines a kernel. What the kernel inlines, or reads as a constant,
may come from any module that this file imports, and an upgrade leaves old compiled files in place.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"\n(?:from (suimon[\w.]*) import |import (?=suimon))(\([^)]*\)|.*)")
_NAME = re.compile(r"([\w.]+)(?: as \w+)?")
_COMMENT = re.compile(r"#.*")


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, cached by the function's module and all that it imports from suimon."""
    source = Path(function.__code__.co_filename)
    mark = f"_of_{source_digest(source)}"
    function.__qualname__ += mark  # numba names its files after this
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)
    _remove_outdated(Path(compiled.stats.cache_path), source.stem, mark)
    return compiled


@cache
def source_digest(source: Path) -> str:
    """A hash of a file, and of every file of the package that it imports, directly or not."""
    found = {str(source)}
    waiting = [str(source)]
    while waiting:
        _, imported = _scanned(waiting.pop())
        waiting += imported - found
        found |= imported
    digests = sorted(_scanned(file)[0] for file in found)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:12]


@cache
def _scanned(file: str) -> tuple[bytes, frozenset[str]]:
    """A file's hash, and the files of the package that it imports at its top level.

    Every run waits for this, so the imports are matched and the file is not parsed.
    """
    content = Path(file).read_bytes()
    names = []
    for package, listed in _IMPORT.findall("\n" + content.decode()):
        for name in _NAME.findall(_COMMENT.sub("", listed)):
            names.append(f"{package}.{name}" if package else name)
    return hashlib.sha256(content).digest(), frozenset(map(_file_of, names))


@cache
def _file_of(name: str) -> str:
    """The file of a module of the package, or of the module that holds the thing of that name."""
    path = _PACKAGE.joinpath(*name.split(".")[1:])
    for file in (path.with_name(f"{path.name}.py"), path / "__init__.py"):
        if file.is_file():
            return str(file)
    return _file_of(name.rpartition(".")[0])


@cache
def _remove_outdated(folder: Path, module: str, mark: str) -> None:
    for path in folder.glob(f"{module}.*.nb[ic]"):
        if mark not in path.name:
            with suppress(OSError):
                path.unlink()
