"""Headers of several rows, headers wider than their rows, and remarks beside the rows."""

import pytest

from suimon.core.errors import InputError
from suimon.records import read_record


def read(tmp_path, text, **options):
    path = tmp_path / "gauge.csv"
    path.write_text(text, encoding="utf-8")
    return read_record(path, **options)


def sums(record):
    return record.data.sum().round(6).to_dict()


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Date,Temperature,Rain,x\n,Soil,Total,\n,degC,mm,", {"precip": 7}),
        (",Water,Simulated,\nDate,Temperature,Flow,Rain", {"precip": 11}),
        ("Date,Flow,,Rain\n,Max,Mean,mm", {"discharge": 7, "precip": 11}),
        (",Temp,In,\nDate,Out,Temp,Rain", {"temperature": 3, "precip": 11}),
        (
            "年月日,気温,,\n,平均,最低,最高",
            {"temperature": 3, "min_temperature": 7, "max_temperature": 11},
        ),
        # Places and settings say nothing against a column.
        (",Reservoir,Bear Lake,\nDate,Rain,Flow,x", {"precip": 3, "discharge": 7}),
        ("Date,Rain,Flow,x\nsource,model,model,model", {"precip": 3, "discharge": 7}),
    ],
)
def test_words_in_another_row_belong_to_the_header(tmp_path, header, expected):
    record = read(tmp_path, header + "\n2024-01-01,1,3,5\n2024-01-02,2,4,6\n")
    assert sums(record) == expected
    assert not {column.unit for column in record.columns.values()} & {"inch", "Max", "Mean"}


def test_a_named_header_is_kept(tmp_path):
    text = "Date,Flow\n,Simulated\n2024-01-01,1\n2024-01-02,2\n"
    assert sums(read(tmp_path, text, columns={"discharge": "Flow"})) == {"discharge": 3}


def test_a_short_row_of_units_goes_by_its_places(tmp_path):
    text = (
        "Date         Rain   Flow   Count\n"
        "               cm    l/s\n"
        "2024-01-01    1.5    3.0       7\n"
        "2024-01-02    0.0    4.0       9\n"
    )
    units = {name: column.unit for name, column in read(tmp_path, text).columns.items()}
    assert units == {"precip": "cm", "discharge": "l/s"}


def test_a_legend_beside_the_rows_is_read(tmp_path):
    text = (
        "Time,900001,,900001,\n"
        "and,140,,140,\n"
        "Date,Discharge (Cumecs),,Discharge (Cumecs),\n"
        ",Max,Qual,Mean,Qual\n"
        "00:00:00 13/01/2020,9,10,1,10,Sites:\n"
        "00:00:00 14/01/2020,9,10,2,10,900001 - Weir Lat:-27.5 Long:152.4\n"
        "00:00:00 15/01/2020,9,10,4,160,\n"
        "00:00:00 16/01/2020,9,10,8,10,160 - Suspect\n"
        "00:00:00 17/01/2020,9,10,16,10\n"
    )
    record = read(tmp_path, text, suspect="drop")
    assert sums(record) == {"discharge": 27}
    assert record.latitude == -27.5
    assert sum("has a remark" in note for note in record.notes) == 1


@pytest.mark.parametrize(
    "text",
    [
        "date,rain,comment\n2024-01-01,0,\n2024-01-02,2,\n2024-01-03,1,5,gauge cleaned\n",
        "date,rain,flag\n2024-01-01,0,5,checked\n2024-01-02,1,5,checked\n",
        "date,rain,flow\n2024-01-01,0,3\n2024-01-02,1,3\n2024-01-03,1,5,missing\n",
    ],
)
def test_a_decimal_comma_makes_no_remark(tmp_path, text):
    with pytest.raises(InputError, match="stray separator"):
        read(tmp_path, text)


def test_unknown_headers_may_be_more_than_the_cells(tmp_path):
    text = "when,upper,lower,who\n2024-01-01,1,3\n2024-01-02,2,4\n"
    with pytest.raises(InputError, match="none of the columns when, upper, lower, who"):
        read(tmp_path, text)
