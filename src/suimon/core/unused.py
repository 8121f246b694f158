"""Saying that something was given and not used.

Whatever suimon accepts is either used or named by one of these.
"""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from suimon.core.messages import Message, listing, sentences


def not_used(names: Iterable[str], why: str = "") -> list[str]:
    """A note that names keys, options or columns, or no note if there are no names.

    `why` is a whole sentence, which says what they are for or what took their place.

    >>> not_used(["latitude"], Message("The record has its own evaporation."))
    ['Given but not used: latitude. The record has its own evaporation.']
    """
    listed = listing(dict.fromkeys(names))
    if not listed:
        return []
    return [sentences(Message("Given but not used: {names}.", names=listed), why)]


def unused_keys(case: BaseModel, *keys: str, why: str = "") -> list[str]:
    """The note of `not_used` for those of the keys that the user wrote. A default draws no note.

    A key is a path such as "design" or "run.report_every". It passes through a list of tables
    without a number: "well.lowest_head" finds well.0.lowest_head and well.3.lowest_head.
    """
    return not_used((path for key in keys for path in given(case, key)), why)


def given(table: Any, key: str) -> list[str]:
    """The full paths under which the user wrote that key."""
    if isinstance(table, list | tuple):
        return [
            f"{number}.{path}" for number, entry in enumerate(table) for path in given(entry, key)
        ]
    first, _, rest = key.partition(".")
    if not isinstance(table, BaseModel) or first not in table.model_fields_set:
        return []
    if not rest:
        return [first]
    return [f"{first}.{path}" for path in given(getattr(table, first), rest)]
