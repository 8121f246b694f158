"""The KNMI's monthly files, with a row for each year and a column for each month."""

import re

import pandas as pd

from suimon.records.publishers._columns import columns_under
from suimon.records.publishers._cut_off import no_readings
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import follow
from suimon.records.table import Meaning, Table

SIGNATURE = re.compile(rf"{LINE_START}STN{BETWEEN}YYYY{BETWEEN}JAN{BETWEEN}FEB", re.MULTILINE)

_MONTHS = 12
_JANUARY = 2  # its column
# Only the title says what the values are. Extremes and counts of days have other titles.
_TITLES = {
    r"SOM.{0,40}VERDAMPING.{0,40}0\.1 m": Meaning("pet", "0.1 mm"),
    r"SOM.{0,40}NEERSLAG.{0,40}0\.1 m": Meaning("precip", "0.1 mm"),
    r"GEMIDDELDE.{0,20}MAXIMUM.{0,40}0\.1 graden": Meaning("max_temperature", "0.1 degC"),
    r"GEMIDDELDE.{0,20}MINIMUM.{0,40}0\.1 graden": Meaning("min_temperature", "0.1 degC"),
    r"GEMIDDELDE.{0,20}TEMPERATU.{0,40}0\.1 graden": Meaning("temperature", "0.1 degC"),
}
_TENTHS_OF_A_MM = re.compile(r"\b0\.1 ?(?:mm|millimet)", re.IGNORECASE)


def read(text: bytes, name: str, origin: str) -> Table:
    """Sums or means in tenths. The year's own value, in the last column, is left out."""
    table = table_at(SIGNATURE, text, name, origin)
    table.cells = table.cells.dropna(how="all")
    if len(table.headers) < _JANUARY + _MONTHS:
        raise no_readings(name)
    months = [
        pd.DataFrame(
            {
                0: table.texts_of("STN"),
                1: table.texts_of("YYYY") + f"-{month + 1:02}-01",
                2: table.cells[_JANUARY + month],
            }
        )
        for month in range(_MONTHS)
    ]
    table.cells = pd.concat(months).sort_index(kind="stable")
    table.headers = ["STN", "date", "value"]
    table.units = [None] * len(table.headers)
    follow(table, "KNMI", {"date": Meaning("date"), "value": _meaning(table.form.preamble)})
    table.site.station_columns = columns_under(table, "STN")
    return table


def _meaning(preamble: list[str]) -> Meaning:
    heading = "\n".join(preamble)
    for title, meaning in _TITLES.items():
        if re.search(title, heading, re.IGNORECASE):
            return meaning
    return Meaning(None, "0.1 mm" if _TENTHS_OF_A_MM.search(heading) else None)
