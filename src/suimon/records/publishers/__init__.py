"""The formats of publishers and loggers, which are recognised by their content.

Each module of this folder is one format, and a new module is found without being listed. It has
either or both of these pairs:

- For a layout of its own: ``SIGNATURE``, a pattern that only the beginning of its files matches,
  and ``read(text, name, origin)``, which returns their `Table`.
- For an ordinary table with its own headers, which may also come as a DataFrame:
  ``recognises(table)``, and ``describe(table)``, which returns the table with its meanings.

A format only says what the file says. The user's options are applied afterwards, to every table
alike. It must not claim a user's own table, so it asks for what only its publisher writes.

To add one, copy ``ecad.py``, which has both pairs, or ``hydroportail.py``, which has the second,
and give it a line in ``_clues.py``. The modules with an underscore hold what formats share:
``_lines`` finds the table, ``_columns`` its columns and its site, and ``_meanings`` describes them.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from types import ModuleType

from suimon.records.files.body import Text
from suimon.records.files.cut_times import as_plain_cells
from suimon.records.patterns import pattern
from suimon.records.publishers._clues import CLUES
from suimon.records.publishers._columns import units_in_row
from suimon.records.table import Table

_SIGNATURE_BYTES = 30_000
"""A format must show itself within this much of the file."""
_DATED_ROWS = pattern(r'(?:\n"?\d{1,4}[-/.]\d\d?[-/.]\d.*+){40}\n')
"""It must also do so before the end of so many rows in a run, which makes the search quick."""


@cache
def _names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def _formats(having: str, words: str) -> Iterator[ModuleType]:
    """The formats that have an attribute of that name, and that the words of a file may be in."""
    words = words.lower()
    for name in _names():
        if name not in CLUES or any(clue in words for clue in CLUES[name]):
            module = importlib.import_module(f"{__name__}.{name}")
            if having in vars(module):
                yield module


def _publisher_of(text: Text) -> ModuleType | None:
    head = text.read(_SIGNATURE_BYTES).decode(errors="ignore")
    if rows := _DATED_ROWS.search(head):
        head = head[: rows.end()]
    for publisher in _formats("SIGNATURE", head):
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
    for publisher in _formats("recognises", " ".join(table.headers)):
        if publisher.recognises(table):
            table.cells = as_plain_cells(table.cells)
            stated = units_in_row(table)
            described: Table = publisher.describe(table)
            for column, header in enumerate(described.headers):
                if header in stated:  # no publisher writes that row, so a user has converted them
                    described.units[column] = stated[header]
                    described.unit_guesses.pop(column, None)
            described.form.users_own = False
            return described
    return table
