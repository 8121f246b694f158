"""The forcing files of CAMELS-US, from Daymet, Maurer or NLDAS."""

import re

from suimon.core.messages import Message
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers._camels_us import with_spaces
from suimon.records.publishers._columns import set_site
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.table import Table

SIGNATURE = re.compile(r'^"?Year\W+Mnth\W+Day\W+Hr\W+dayl', re.MULTILINE | re.IGNORECASE)

_SITE = re.compile(
    rb"""
    \s*(?P<latitude>-?\d\d?(?:\.\d*)?)
    \s+-?[\d.]+                                      # the elevation
    \s+(?P<area_m2>[1-9]\d{0,12}(?:\.\d*)?(?:e\+?\d\d?)?)
    \s+Year
    """,
    re.IGNORECASE | re.VERBOSE,
)
_HOUR = 3


def read(text: bytes, name: str, origin: str) -> Table:
    """A CAMELS forcing file: latitude, elevation and area on three lines, then daily values."""
    text, notes = whole_lines(with_spaces(text), name)
    table = parse_table(Text(text), name, origin)
    table.notes += notes
    table.layout = Message("CAMELS-US forcing; {origin}", origin=origin)
    table.meanings[_HOUR] = None  # it is always 12, but a row stands for its day
    table.units = ["mm" if unit == "mm/d" else unit for unit in table.units]
    site = _SITE.match(text)
    if site:
        set_site(table, latitude=float(site["latitude"]))
        table.site.area_m2 = float(site["area_m2"])
    return table
