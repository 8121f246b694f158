"""The headers of Caravan, LamaH and the national CAMELS sets."""

from collections.abc import Mapping
from typing import NamedTuple

from suimon.records.table import Flag
from suimon.records.values.flags import ESTIMATED, MISSING, PROVISIONAL, SUSPECT


class DataSet(NamedTuple):
    """A data set. Headers are separated by spaces, with the preferred one first.

    A table belongs to the set if it has one of the `telling` headers, or all that + joins in one.
    `volume` is the flow in m³/s, and `depth` the same flow over the catchment. `flags` gives the
    codes on flow by their column. `hours_end_at_utc` is the offset in hours of a set whose times of
    day mark the ends of their steps.
    """

    name: str
    telling: str
    precip: str = ""
    pet: str = ""
    temperature: str = ""
    max_temperature: str = ""
    min_temperature: str = ""
    volume: str = ""
    depth: str = ""
    stage: str = ""
    ignored: str = ""
    units: Mapping[str, str] = {}
    flags: Mapping[str, Mapping[str, Flag]] = {}
    from_era5_land: str = ""
    date_order: str | None = None
    hours_end_at_utc: int | None = None


_ERA5_PET = "potential_evaporation_sum_ERA5_LAND potential_evaporation_sum"

SETS = (
    DataSet(
        "Caravan",
        telling=f"total_precipitation_sum+streamflow {_ERA5_PET} "
        "potential_evaporation_sum_FAO_PENMAN_MONTEITH",
        precip="total_precipitation_sum",
        pet=f"potential_evaporation_sum_FAO_PENMAN_MONTEITH {_ERA5_PET}",
        temperature="temperature_2m_mean",
        max_temperature="temperature_2m_max",
        min_temperature="temperature_2m_min",
        depth="streamflow",
        from_era5_land=_ERA5_PET,
    ),
    DataSet(
        "CAMELS-DE",  # hourly, whose extremes of temperature are those within the catchment
        telling="precipitation_mean_gapfilled discharge_vol_obs+air_temperature_mean",
        precip="precipitation_mean_gapfilled precipitation_mean",
        temperature="air_temperature_mean",
        volume="discharge_vol_obs",
        depth="discharge_spec_obs",
        stage="water_level_obs",
        ignored="air_temperature_min air_temperature_max",
        units={"water_level_obs": "cm"},
    ),
    DataSet(
        "CAMELS-DE, -PL",
        telling="discharge_vol_obs discharge_spec_obs",
        precip="precipitation_mean precipitation_median",
        pet="pet_hargreaves",
        temperature="temperature_mean",
        max_temperature="temperature_max maximum_temperature_mean",
        min_temperature="temperature_min minimum_temperature_mean",
        volume="discharge_vol_obs",
        depth="discharge_spec_obs",
        stage="water_level_obs",
        units={"water_level_obs": "cm"},
    ),
    DataSet(
        "CAMELS-GB",
        telling="discharge_vol+peti precipitation_cehgear precipitation_haduk precipitation_gradgb",
        precip="precipitation precipitation_haduk precipitation_cehgear precipitation_gradgb",
        pet="pet pet_hydrope pet_chess peti peti_hydrope peti_chess",
        temperature="temperature temperature_haduk temperature_chess",
        volume="discharge_vol",
        depth="discharge_spec",
        stage="level",
        hours_end_at_utc=0,
    ),
    DataSet(
        "CAMELS",  # those of Finland and Korea, and extracts of the British
        telling="discharge_vol+discharge_spec discharge_vol+pet discharge_spec+pet",
        precip="precipitation prec",
        pet="pet pet_gleam",
        temperature="temperature temperature_mean temp_avg",
        max_temperature="temperature_max temp_max",
        min_temperature="temperature_min temp_min",
        volume="discharge_vol",
        depth="discharge_spec",
        stage="water_level",
    ),
    DataSet(
        "CAMELS-CH",  # the simulated flow is no observation, and is read only if it is named
        telling="discharge_vol(m3/s) discharge_spec(mm/d) pet_sim(mm/d)",
        precip="precipitation(mm/d) precipitation_sim(mm/d)",
        pet="pet_sim(mm/d)",
        temperature="temperature_mean(degC) temperature_sim(degC)",
        max_temperature="temperature_max(degC)",
        min_temperature="temperature_min(degC)",
        volume="discharge_vol(m3/s)",
        depth="discharge_spec(mm/d)",
        stage="waterlevel(m)",
        ignored="discharge_vol_sim(m3/s) discharge_spec_sim(mm/d) et_sim(mm/d)",
    ),
    DataSet(
        "CAMELS-FR",
        telling="tsd_q_l tsd_q_mm tsd_prec",
        precip="tsd_prec",
        pet="tsd_pet_ou tsd_pet_pm tsd_pet_pe",
        temperature="tsd_temp",
        max_temperature="tsd_temp_max",
        min_temperature="tsd_temp_min",
        volume="tsd_q_l",
        depth="tsd_q_mm",
        units={"tsd_q_l": "l/s"},
        flags={"tsd_val_q": {"12": SUSPECT}},  # the code for "doubtful" in French hydrometry
    ),
    DataSet(
        "CAMELS-BR",
        telling="qual_control_by_ana streamflow_m3s+streamflow_mm p_brdwgd p_mswep+p_chirps "
        "precipitation_chirps precipitation_mswep precipitation_cpc pet_gleam+pet_era5land "
        "eto_brdwgd potential_evapotransp_gleam tmean_era5land",
        precip="p_brdwgd p_chirps p_mswep p_cpc p_era5land "
        "precipitation_chirps precipitation_mswep precipitation_cpc",
        pet="eto_brdwgd pet_gleam potential_evapotransp_gleam pet_era5land",
        temperature="tmean_era5land",
        max_temperature="tmax_brdwgd tmax_era5land tmax_cpc",
        min_temperature="tmin_brdwgd tmin_era5land tmin_cpc",
        volume="streamflow_m3s",
        depth="streamflow_mm",
        from_era5_land="pet_era5land",
        flags={
            "qual_flag": {"2": ESTIMATED, "3": SUSPECT},
            "qual_control_by_ana": {"0": PROVISIONAL},
        },
    ),
    DataSet(
        "CAMELS-DK",
        telling="catch_id+Qobs DKM_eta",
        precip="precipitation",
        pet="pet",
        temperature="temperature",
        volume="Qobs",
        ignored="Qsim Qdkm Abstraction",
    ),
    DataSet(
        "CAMELS-SE",
        telling="Qobs_m3s+Pobs_mm Qobs_mm+Pobs_mm+Tobs_C",
        precip="Pobs_mm",
        temperature="Tobs_C",
        volume="Qobs_m3s",
        depth="Qobs_mm",
    ),
    DataSet(
        "CAMELS-LUX",
        telling="RR_rad RR_stn+Qspec",
        precip="RR_rad RR_stn tp",
        pet="PET_Oudin PET_PM",
        temperature="T_stn t2m",
        volume="Q",
        depth="Qspec",
        ignored="q",  # specific humidity
        hours_end_at_utc=1,
    ),
    DataSet(
        "CAMELS-COL",
        telling="ETP_+Precipitacion",
        precip="Precipitacion",
        pet="ETP_",
        max_temperature="Temperatura_maxima",
        min_temperature="Temperatura_minima",
        volume="Caudal",
        date_order="dmy",
    ),
    DataSet(
        "CAMELS-PE",
        telling="flow_obs+prec_var",
        precip="prec",
        pet="pet",
        temperature="tmean",
        max_temperature="tmax",
        min_temperature="tmin",
        depth="flow_obs",
        ignored="flow_sim",
    ),
    DataSet(
        "LamaH",
        telling="YYYY+qobs+ckhs YYYY+qobs+qc_flag YYYY+2m_temp_mean YYYY+2m_temp",
        precip="prec prec_rav prec_carra",
        pet="pet ref_et_rav",
        temperature="2m_temp_mean 2m_temp",
        max_temperature="2m_temp_max",
        min_temperature="2m_temp_min",
        volume="qobs",
        ignored="DOY HOD total_et",
        from_era5_land="pet",
        flags={
            "ckhs": {"0": PROVISIONAL},
            "qc_flag": {"100": ESTIMATED, "120": SUSPECT, "200": PROVISIONAL, "250": MISSING},
        },
    ),
)
