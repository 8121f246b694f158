"""The open climatological files of Météo-France, each with all the stations of a department."""

from suimon.records.publishers._columns import columns_under, first_column, has_headers, numbers_in
from suimon.records.publishers._meanings import follow, note_day
from suimon.records.table import Meaning, Table
from suimon.records.values.flags import SUSPECT

_TIMES = ("AAAAMMJJHHMN", "AAAAMMJJHH", "AAAAMMJJ", "AAAAMM")
_MEANINGS = {
    **dict.fromkeys(_TIMES, Meaning("date")),
    "RR": Meaning("precip", "mm"),
    "RR1": Meaning("precip", "mm"),
    "TM": Meaning("temperature", "degC"),
    "T": Meaning("temperature", "degC"),
    "TX": Meaning("max_temperature", "degC"),
    "TN": Meaning("min_temperature", "degC"),
    "ETPMON": Meaning("pet", "mm"),  # from the station's own weather
    "ETPGRILLE": Meaning("pet", "mm"),  # from the nearest point of a grid
    "ETP": Meaning("pet", "mm"),
    "INST": Meaning("sunshine_duration", "min"),
    "INS": Meaning("sunshine_duration", "min"),
}
_QUALITIES = {"2": SUSPECT}
_RAIN_DAY_HOUR = 6
_FIRST_OVERSEAS = 97_000_000  # a station's number begins with that of its department


def recognises(table: Table) -> bool:
    return has_headers(table, "NUM_POSTE") and first_column(table, *_TIMES) is not None


def describe(table: Table) -> Table:
    """Values from 6 minutes to a month. The clock is UTC on the mainland, and local overseas."""
    for column in follow(table, "Météo-France", _MEANINGS):
        quality = table.position(f"Q{table.headers[column]}")
        if quality is not None:
            table.flag_by_codes(column, quality, _QUALITIES)
    table.site.station_columns = columns_under(table, "NUM_POSTE", "NOM_USUEL")
    table.take_latitudes(table.texts_of("LAT"))

    is_mainland = not (numbers_in(table, table.site.station_columns[0]) >= _FIRST_OVERSEAS).any()
    if first_column(table, "AAAAMMJJHHMN", "AAAAMMJJHH") is not None:
        table.clock.stamp = "end"
        table.clock.utc_offset = 0 if is_mainland else None
    elif is_mainland and has_headers(table, "AAAAMMJJ"):
        note_day(table, table.position("RR"), _RAIN_DAY_HOUR)
    return table
