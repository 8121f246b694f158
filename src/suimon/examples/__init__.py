"""The data and case files of the shipped examples. ``suimon example`` lists and runs them."""

from pathlib import Path

from suimon.core.arguments import checked
from suimon.core.errors import InputError, unknown

__all__ = ["names", "path"]

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The names of the examples.

    Examples
    --------
    >>> from suimon import examples
    >>> "fulda" in examples.names()
    True
    """
    return sorted(each.parent.name for each in _FOLDER.glob("*/example.toml"))


@checked
def path(name: str) -> Path:
    """Where an example's file is installed.

    Parameters
    ----------
    name : str
        The example and its file, as in "fulda/fulda_climate.csv", or the example alone for its
        folder.

    Examples
    --------
    >>> from suimon import examples
    >>> examples.path("fulda/fulda_climate.csv").is_file()
    True
    """
    example, _, file = name.partition("/")
    if example not in names():
        raise InputError(unknown("example", example, names()))
    found = _FOLDER / example / file
    if not found.exists():
        files = sorted(each.name for each in (_FOLDER / example).iterdir())
        raise InputError(unknown("file", file, files))
    return found
