"""Groundwater levels from France's ADES, as it exports them and as Hub'Eau serves them."""

import re

from suimon.core.messages import Message
from suimon.records.publishers._columns import (
    columns_under,
    convert_milliseconds,
    first_column,
    has_headers,
    texts_under,
)
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import follow
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.flags import PROVISIONAL, SUSPECT

SIGNATURE = re.compile(
    rf"{LINE_START}Identifiant national BSS{BETWEEN}.{{0,200}}Date de la mesure", re.MULTILINE
)

_TIMES = ("date_mesure", "Date de la mesure")
_LEVELS = ("niveau_nappe_eau", "niveau_eau_ngf", "Côte NGF")
_DEPTHS = ("profondeur_nappe", "Profondeur relative/repère de mesure")
_MEANINGS = {
    **dict.fromkeys(_TIMES, Meaning("date")),
    **dict.fromkeys((*_LEVELS, *_DEPTHS), Meaning("head", "m")),
}
_QUALIFICATIONS = {"Incertaine": SUSPECT, "Incorrecte": Flag(Message("rejected"), "missing")}
_RAW = ("Brute", "Donnée brute")


def read(text: bytes, name: str, origin: str) -> Table:
    return describe(table_at(SIGNATURE, text, name, origin))


def recognises(table: Table) -> bool:
    has_level = first_column(table, *_LEVELS, *_DEPTHS) is not None
    return has_level and first_column(table, *_TIMES) is not None


def describe(table: Table) -> Table:
    """Levels above the national datum (NGF), and depths below the measuring point."""
    qualification = first_column(table, "qualification", "Qualification de la mesure")
    is_raw = texts_under(table, "statut", "Statut de la mesure").isin(_RAW)
    meanings = _exact_times(table) | _MEANINGS
    for column in follow(table, "ADES", meanings):
        table.flag(column, is_raw, PROVISIONAL)
        if qualification is not None:
            table.flag_by_codes(column, qualification, _QUALIFICATIONS)
    table.downward = set(columns_under(table, *_DEPTHS))
    table.clock.date_order = "dmy" if has_headers(table, "Date de la mesure") else None
    table.site.station_columns = columns_under(
        table, "code_bss", "bss_id", "Identifiant national BSS", "Ancien code national BSS"
    )
    if table.site.station_columns:
        table.take_latitudes(texts_under(table, "latitude", "Y_WGS84"))
    return table


def _exact_times(table: Table) -> dict[str, Meaning]:
    """Hub'Eau's dates do not tell the readings of one day apart, but its timestamps do."""
    column = table.position("timestamp_mesure")
    if column is None:
        return {}
    days = table.texts_of("code_bss") + " " + table.texts_of("date_mesure")
    if days.nunique() == (days + " " + table.texts(column)).nunique():
        return {}
    convert_milliseconds(table, column, utc_offset=0)
    return {"timestamp_mesure": Meaning("date")}
