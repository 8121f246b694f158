"""Words that spare an ordinary file the loading of every format.

A format is tried only if the beginning of the file, or its headers, hold one of its words in any
letter case. A format that is not listed is always tried.
"""

_GHCN_ELEMENTS = ("prcp", "tmax", "tmin", "tavg", "snow")

CLUES = {
    "ades": ("mesure",),
    "bom_climate": ("product code", "9am", "(millimetres)", "days of accumulation"),
    "bom_reference_stations": ("hydrologic reference", "bureau qcode"),
    "bom_water_data": ("quality code",),
    "bro": ("tijdstip",),
    "camels_us_forcing": ("mnth",),
    "camels_us_model": ("mnth",),
    "campbell": ("toa5", "toaci1", "record", "recnbr", "_tot", "_avg"),
    "dinoloket": ("locatie", "dino"),
    "diver": ("datalogger", "logger settings", "date/time"),
    "dwd": ("stations_id", "stationsindex"),
    "dwd_portal": ("produkt_code",),
    "ecad": ("souid",),
    "environment_agency": ("measure",),
    "fluxnet": ("timestamp_start", "ta_f"),
    "ghcn_columns": _GHCN_ELEMENTS,
    "ghcn_dly": _GHCN_ELEMENTS,
    "ghcn_rows": _GHCN_ELEMENTS,
    "grdc": ("hh:mm",),
    "hobo": ("gmt", "date-time", "line#", "lgr s/n"),
    "hubeau": ("resultat_obs",),
    "hydroportail": ("date (tu)",),
    "in_situ": ("date and time", "location properties"),
    "jma": ("ダウンロードした時刻", "品質情報"),
    "jma_pages": ("時分", "ごとの値", "降水量"),
    "knmi": ("stn",),
    "knmi_monthly": ("stn",),
    "meteo_france": ("num_poste",),
    "mlit": ("観測所記号",),
    "noaa_gsod": ("frshtt", "temp_attributes"),
    "nrfa": ("datatype", " details]"),
    "silo": ("date2", "_source"),
    "solinst_csv": ("serial", "level"),
    "solinst_xle": ("body_xle",),
    "usgs_api": ("parameter_code",),
    "usgs_json": ("parameter_code", "timeseries"),
    "usgs_levels": ("lev_dt",),
    "usgs_rdb": ("agency_cd",),
    "usgs_series": ("site_no", "_cd", "_qualifiers"),
    "usgs_summaries": ("site_no",),
    "zrxp": ("|*|",),
}
