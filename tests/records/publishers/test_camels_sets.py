import io

import numpy as np
import pandas as pd
import pytest
from saved_again import copies, read_cut_off, read_text, said

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

CARAVAN = """date,snow_depth_water_equivalent_mean,potential_evaporation_sum,temperature_2m_mean,\
temperature_2m_min,temperature_2m_max,total_precipitation_sum,streamflow
2000-01-01,0,1.5,3,1,5,2.5,0.8
2000-01-02,0,1.4,3,1,5,0,0.7
2000-01-03,0,1.2,3,1,5,1,0.6
"""
GERMANY = """date,discharge_vol_obs,discharge_spec_obs,water_level_obs,precipitation_mean,\
precipitation_min,precipitation_median,precipitation_max,temperature_mean,temperature_min,\
temperature_max
2000-01-01,3,1,80,2.5,1,2,4,3,1,5
2000-01-02,3,1,79,0,0,0,0,3,1,5
2000-01-03,3,1,78,1,0,1,2,3,1,5
"""
AUSTRALIA = "year,month,day,912101A,G0050115\n2000,1,1,86.4,-99.99\n2000,1,2,172.8,43.2\n"


def test_caravan_is_in_mm_a_day_and_its_era5_evaporation_is_doubted(tmp_path):
    record = read_text(tmp_path, CARAVAN)
    assert record.depth("discharge").tolist() == [0.8, 0.7, 0.6]
    assert record.depth("precip").tolist() == [2.5, 0, 1]
    assert record.depth("pet").tolist() == [1.5, 1.4, 1.2]
    assert any(is_warning(note) and "too large" in note for note in record.notes)


def test_caravans_penman_monteith_is_preferred():
    frame = pd.read_csv(io.StringIO(CARAVAN), index_col="date", parse_dates=True)
    era5 = "potential_evaporation_sum_ERA5_LAND"
    frame = frame.rename(columns={"potential_evaporation_sum": era5})
    frame["potential_evaporation_sum_FAO_PENMAN_MONTEITH"] = 0.5
    record = read_record(frame)
    assert record.depth("pet").sum() == 1.5
    assert not any(map(is_warning, record.notes))
    assert "too large" in said(read_record(frame, columns={"pet": era5}))
    assert read_record(frame.assign(pet_mm=0.25)).depth("pet").sum() == 0.75


def test_germanys_level_is_a_stage_and_either_flow_can_be_named(tmp_path):
    record = read_text(tmp_path, GERMANY)
    assert record.level("stage").tolist() == pytest.approx([0.8, 0.79, 0.78])
    assert record.depth("precip").tolist() == [2.5, 0, 1]
    assert record.depth("discharge").tolist() == [1, 1, 1]
    assert record.area_m2 is None  # three rounded flows do not tell it
    assert 'columns={"discharge": "discharge_vol_obs"}' in said(record)
    record = read_text(tmp_path, GERMANY, columns={"discharge": "discharge_vol_obs"})
    assert record.columns["discharge"].unit == "m3/s"
    assert "discharge is read from" not in said(record)


# The header of each set, with V for the flow in m³/s, L in l/s, D as a depth, and P for rain.
HEADERS = [
    "date precipitation=P pet temperature discharge_spec=D discharge_vol=V peti humidity",
    "date precipitation_cehgear precipitation_haduk=P pet_chess discharge_spec=D discharge_vol=V",
    "date discharge_vol(m3/s)=V discharge_spec(mm/d)=D waterlevel(m) precipitation(mm/d)=P",
    "tsd_date tsd_q_l=L tsd_q_mm=D tsd_val_q tsd_prec=P tsd_prec_solid_frac tsd_temp tsd_pet_ou",
    "year month day streamflow_m3s=V streamflow_mm=D qual_control_by_ana qual_flag p_chirps=P",
    "Year Month Day Qobs_m3s=V Qobs_mm=D Pobs_mm=P Tobs_C",
    "Date q Q=V Qspec=D Qflag RR_rad=P RR_min_rad RR_stn tp t2m PET_Oudin",
]


def catchment(header, step="D"):
    """A table of 432 km², on which 1 mm a day is 5 m³/s."""
    times = pd.date_range("2000-01-01", periods=30, freq=step)
    flow = np.linspace(20, 200, 30).round(3)
    days = (times[1] - times[0]) / pd.Timedelta(days=1)
    values = {"V": flow, "L": 1000 * flow, "D": (flow / 5 * days).round(4), "P": 2.5, "": 1}
    parts = {"date": times, "tsd_date": times.strftime("%Y%m%d")}
    parts |= {"year": times.year, "month": times.month, "day": times.day}
    columns = {}
    for word in header.split():
        name, _, role = word.partition("=")
        columns[name] = parts.get(name.lower(), values[role])
    return pd.DataFrame(columns)


