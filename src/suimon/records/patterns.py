"""Regular expressions that are compiled when they are first used.

The reader has hundreds, and one file needs few of them. To compile them all would take a tenth of
a second from every command.
"""

import re
from typing import Any, AnyStr, cast


class _Lazy:
    def __init__(self, source: str | bytes, flags: int) -> None:
        self._source = source
        self._flags = flags

    def __getattr__(self, name: str) -> Any:
        found = getattr(re.compile(self._source, self._flags), name)
        setattr(self, name, found)  # from now on it is found without this method
        return found


def pattern(source: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """The same as `re.compile`. Use the result by its methods, and do not pass it to pandas."""
    return cast(re.Pattern[AnyStr], _Lazy(source, flags))


def phrase(source: str) -> re.Pattern[str]:
    """A verbose pattern of words in any letter case. A space in it is written as ``[ ]``."""
    return pattern(source, re.IGNORECASE | re.VERBOSE)
