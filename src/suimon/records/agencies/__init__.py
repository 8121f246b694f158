"""The formats of agencies, which are recognised by their content.

To add one, write a function that takes the text, the file's name and its origin and returns a
`Table`, and list it in `_READERS` with a pattern that only its files match.
"""

from collections.abc import Collection

from suimon.records.agencies import japan, usa
from suimon.records.body import Text
from suimon.records.parsing import parse_table
from suimon.records.table import Table

_SIGNATURE_BYTES = 30_000
"""A format must show itself within this much of the file."""

_READERS = [
    (japan.JMA_SIGNATURE, japan.read_jma),
    (japan.MLIT_SIGNATURE, japan.read_mlit),
    (usa.RDB_SIGNATURE, usa.read_rdb),
    (usa.CAMELS_FORCING_SIGNATURE, usa.read_camels_forcing),
    (usa.CAMELS_FLOW_SIGNATURE, usa.read_camels_flow),
]


def read_text(text: Text, name: str, origin: str, wanted: Collection[str]) -> Table:
    """The table in a text, in an agency's format or else in an ordinary one."""
    table = read_agency(text, name, origin)
    if table is None:
        return parse_table(text, name, origin, wanted)
    table.users_own = False
    return table


def read_agency(text: Text, name: str, origin: str) -> Table | None:
    """The table of an agency's file, or None if the text is not one."""
    head = text.read(_SIGNATURE_BYTES).decode(errors="ignore")
    for signature, read in _READERS:
        if signature.search(head):
            return read(text.read(), name, origin)
    return None
