"""The elements and the flags of NOAA's Global Historical Climatology Network, GHCN-Daily."""

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.records.headers.long_tables import widen
from suimon.records.publishers._columns import numbers_in
from suimon.records.publishers._meanings import name_format
from suimon.records.table import Flag, Table
from suimon.records.values.flags import TRACE

VARIABLES = {
    "PRCP": "precip",
    "TMAX": "max_temperature",
    "TMIN": "min_temperature",
    "TAVG": "temperature",
    "EVAP": "pet",
}
DEPTHS = ("PRCP", "MDPR", "EVAP")
TEMPERATURES = ("TMAX", "TMIN", "TAVG", "TOBS")
ELEMENTS = (*DEPTHS, *TEMPERATURES, "DAPR")
"""MDPR is the rain of several days, and DAPR is their number."""
TENTHS = ("0.1 mm", "0.1 degC")
"""The units of depths and of temperatures in the archive."""
NO_VALUE = -9999

_MEASUREMENT_FLAGS = {"T": TRACE, "P": Flag(Message("missing, and presumed zero"), "kept")}
_FAILED = Flag(Message("failed a check of quality"), "suspect")
_LEAST_COVER = 0.9

# The columns of a table with one row a value.
STATION, DATE, ELEMENT, VALUE, MEASUREMENT, QUALITY = range(6)
LONG_HEADERS = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG"]


def numbers_of(table: Table, column: int) -> "pd.Series[float]":
    """An element's numbers, with NaN where it has no value."""
    numbers = pd.Series(numbers_in(table, column), table.cells.index)
    return numbers.mask(numbers == NO_VALUE)


def flag_values(
    table: Table, column: int, measurement: "pd.Series[str]", quality: "pd.Series[str]"
) -> None:
    """Any letter of quality names a check that the value has failed."""
    for code, flag in _MEASUREMENT_FLAGS.items():
        table.flag(column, measurement == code, flag)
    table.flag(column, quality.isin(list("DGIKLMNORSTWXZ")), _FAILED)


def from_long_table(table: Table) -> Table:
    """The record in a table of the archive that has the columns `LONG_HEADERS`."""
    name_format(table, "NOAA GHCN-Daily")
    flag_values(table, VALUE, table.texts(MEASUREMENT), table.texts(QUALITY))
    table.site.station_columns = [STATION]
    wide = widen(table, names=ELEMENT, values=VALUE, keys=[STATION, DATE], only=ELEMENTS)
    if VARIABLES.keys().isdisjoint(wide.headers):
        raise InputError(
            "{name} is from GHCN-Daily, but has no rain or temperature. Choose another station.",
            name=table.name,
        )
    wide.meanings = {STATION: None, DATE: "date"}
    describe_elements(wide, TENTHS)
    return wide


def describe_elements(table: Table, units: tuple[str | None, str | None]) -> None:
    """Give each element its meaning, and one of the `units` of depths and of temperatures."""
    depth_unit, temperature_unit = units
    columns = {
        header: table.headers.index(header) for header in ELEMENTS if header in table.headers
    }
    for element, column in columns.items():
        table.units[column] = temperature_unit if element in TEMPERATURES else depth_unit
        table.meanings[column] = VARIABLES.get(element)
    if "DAPR" in columns:
        table.units[columns["DAPR"]] = "d"
    if "PRCP" in columns and "MDPR" in columns:
        _add_totals(table, columns)
    if units == TENTHS:
        _leave_out_extras(table, columns)
    elif "TAVG" in columns and numbers_of(table, columns["TAVG"]).isna().all():
        table.meanings[columns["TAVG"]] = None
    if "EVAP" in columns:
        note = Message(
            "{name}: EVAP is the evaporation from a pan, which exceeds the potential evaporation.",
            name=table.name,
        )
        table.remark(columns["EVAP"], note)


def _add_totals(table: Table, columns: dict[str, int]) -> None:
    """A total of several days stands apart from the daily rain, on the last of its days."""
    rain = columns["PRCP"]
    total = columns["MDPR"]
    is_total = numbers_of(table, total).notna()
    days = numbers_of(table, columns["DAPR"]) if "DAPR" in columns else is_total * float("nan")
    is_usable = is_total & (days >= 1) & numbers_of(table, rain).isna()
    if is_usable.any():
        table.cells[rain] = table.cells[rain].astype(object).mask(is_usable, table.cells[total])
        table.cells[columns["DAPR"]] = days.where(is_usable)
        table.periods[rain] = columns["DAPR"]
        for flagged in [each for each in table.flags if each.column == total]:
            table.flag(rain, table.cells[flagged.key] & is_usable, flagged.flag)
    if (is_total & ~is_usable & (numbers_of(table, total) > 0)).any():
        note = Message(
            "{name}: some totals of several days (MDPR) are left out, since their number of days "
            "(DAPR) is not given, or their last day has rain of its own.",
            name=table.name,
        )
        table.remark(rain, warning(note))


def _leave_out_extras(table: Table, columns: dict[str, int]) -> None:
    """The archive has all that a station ever measured, though some of it only for a few years."""
    if "EVAP" in columns:
        table.meanings[columns["EVAP"]] = None
    if not {"TAVG", "TMAX", "TMIN"} <= columns.keys():
        return
    means = numbers_of(table, columns["TAVG"]).count()
    if means < _LEAST_COVER * numbers_of(table, columns["TMAX"]).count():
        table.meanings[columns["TAVG"]] = None
        note = Message(
            "{name}: TAVG covers fewer days than TMAX, so it is read only with {option}.",
            name=table.name,
            option=Option("columns", {"temperature": "TAVG"}),
        )
        table.remark(columns["TMAX"], note)
