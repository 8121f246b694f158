"""A command's memory: collecting garbage, and running out where a library would hang."""

import atexit
import gc
import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ROOM_FOR_BLAS = 80 * 2**20
"""Bytes: OpenBLAS itself, and the buffer that it takes as it loads."""
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def collect_less() -> None:
    """Spare a short run the garbage collector's passes over the objects of its libraries.

    Importing makes hundreds of thousands of them, and none is garbage. Arrays are not affected,
    since they are freed as soon as nothing refers to them.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection would only delay the exit


class _RoomCheck:
    """An import finder that finds nothing, but asks for memory before SciPy's OpenBLAS does.

    OpenBLAS would ask for ever.
    """

    def __init__(self) -> None:
        self._checked = False

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if not self._checked and name.startswith(("scipy.linalg._fblas", "scipy.special._ufuncs")):
            self._checked = True
            mmap.mmap(-1, _ROOM_FOR_BLAS).close()


@contextmanager
def room_check() -> Iterator[None]:
    """Under a limit such as `ulimit -v`, fail for lack of memory before SciPy can hang."""
    check = _RoomCheck()
    sys.meta_path.insert(0, check)
    try:
        yield
    finally:
        sys.meta_path.remove(check)
