import json

import numpy as np
import pandas as pd
import pytest
from downloads import (
    assert_survives_a_spreadsheet,
    assert_survives_cuts,
    assert_values,
    saved,
    suggested,
    warnings_of,
)

from suimon.core.errors import InputError
from suimon.records import read_record
from suimon.records.heads import read_heads

FOOT_M = 0.3048


def rdb(headers, *rows, site="01234567"):
    """An RDB file. Bars stand for its tabs."""
    widths = "|".join(["5s", "15s", *["10s"] * len(headers.split("|"))])
    lines = ["# A comment, with a comma", f"agency_cd|site_no|{headers}", widths]
    lines += [f"USGS|{site}|{row}" for row in rows]
    return "\n".join(lines).replace("|", "\t") + "\n"


def daily(headers, *rows, site="01234567"):
    dated = [f"2020-07-{day:02}|{row}" for day, row in enumerate(rows, 1)]
    return rdb(f"datetime|{headers}", *dated, site=site)


DEPTH = daily("1_72019_00003|1_72019_00003_cd", "30.0|A", "31.0|A", "32.0|A", "Dry|P")
SUMMER_TIME = rdb(
    "datetime|tz_cd|69928_00060|69928_00060_cd|02_00065|02_00065_cd",
    "2020-11-01 00:00|EDT|5.5|P|1.25|P",
    "2020-11-01 01:00|EDT|Ice|P|1.50|P",
    "2020-11-01 01:00|EST|7|P:e|Eqp|P",
)
TWO_SITES = daily("1_00060_00003|1_00060_00003_cd", "1|A", "2|A") + daily(
    "2_00065_00003|2_00065_00003_cd|3_00060_00003|3_00060_00003_cd",
    "0.5|A|10|A",
    "0.6|A|20|A",
    site="07654321",
)
LEVELS = rdb(
    "lev_dt|lev_tm|lev_tz_cd|lev_va|sl_lev_va|sl_datum_cd|lev_status_cd|lev_age_cd|parameter_cd",
    "1950|||9.00|||1|A|72019",
    "1960-06|||10.00|||1|A|72019",
    "1960-06||||90.00|NAVD88|1|A|62611",
    "2021-01-25|18:56|UTC|20.00|||P|A|72019",
    "2021-01-25|18:56|UTC||80.00|NAVD88|P|A|62611",
    "2021-02-23|19:57|UTC||||D|P|72019",
    "2021-02-23|19:57|UTC|||NAVD88|D|P|62611",
)
API_HEADER = (
    "x,y,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,"
    "unit_of_measure,approval_status,qualifier,last_modified\n"
)
API = API_HEADER + "".join(
    f"-77.1,38.9,{series},USGS-01646500,{row},2025-03-10 12:00:00+00:00\n"
    for series, row in [
        ("a", "00060,00003,2024-01-03,120,ft^3/s,Approved,\"['ESTIMATED', 'ICE']\""),
        ("a", "00060,00003,2024-01-01,100.5,ft^3/s,Approved,"),
        ("b", "00060,00001,2024-01-01,900,ft^3/s,Approved,"),
        ("c", "00010,00003,2024-01-01,4,degC,Approved,"),
        ("d", "72019,00003,2024-01-01,10,ft,Approved,"),
        ("a", "00060,00003,2024-01-04,,ft^3/s,Provisional,['ZEROFLOW']"),
        ("a", "00060,00003,2024-01-02,,ft^3/s,Provisional,['ICE']"),
    ]
)
WEATHER = pd.DataFrame({"rain_mm": [1.0, 2.0]}, pd.date_range("2020-01-01", periods=2))


@pytest.mark.parametrize("options", [{}, {"columns": {"head": "1_72019_00003"}}])
def test_depth_to_water_counts_downward(tmp_path, options):
    record = read_record(saved(tmp_path, DEPTH), **options)
    assert_values(record, head=[-9.144, -9.4488, -9.7536, np.nan])
    assert record.columns["head"].unit == "m"


def test_words_in_place_of_a_flow(tmp_path):
    rows = ["1.5|P", "ZFl|P", "0.00_ZFl|P", "Dry|P", "|P:ZFL", "3_Ice|P", "Eqp|P", "-999999|P"]
    path = saved(tmp_path, daily("1_00060_00003|1_00060_00003_cd", *rows))
    record = read_record(path)
    assert_values(record, discharge=[1.5, 0, 0, 0, 0, 3, np.nan, np.nan])
    (option,) = suggested(tuple(warnings_of(record)))
    assert_values(read_record(path, **option), discharge=[1.5, 0, 0, 0, 0, *[np.nan] * 3])


