"""River flows and levels from the hydrometry service of France's Hub'Eau, versions 1 and 2."""

import numpy as np

from suimon.records.publishers._columns import (
    add_stations,
    columns_under,
    has_headers,
    numbers_in,
    texts_under,
)
from suimon.records.publishers._meanings import follow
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
    meanings = {f"date_obs{suffix}": Meaning("date"), f"resultat_obs{suffix}": Meaning(None)}
    _drop_copies(table, [*meanings])
    codes = keep_finest(table, texts_under(table, *_CODES), _SERIES)
    (values,) = follow(table, "Hub'Eau", meanings)
    flag_river_values(
        table,
        values,
        qualification=("code_qualification", "code_qualification_obs", "libelle_qualification"),
        status=("code_statut", "statut_serie", "libelle_statut"),
    )
    _set_stations(table)
    table.take_latitudes(table.texts_of(_header_of_latitudes(table)))
    return with_series(table, codes, _SERIES, values)


def _drop_copies(table: Table, time_and_value: list[str]) -> None:
    """Leave out the rows of a site, which have no station, if they only repeat a station's."""
    is_of_site = (table.texts_of("code_station") == "").to_numpy()
    if is_of_site.all() or not is_of_site.any():
        return
    readings = table.cells[columns_under(table, "code_site", *_CODES, *time_and_value)]
    if readings.duplicated(keep=False)[is_of_site].all():
        table.cells = table.cells[~is_of_site].copy()


def _set_stations(table: Table) -> None:
    """A site's own series counts as one more station."""
    stations = table.texts_of("code_station")
    labels = stations.mask(stations == "", table.texts_of("code_site"))
    add_stations(table, labels)


def _header_of_latitudes(table: Table) -> str:
    """The two coordinates may have changed places, which their values show."""
    latitude = table.position("latitude")
    longitude = table.position("longitude")
    if latitude is None or longitude is None:
        return "latitude"
    # No French river lies near the equator and east of 41° E, which is the Horn of Africa.
    is_exchanged = (numbers_in(table, longitude) > 41) & (np.abs(numbers_in(table, latitude)) < 10)
    return "longitude" if is_exchanged.any() else "latitude"