@pytest.mark.parametrize("header", HEADERS)
def test_the_two_flows_of_a_set_give_its_area(tmp_path, header):
    record = read_text(tmp_path, catchment(header).to_csv(index=False, sep=";"))
    assert record.area_m2 == 432e6
    assert record.depth("discharge", area="432 km2").iloc[[0, -1]].tolist() == pytest.approx(
        [4, 40]
    )
    assert record.depth("precip").sum() == 75
    assert "head" not in record.data


def test_britains_hours_end_at_their_times():
    header = "date precipitation_cehgear=P discharge_spec=D discharge_vol=V level"
    record = read_record(catchment(header, "h"))
    assert (record.stamp, record.utc_offset_s, record.area_m2) == ("end", 0, 432e6)
    assert record.depth("precip").sum() == 75
    assert "stage" in record.data


def test_lamahs_hours_and_flags(tmp_path):
    text = "YYYY;MM;DD;hh;mm;qobs;qc_flag\n2000;3;1;0;0;1.5;40\n2000;3;1;1;0;2.5;120\n"
    record = read_text(tmp_path, text + "2000;3;1;2;0;-999;250\n", suspect="drop")
    np.testing.assert_array_equal(record.data["discharge"], [1.5, np.nan, np.nan])
    assert record.columns["discharge"].unit == "m3/s"
    assert str(record.data.index[1]) == "2000-03-01 01:00:00"


def test_colombias_days_come_first(tmp_path):
    text = "Fecha\tPrecipitacion\tETP_\tCaudal\n01/02/1990\t1\t3\t5\n02/02/1990\t1\t3\t5\n"
    assert str(read_text(tmp_path, text).data.index[1].date()) == "1990-02-02"


def test_a_column_for_each_gauge_needs_a_station(tmp_path):
    with pytest.raises(InputError, match='station="912101A"'):
        read_text(tmp_path, AUSTRALIA, "streamflow_MLd.csv")
    (tmp_path / "precipitation_AGCD.csv").write_text(AUSTRALIA.replace("86.4", "7"))
    record = read_record(sorted(tmp_path.iterdir()), station="912101A")
    assert record.depth("discharge", area="86.4 km2").tolist() == pytest.approx([1, 2])
    assert record.depth("precip").iloc[0] == 7

    flow = tmp_path / "streamflow_MLd.csv"
    record = read_record(flow, columns={"discharge": "G0050115"})
    np.testing.assert_allclose(record.depth("discharge", area="43.2 km2"), [np.nan, 1])
    with pytest.raises(InputError, match="Did you mean '912101A'"):
        read_record(flow, station="912102A")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "2_CAMELScl_streamflow_m3s.txt",
            '"gauge_id"\t"1001001"\t"1001002"\n'
            '"2000-01-01"\t" "\t"1.5"\n"2000-01-02"\t" "\t"2.5"\n',
        ),
        (
            "q_m3s_day.csv",
            "date,year,month,day,1001001,1001002\n2000-01-01,2000,1,1,NA,1.5\n"
            "2000-01-02,2000,1,2,NA,2.5\n",
        ),
    ],
)
def test_both_editions_of_chile(tmp_path, name, text):
    record = read_text(tmp_path, text, name, station=1001002)
    assert record.data.to_dict("list") == {"discharge": [1.5, 2.5]}
    assert record.columns["discharge"].unit == "m3/s"


def test_new_zealands_temperature_is_in_kelvin(tmp_path):
    text = "time,temperature\n1972-01-03,283.15\n1972-01-04,293.15\n"
    record = read_text(tmp_path, text, "daily_temperature_station_id_802.csv")
    assert record.celsius().tolist() == pytest.approx([10, 20])


@pytest.mark.parametrize("text", [CARAVAN, GERMANY])
def test_copies_of_a_set_give_the_same_values(tmp_path, text):
    data = read_text(tmp_path, text).data
    for copy in copies(text):
        pd.testing.assert_frame_equal(read_text(tmp_path, copy).data, data)
    assert all(len(record.data) <= 3 for record in read_cut_off(tmp_path, text))
