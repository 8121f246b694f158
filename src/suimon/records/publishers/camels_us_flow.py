"""The flow files of CAMELS-US."""

import re

from suimon.core.messages import Message
from suimon.records.body import Text
from suimon.records.flags import ESTIMATED, PROVISIONAL
from suimon.records.parsing import parse_table
from suimon.records.table import Table

SIGNATURE = re.compile(
    r"""
    \A\s*\d{7,15}                  # the gauge
    [ ]+\d{4}[ ]+\d\d?[ ]+\d\d?    # the year, the month and the day
    [ ]+-?[\d.]+[ ]+[A-Z]          # the flow and its flag
    """,
    re.VERBOSE,
)

_FLOW_COLUMN = 4
_CAMELS_FLAG_COLUMN = 5
_CAMELS_FLOW_HEADER = b"gauge year month day discharge(ft3/s) flag\n"


def read(text: bytes, name: str, origin: str) -> Table:
    """A CAMELS flow file, which has no header. A missing day is −999 with the flag M."""
    table = parse_table(Text(_CAMELS_FLOW_HEADER + text), name, origin, first_line=0)
    table.layout = Message("CAMELS-US flow; {origin}", origin=origin)
    table.flag_by_codes(_FLOW_COLUMN, _CAMELS_FLAG_COLUMN, {"A:e": ESTIMATED, "P": PROVISIONAL})
    return table
