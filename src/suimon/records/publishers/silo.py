"""Daily weather from SILO, the Queensland Government's series for stations and grid points."""

import re

from suimon.core.messages import Message, warning
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers._columns import columns_under, number_in, set_site
from suimon.records.publishers._lines import split_at
from suimon.records.publishers._meanings import name_format, note_day_to_nine, prefer
from suimon.records.table import Flag, Meaning, Table

SIGNATURE = re.compile(r"^Date[ ,;\t]{1,20}Day[ ,;\t]{1,20}Date2\b", re.MULTILINE)

_LATITUDE = r"(?:Lat:|Lat, ?Long:|latitude=) *(-\d\d?\.\d+)"
_MEANINGS = {
    "Date": Meaning("date"),
    "YYYY-MM-DD": Meaning("date"),
    "Rain": Meaning("precip", "mm"),
    "daily_rain": Meaning("precip", "mm"),
    "T.Max": Meaning("max_temperature", "degC"),
    "max_temp": Meaning("max_temperature", "degC"),
    "T.Min": Meaning("min_temperature", "degC"),
    "min_temp": Meaning("min_temperature", "degC"),
}
_NOT_READ = ("Day", "Date2", "Mpot", "Mact", "Mlake", "et_morton_potential", "et_morton_actual")
_POTENTIAL = ("FAO56", "et_short_crop", "Mwet", "et_morton_wet", "et_tall_crop")
_OF_A_PAN = ("Evap", "evap_pan", "evap_comb", "evap_syn")

_SOURCE_COLUMNS = {"Rain": "Srn", "T.Max": "Smx", "T.Min": "Smn", "Evap": "Sev"}
_INTERPOLATED = Flag(Message("interpolated"), "kept")
_SOURCES = {
    "15": Flag(Message("shared out from a total of several days"), "kept"),
    "25": _INTERPOLATED,
    "35": _INTERPOLATED,
    "75": Flag(Message("a long-term average"), "suspect"),
}


def read(text: bytes, name: str, origin: str) -> Table:
    """A text file. Its notes begin with a dummy row of 1770, which is left out with them."""
    above, header, rows = split_at(SIGNATURE, text, name)
    table = parse_table(
        Text(f"{header}\n".encode() + rows), name, origin, first_line=len(above) + 1
    )
    set_site(table, latitude=number_in("\n".join(above), _LATITUDE))
    return describe(table)


def recognises(table: Table) -> bool:
    headers = set(table.headers)
    known = (*_MEANINGS, *_POTENTIAL, *_OF_A_PAN)
    has_sources = any(f"{header}_source" in headers for header in known if header.islower())
    return ("YYYY-MM-DD" in headers and has_sources) or headers >= {"Date2", "Srn"}


def describe(table: Table) -> Table:
    evaporation = {header: Meaning(None, "mm") for header in (*_POTENTIAL, *_OF_A_PAN)}
    name_format(table, "SILO")
    meanings = _MEANINGS | evaporation | dict.fromkeys(_NOT_READ, Meaning(None))
    for column, header in enumerate(table.headers):
        if header in meanings:
            table.meanings[column], table.units[column] = meanings[header]
        elif header.endswith("_source"):
            table.meanings[column] = None
    columns = {header: column for column, header in enumerate(table.headers)}
    prefer(table, "pet", [columns[header] for header in evaporation if header in columns])
    for header, column in columns.items():
        source = _SOURCE_COLUMNS.get(header, f"{header}_source")
        if source in columns:
            table.flag_by_codes(column, columns[source], _SOURCES)
        if table.meaning(column) == "precip":
            note_day_to_nine(table, column)
        if header in _OF_A_PAN:
            doubt = Message(
                "{name}: '{header}' is evaporation from a pan, which exceeds a catchment's "
                "potential evaporation.",
                name=table.name,
                header=header,
            )
            table.remark(column, warning(doubt))
    table.site.station_columns = columns_under(table, "station")
    if "metadata" in columns:
        metadata = " ".join(map(str, table.cells[columns["metadata"]].head(20)))
        set_site(table, latitude=number_in(metadata, _LATITUDE))
    return table
