"""Keeping compiled kernels on disk, under a name that changes with any of their sources.

Numba watches only the file that defines a kernel. What the kernel inlines, or reads as a constant,
may come from any module that this file imports, and an upgrade leaves old compiled files in place.
"""

import ast
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parents[1]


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
    found = {source}
    waiting = [source]
    while waiting:
        new = _imported(waiting.pop()) - found
        found |= new
        waiting += new
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in found)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:12]


@cache
def _imported(source: Path) -> frozenset[Path]:
    return frozenset(path for statement in _imports(source) for path in _files(statement))


def _imports(source: Path) -> Iterator[ast.stmt]:
    """The module's imports from the package. Only these lines are parsed, to save a run's time."""
    lines = iter(source.read_text("utf-8").splitlines())
    for line in lines:
        if line.startswith(("from suimon", "import suimon")):
            while line.count("(") > line.count(")"):
                line += "\n" + next(lines)
            yield ast.parse(line).body[0]


def _files(statement: ast.stmt) -> Iterator[Path]:
    if isinstance(statement, ast.ImportFrom):
        names = [f"{statement.module}.{alias.name}" for alias in statement.names]
    else:
        assert isinstance(statement, ast.Import)
        names = [alias.name for alias in statement.names]
    for name in names:
        # The name is that of a module, or else of something in one.
        path = _PACKAGE.joinpath(*name.split(".")[1:])
        choices = (path.with_suffix(".py"), path / "__init__.py", path.parent.with_suffix(".py"))
        yield next((each for each in choices if each.is_file()), path.parent / "__init__.py")


@cache
def _remove_outdated(folder: Path, module: str, mark: str) -> None:
    for path in folder.glob(f"{module}.*.nb[ic]"):
        if mark not in path.name:
            with suppress(OSError):
                path.unlink()
