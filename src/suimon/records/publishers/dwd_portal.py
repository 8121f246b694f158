"""Exports of the DWD's CDC portal, in which each row names its product."""

import re

from suimon.records.publishers._columns import columns_under, has_headers
from suimon.records.publishers._meanings import follow
from suimon.records.publishers._series import (
    DAILY,
    MONTHLY,
    SUBDAILY,
    Series,
    keep_finest,
    with_series,
)
from suimon.records.table import Meaning, Table

_PRODUCT = re.compile(r"OBS_DEU_(?P<period>PT\d+[MH]|P1D|P1M)_(?P<element>\w+)")
_PERIODS = {"P1D": DAILY, "P1M": MONTHLY}
_ELEMENTS = {
    "RR": ("precip", "mm"),
    "T2M": ("temperature", "degC"),
    "T2M_X": ("max_temperature", "degC"),
    "T2M_N": ("min_temperature", "degC"),
}


def recognises(table: Table) -> bool:
    return has_headers(table, "Produkt_Code", "SDO_ID", "Zeitstempel", "Wert")


def describe(table: Table) -> Table:
    """Rain and air temperature. Times of day are UTC, and mark the ends of their steps."""
    codes = table.texts_of("Produkt_Code")
    known = {}
    for code in codes.unique():
        product = _PRODUCT.fullmatch(code)
        if product and product["element"] in _ELEMENTS:
            variable, unit = _ELEMENTS[product["element"]]
            known[code] = Series(variable, unit, _PERIODS.get(product["period"], SUBDAILY))
    codes = keep_finest(table, codes, known)

    (values,) = follow(table, "DWD CDC", {"Zeitstempel": Meaning("date"), "Wert": Meaning(None)})
    table.site.station_columns = columns_under(table, "SDO_ID")
    if any(series.period == SUBDAILY for series in known.values()):
        table.clock.stamp = "end"
        table.clock.utc_offset = 0
    return with_series(table, codes, known, values)
