"""River flows and levels from the hydrometry service of France's Hub'Eau, versions 1 and 2."""

import numpy as np

from suimon.records.publishers._downloads import (
    add_column,
    first_column,
    follow,
    has_headers,
    numbers_in,
    set_latitudes,
    set_stations,
    texts_under,
)
from suimon.records.publishers._sandre import flag_river_values
from suimon.records.publishers._series import (
    DAILY,
    MAXIMA,
    MINIMA,
    MONTHLY,
    SUBDAILY,
    Series,
    keep_finest,
    with_series,
)
from suimon.records.table import Meaning, Table

_SERIES = {
    "Q": Series("discharge", "l/s", SUBDAILY),
    "H": Series("stage", "mm", SUBDAILY),
    "QmJ": Series("discharge", "l/s", DAILY),
    "QmnJ": Series("discharge", "l/s", DAILY),
    "QIXnJ": Series("discharge", "l/s", DAILY, MAXIMA),
    "QINnJ": Series("discharge", "l/s", DAILY, MINIMA),
    "HIXnJ": Series("stage", "mm", DAILY, MAXIMA),
    "QmM": Series("discharge", "l/s", MONTHLY),
    "QIXM": Series("discharge", "l/s", MONTHLY, MAXIMA),
    "QINM": Series("discharge", "l/s", MONTHLY, MINIMA),
    "HIXM": Series("stage", "mm", MONTHLY, MAXIMA),
}
_CODES = ("grandeur_hydro_elab", "grandeur_hydro")


def recognises(table: Table) -> bool:
    is_elaborated = has_headers(table, "date_obs_elab", "resultat_obs_elab")
    return is_elaborated or has_headers(table, "date_obs", "resultat_obs")


def describe(table: Table) -> Table:
    """Daily or monthly values (obs_elab), or those of the last month (observations_tr)."""
    suffix = "_elab" if has_headers(table, "date_obs_elab", "resultat_obs_elab") else ""
    codes = keep_finest(table, texts_under(table, *_CODES), _SERIES)
    meanings = {f"date_obs{suffix}": Meaning("date"), f"resultat_obs{suffix}": Meaning(None)}
    (values,) = follow(table, "Hub'Eau", meanings)
    flag_river_values(
        table,
        values,
        qualification=("code_qualification", "code_qualification_obs", "libelle_qualification"),
        status=("code_statut", "statut_serie", "libelle_statut"),
    )
    _set_stations(table, [*meanings])
    set_latitudes(table, _latitude_column(table))
    return with_series(table, codes, _SERIES, values)


def _set_stations(table: Table, time_and_value: list[str]) -> None:
    """A site's own series has no station, and mostly repeats that of its one station."""
    stations = texts_under(table, "code_station")
    sites = texts_under(table, "code_site")
    time, value = (texts_under(table, header) for header in time_and_value)
    readings = (time + " " + texts_under(table, *_CODES)).to_frame("key").assign(value=value)
    is_one_series = (
        stations[stations != ""].nunique() <= 1
        and sites[sites != ""].nunique() <= 1
        and not readings.drop_duplicates()["key"].duplicated().any()
    )
    if (stations != "").all() or (is_one_series and has_headers(table, "code_station")):
        set_stations(table, "code_station")
        return
    column = add_column(table, "station or site", stations.mask(stations == "", sites))
    table.meanings[column] = None
    table.station_columns = [column]


def _latitude_column(table: Table) -> int | None:
    """The column of latitudes, unless the two coordinates have changed places."""
    latitude = table.position("latitude")
    longitude = first_column(table, "longitude")
    if latitude is None or longitude is None:
        return latitude
    # No French river lies near the equator and east of 41° E, which is the Horn of Africa.
    is_exchanged = (numbers_in(table, longitude) > 41) & (np.abs(numbers_in(table, latitude)) < 10)
    return longitude if is_exchanged.any() else latitude
