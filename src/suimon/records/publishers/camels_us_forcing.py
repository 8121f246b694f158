"""The forcing files of CAMELS-US."""

import re

from suimon.core.messages import Message, Option
from suimon.records.body import Text
from suimon.records.parsing import parse_table
from suimon.records.table import Table

SIGNATURE = re.compile(r"^Year\s+Mnth\s+Day\s+Hr\s+dayl", re.MULTILINE | re.IGNORECASE)
_CAMELS_SITE = re.compile(
    rb"\s*(?P<latitude>-?[\d.]+)\s+(?P<elevation>[\d.]+)\s+(?P<area_m2>\d+)\s+Year"
)
_CAMELS_HOUR_COLUMN = 3


def read(text: bytes, name: str, origin: str) -> Table:
    """A CAMELS forcing file: latitude, elevation and area on three lines, then daily values."""
    table = parse_table(Text(text.replace(b"\t", b" ")), name, origin)
    table.layout = Message("CAMELS-US forcing; {origin}", origin=origin)
    table.meanings[_CAMELS_HOUR_COLUMN] = None  # it is always 12, but a row stands for its day
    table.units = ["mm" if unit == "mm/d" else unit for unit in table.units]
    site = _CAMELS_SITE.match(text)
    if site:
        area_km2 = int(site["area_m2"]) / 1e6
        note = Message(
            "{name} gives its site as {latitude} and {area}. They are not applied, since the "
            "gauge's own area may differ.",
            name=name,
            latitude=Option("latitude", float(site["latitude"])),
            area=Option("area", f"{area_km2:.1f} km2"),
        )
        table.notes.append(note)
    return table
