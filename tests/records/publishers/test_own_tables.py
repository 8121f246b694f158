"""A user's own table is read as it is written, though it may look like a publisher's."""

import pytest

from suimon.records import read_record

DAYS = ("2020-07-01", "2020-07-02", "2020-07-03")
MONTHS = ("2020-07-01", "2020-08-01", "2020-09-01")


def read(tmp_path, heading, row, name="own.csv", dates=DAYS, **options):
    """The rows have the rain 12, 0 and 3 and the flow 5.5, 4.5 and 3.5."""
    values = zip(dates, (12, 0, 3), (5.5, 4.5, 3.5), strict=True)
    rows = [row.format(date=date, rain=rain, flow=flow) for date, rain, flow in values]
    path = tmp_path / name
    path.write_text("\n".join([heading, *rows, ""]), encoding="utf-8")
    return read_record(path, **options)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,Time,Rain,Flow\nYYYY-MM-DD,hh:mm,mm,l/s", "{date},00:00,{rain},{flow}"),
        ("Date/time,Water level[m],Rain[mm],Discharge[l/s]", "{date},1.5,{rain},{flow}"),
        ("Date,Time,ms,Rain (mm),Flow (l/s)", "{date},00:00,0,{rain},{flow}"),
        ("Date and Time,Seconds,Rain (mm),Flow (l/s)", "{date},0,{rain},{flow}"),
        ("Line#,Date,P (mm),Q (l/s)", "1,{date},{rain},{flow}"),
        ("#,Date-Time,P (mm),Q (l/s)", "1,{date},{rain},{flow}"),
        ("RECORD,Date,Wind_Avg,P (mm),Q (l/s)", "1,{date},2,{rain},{flow}"),
        ("STATION,DATE,PRCP,Flow (l/s)", "Kyoto,{date},{rain},{flow}"),
        ("STATION,DATE,FRSHTT,Rain (mm),Flow (l/s)", "1,{date},0,{rain},{flow}"),
        ("site_no,dec_lat_va,timestamp,Rain (mm),Flow (l/s)", "1,40.1,{date},{rain},{flow}"),
        ("雨量と流量\n観測所記号,123\n日付,雨量(mm),流量(l/s),フラグ", "{date},{rain},{flow},"),
        ("STATIONS_ID,MESS_DATUM,RSK,Flow\n,,mm,l/s", "1,{date},{rain},{flow}"),
    ],
)
def test_no_column_is_dropped_or_rescaled(tmp_path, heading, row):
    record = read(tmp_path, heading, row)

    assert record.data["precip"].tolist() == [12, 0, 3]
    assert record.data["discharge"].tolist() == [5.5, 4.5, 3.5]
    assert record.columns["precip"].unit == "mm"
    assert record.columns["discharge"].unit == "l/s"


def test_a_row_of_units_comes_before_a_formats(tmp_path):
    record = read(tmp_path, "NUM_POSTE,AAAAMMJJ,RR,TM\n,,mm,degF", "1,{date},{rain},5{flow}")

    assert record.columns["temperature"].unit == "degF"


def test_monthly_sums_of_a_daily_set_are_no_daily_rates(tmp_path):
    record = read(tmp_path, "date,precipitation_chirps", "{date},{rain}", dates=MONTHS)

    assert record.columns["precip"].unit == "mm"


@pytest.mark.parametrize(
    ("name", "heading", "variable", "unit"),
    [
        ("temperature_station_id_5.csv", "date,temperature (degC)", "temperature", "degC"),
        ("flow_station_id_5.csv", "date,flow (cfs)", "discharge", "ft3/s"),
    ],
)
def test_a_files_name_does_not_overrule_its_header(tmp_path, name, heading, variable, unit):
    assert read(tmp_path, heading, "{date},{flow}", name).columns[variable].unit == unit
