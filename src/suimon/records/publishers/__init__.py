"""The formats of publishers and loggers, which are recognised by their content.

Each module of this folder is one format, and a new module is found without being listed. It has
either or both of these pairs:

- For a layout of its own: ``SIGNATURE``, a pattern that only the beginning of its files matches,
  and ``read(text, name, origin)``, which returns their `Table`.
- For an ordinary table with its own headers, which may also come as a DataFrame:
  ``recognises(table)``, and ``describe(table)``, which returns the table with its meanings.

A format only says what the file says. The user's options are applied afterwards, to every table
alike. Modules whose names begin with an underscore hold what several formats share.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType

from suimon.records.files.body import Text
from suimon.records.files.cut_times import as_plain_cells
from suimon.records.patterns import pattern
from suimon.records.table import Table

_SIGNATURE_BYTES = 30_000
"""A format must show itself within this much of the file."""
_DATED_ROWS = pattern(r'(?:\n"?\d{1,4}[-/.]\d\d?[-/.]\d.*+){40}\n')
"""It must also do so before the end of so many rows in a run, which makes the search quick."""


@cache
def _formats(having: str) -> list[ModuleType]:
    """The formats that have an attribute of that name."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names if name[0] != "_"]
    return [module for module in modules if having in vars(module)]


def _publisher_of(text: Text) -> ModuleType | None:
    head = text.read(_SIGNATURE_BYTES).decode(errors="ignore")
    if rows := _DATED_ROWS.search(head):
        head = head[: rows.end()]
    for publisher in _formats("SIGNATURE"):
        if publisher.SIGNATURE.search(head):
            return publisher
    return None


def has_own_layout(text: Text) -> bool:
    """Whether a text is in a publisher's own layout."""
    return _publisher_of(text) is not None


def read_own_layout(text: Text, name: str, origin: str) -> Table | None:
    """The table of a file in a publisher's own layout, or None if the text is not one."""
    publisher = _publisher_of(text)
    if publisher is None:
        return None
    table: Table = publisher.read(text.read(), name, origin)
    table.form.users_own = False
    return table


def recognised(table: Table) -> Table:
    """An ordinary table, with the meanings of its columns if its headers are a publisher's."""
    for publisher in _formats("recognises"):
        if publisher.recognises(table):
            table.cells = as_plain_cells(table.cells)
            described: Table = publisher.describe(table)
            described.form.users_own = False
            return described
    return table