@pytest.mark.parametrize(("zone", "hours"), [("GST", 10), ("ZP-11", -11), ("AFT", 4.5)])
def test_zones(tmp_path, zone, hours):
    rows = [f"2020-07-01 00:{minute}|{zone}|5|P" for minute in ("00", "15", "30")]
    record = read_record(saved(tmp_path, rdb("datetime|tz_cd|1_00060|1_00060_cd", *rows)))
    assert record.utc_offset_s == hours * 3600


def test_gage_height_is_a_stage(tmp_path):
    record = read_record(saved(tmp_path, SUMMER_TIME))
    assert_values(record, discharge=[5.5, np.nan, 7], stage=[1.25, 1.5, np.nan])
    assert record.data.index[0] == pd.Timestamp("2020-10-31 23:00")


def test_statistics(tmp_path):
    headers = "1_00020_00001|2_00020_00002|3_00010_00003|4_00060_00001|5_72019_00002"
    record = read_record(saved(tmp_path, daily(headers, "20|10|4|99|10", "22|12|5|99|20")))
    assert_values(record, temperature=[15, 17], head=[-3.048, -6.096])
    assert "discharge" not in record.columns


def test_tidally_filtered_flow_is_offered_or_read(tmp_path):
    path = saved(tmp_path, daily("1_72137_00003|2_00060_00003", "5|50", "6|60"))
    record = read_record(path)
    assert_values(record, discharge=[50, 60])
    (option,) = suggested(record.notes)
    assert_values(read_record(path, **option), discharge=[5, 6])
    path = saved(tmp_path, daily("1_72137_00003|2_00060_00003", "5|", "6|"))
    assert_values(read_record(path), discharge=[5, 6])


def test_two_sensors_need_a_choice(tmp_path):
    path = saved(tmp_path, daily("1_00060_00003|2_00060_00003", "5|50", "6|60"))
    with pytest.raises(InputError, match="could each be discharge") as refusal:
        read_record(path)
    assert_values(read_record(path, **suggested(refusal.value.message)[0]), discharge=[5, 6])


def test_each_site_has_its_own_columns(tmp_path):
    path = saved(tmp_path, TWO_SITES)
    with pytest.raises(InputError, match="2 stations") as refusal:
        read_record(path)
    (option,) = suggested(refusal.value.message)
    assert read_record(path, **option).data.to_dict("list") == {"discharge": [1, 2]}
    assert_values(read_record(path, station=7654321), discharge=[10, 20], stage=[0.5, 0.6])
    assert_survives_a_spreadsheet(tmp_path, TWO_SITES, "\t", station="07654321")


def test_visits_to_a_well(tmp_path):
    path = saved(tmp_path, LEVELS)
    _, heads, notes = read_heads([path, WEATHER], {})
    times = pd.to_datetime(["1960-06-15 12:00", "2021-01-25 18:56"])
    assert heads.to_dict() == pytest.approx(dict(zip(times, [-3.048, -6.096], strict=True)))
    assert any("only a year" in note for note in notes)
    assert any("affected by pumping" in note for note in notes)
    option = next(each for each in suggested(tuple(notes)) if "columns" in each)
    _, heads, _ = read_heads([path, WEATHER], option)
    assert heads.tolist() == pytest.approx([90 * FOOT_M, 80 * FOOT_M])


