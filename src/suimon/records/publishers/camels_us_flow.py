"""The flow files of CAMELS-US."""

import re

from suimon.core.messages import Message
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers._camels_us import with_spaces
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.table import Table
from suimon.records.values.flags import ESTIMATED, PROVISIONAL

SIGNATURE = re.compile(
    r"""
    \A[\s"]*\d{7,15}                                  # the gauge
    [ ,;\t"]+\d{4}[ ,;\t"]+\d\d?[ ,;\t"]+\d\d?        # the year, the month and the day
    [ ,;\t"]+-?\d+(?:[.,]\d*)?[ ,;\t"]+[AMP]\b        # the flow and its flag
    """,
    re.VERBOSE,
)

_HEADER = b"gauge year month day discharge(ft3/s) flag\n"
_GAUGE = 0
_FLOW = 4
_FLAG = 5


def read(text: bytes, name: str, origin: str) -> Table:
    """A CAMELS flow file, which has no header. A missing day is −999 with the flag M."""
    text, notes = whole_lines(with_spaces(text), name)
    table = parse_table(Text(_HEADER + text), name, origin, first_line=0)
    table.notes += notes
    table.layout = Message("CAMELS-US flow; {origin}", origin=origin)
    if len(table.headers) > _FLAG:
        table.site.station_columns = [_GAUGE]
        table.flag_by_codes(_FLOW, _FLAG, {"A:e": ESTIMATED, "P": PROVISIONAL})
    return table