def test_visits_in_the_older_columns(tmp_path):
    rows = ["GW|2021-01-25|18:56|UTC|2.49|", "GW|2021-02-23|19:57|UTC|2.74|"]
    rows.append("GW|2021-03-09|14:51|UTC|2.67|")
    text = rdb("site_tp_cd|lev_dt|lev_tm|lev_tz_cd|lev_va|sl_lev_va", *rows)
    heads = read_record(saved(tmp_path, text)).data["head"].dropna()
    assert heads.tolist() == pytest.approx([-0.758952, -0.835152, -0.813816])
    assert_survives_a_spreadsheet(tmp_path, text, "\t")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rdb("peak_dt|peak_va", "2000-03-22|3640"), "peak flow of each year"),
        (rdb("parameter_cd|month_nu|day_nu|mean_va", "00060|1|1|5"), "by day of the year"),
        (rdb("station_nm|dec_lat_va", "A CREEK|38.9"), "describes sites"),
        (rdb("datetime|1_00060_00003"), "without values"),
    ],
)
def test_what_is_no_record(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_record(saved(tmp_path, text))


def test_monthly_means(tmp_path):
    headers = "parameter_cd|ts_id|year_nu|month_nu|mean_va"
    text = rdb(headers, "00060|7|2020|1|5.5", "00060|7|2020|2|6.5", "00060|7|2020|3|7")
    record = read_record(saved(tmp_path, text))
    assert_values(record, discharge=[5.5, 6.5, 7])
    assert record.data.index[1] == pd.Timestamp("2020-02-01")


def test_the_api(tmp_path):
    record = read_record(saved(tmp_path, API))
    assert_values(record, discharge=[100.5, np.nan, 120, 0], head=[-3.048, *[np.nan] * 3])
    assert (record.columns["discharge"].unit, record.latitude) == ("ft3/s", 38.9)
    assert "temperature" not in record.columns
    assert not warnings_of(record)


def test_the_api_with_two_sites(tmp_path):
    rows = [f"-90,45.5,z,USGS-05,00065,00011,2024-01-01 0{at}:00:00+00:00,2,ft,,,\n" for at in "21"]
    record = read_record(saved(tmp_path, API + "".join(rows)), station="05")
    assert record.data.to_dict("list") == {"stage": [2, 2]}
    assert (record.latitude, record.utc_offset_s) == (45.5, 0)


def test_a_page_of_geojson(tmp_path):
    shared = {"parameter_code": "00060", "statistic_id": "00003", "unit_of_measure": "ft^3/s"}
    features = [
        {
            "properties": shared | {"time": f"2024-01-0{day}", "value": f"{day}.5"},
            "geometry": {"coordinates": [-77.1, 38.9]},
        }
        for day in (2, 1)
    ]
    text = json.dumps({"features": features, "links": [{"rel": "next"}]})
    record = read_record(saved(tmp_path, text))
    assert_values(record, discharge=[1.5, 2.5])
    assert record.latitude == 38.9
    assert "one page" in warnings_of(record)[0]
    assert_survives_cuts(tmp_path, text)


def test_waterml(tmp_path):
    values = [
        {"value": value, "qualifiers": codes, "dateTime": f"2020-02-1{day}T00:00:00.000"}
        for day, (value, codes) in enumerate([("4.5", ["A"]), ("-999999", ["P", "Ice"])])
    ]
    series = {
        "sourceInfo": {"siteCode": [{"value": "01491000"}]},
        "variable": {"variableCode": [{"value": "00060"}]},
        "values": [{"value": values}],
    }
    record = read_record(saved(tmp_path, json.dumps({"value": {"timeSeries": [series]}})))
    assert_values(record, discharge=[4.5, np.nan])


@pytest.mark.parametrize(
    "header", ["00060_Mean", "00060_2_Mean", "00060", "X_00060_00003", "Flow", "Flow_Inst"]
)
def test_tables_of_the_packages(tmp_path, header):
    days = pd.date_range("2020-01-01", periods=2, tz="UTC", name="datetime")
    frame = pd.DataFrame({"site_no": "0123", header: [4.5, -999999], f"{header}_cd": "A, e"}, days)
    for source in (frame, saved(tmp_path, frame.to_csv())):
        record = read_record(source)
        assert_values(record, discharge=[4.5, np.nan])
        assert (record.columns["discharge"].unit, record.utc_offset_s) == ("ft3/s", None)
    assert_survives_a_spreadsheet(tmp_path, frame.to_csv())


def test_r_names_a_region_and_leaves_out_midnight(tmp_path):
    text = '"","agency_cd","site_no","dateTime","X_00060_00000","X_00060_00000_cd","tz_cd"\n'
    for row, time in enumerate(["", " 01:00:00", " 01:00:00", " 02:00:00"], 1):
        text += f'"{row}","USGS","0123",2020-11-01{time},{row},"A","America/Denver"\n'
    record = read_record(saved(tmp_path, text))
    assert_values(record, discharge=[1, 2, 3, 4])
    assert record.utc_offset_s == -7 * 3600


def test_a_spreadsheets_dates_with_zones_can_be_settled(tmp_path):
    text = SUMMER_TIME.replace("2020-11-01", "11/1/2020")
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match="order") as refusal:
        read_record(path)
    firsts = {read_record(path, **each).data.index[0] for each in suggested(refusal.value.message)}
    assert pd.Timestamp("2020-10-31 23:00") in firsts


@pytest.mark.parametrize(("text", "separator"), [(DEPTH, "\t"), (SUMMER_TIME, "\t"), (API, ",")])
def test_a_spreadsheet_or_a_cut(tmp_path, text, separator):
    assert_survives_a_spreadsheet(tmp_path, text, separator)
    assert_survives_cuts(tmp_path, text)


def test_half_a_number_is_left_out(tmp_path):
    record = read_record(saved(tmp_path, DEPTH[: DEPTH.index("2.0\tA")]))
    assert_values(record, head=[-9.144, -9.4488])
    assert "is cut off" in warnings_of(record)[0]


def test_rows_that_have_lost_their_empty_cells(tmp_path):
    headers = "lev_dt|lev_va|sl_lev_va|sl_datum_cd|lev_status_cd|lev_agency_cd"
    record = read_record(saved(tmp_path, rdb(headers, "2021-01-01|10", "2021-01-02|20")))
    assert_values(record, head=[-3.048, -6.096])
