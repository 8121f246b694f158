"""What European agencies say of their values: clocks, flags, stations, sites and datums."""

import re
import zipfile

import european_downloads as made
import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, is_warning
from suimon.records import read_record

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    """Read one text, or several that are joined."""

    def read(*texts, **options):
        paths = [tmp_path / f"file{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        return read_record(paths, **options)

    return read


def check(record, variable, values):
    np.testing.assert_allclose(record.data[variable], values)


def said(record):
    return " ".join(record.notes)


def warned(record):
    return " ".join(filter(is_warning, record.notes))


def advice(text):
    """The first option with a value that a message names, as keywords."""
    if isinstance(text, Option):
        value = text.values["value"]
        return {} if value is None else {text.template: value}
    parts = text.values.values() if isinstance(text, Message) else text
    found = (advice(part) for part in parts if isinstance(part, Message | tuple))
    return next(filter(None, found), {})


def advice_on(record, words):
    return advice(next(note for note in record.notes if words in note))


def mended(read, text, cause):
    """The record that the advice of a refusal gives."""
    with pytest.raises(InputError, match=cause) as refusal:
        read(text)
    return read(text, **advice(refusal.value.message))


def minutes(*rows):
    lines = [f"44;{time};3;{rain};eor\n" for time, rain in rows]
    return "STATIONS_ID;MESS_DATUM;QN;RWS_10;eor\n" + "".join(lines)


def readings(*rows):
    lines = [
        f"http://x/measures/{measure}-qualified,{time},{time[:10]},{value},,Good,\n"
        for measure, time, value in rows
    ]
    return "measure,dateTime,date,value,completeness,quality,qcode\n" + "".join(lines)


def elaborated(*rows):
    header = "code_site;code_station;date_obs_elab;resultat_obs_elab;grandeur_hydro_elab;"
    return header + "longitude;latitude\n" + "".join(f"A1;{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "columns", "unit", "values"),
    [
        (made.DWD_RAIN, {"precip": "RS"}, "mm", [1.5, 0, NAN, 2.5]),
        (made.DWD_EVAPORATION, {"pet": "VPGH"}, "mm", [4, 4.4]),
        (made.KNMI_ABRIDGED, {"precip": "RH"}, "mm", [5.2, 0, 12]),
        (made.GRDC_ABRIDGED, {"discharge": "Value"}, "m3/s", [100, NAN, 110]),
        (made.GRDC_OLD, {"discharge": "Original"}, "m3/s", [20.5, NAN, 9999]),
        (made.GRDC_MONTHLY, {"discharge": "Calculated"}, "m3/s", [2.4, 1.5, NAN]),
        (made.NRFA_ABRIDGED, {"discharge": 2}, "m3/s", [1.5, 1.4, 1.3]),
        (made.EA_ABRIDGED, {"discharge": "value"}, "m3/s", [2.5, 90.5, 2.4]),
        (made.EA_FLOOD, {"stage": "level-downstage-i-15_min-mASD"}, "m", [3.4, NAN]),
        (made.HUBEAU_ABRIDGED, {"inflow": "resultat_obs_elab"}, "l/s", [1500, 1400, 1300]),
        (made.HUBEAU_WELL, {"head": "profondeur_nappe"}, "m", [-7.5, NAN, -7.75]),
        (made.DINO_WELL, {"head": "Stand (cm t.o.v. MV)"}, "m", [-0.89, NAN, -1.2]),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_named_column_keeps_the_unit_and_the_marks_of_its_format(
    read, text, columns, unit, values
):
    record = read(text, columns=columns)
    (variable,) = columns
    assert record.columns[variable].unit == unit
    check(record, variable, values)


@pytest.mark.parametrize(
    "text",
    [
        made.DWD_RAIN,
        made.DWD_HOURLY,
        made.DWD_CLIMATE,
        made.DWD_OLD,
        made.KNMI_ABRIDGED,
        made.KNMI_HOURLY,
        made.GRDC_ABRIDGED,
        made.NRFA_FLOW,
        made.NRFA_RAIN,
        made.HUBEAU_ABRIDGED,
        made.DINO_GAUGE,
    ],
    ids=range(11),
)
def test_a_sound_download_gets_no_warning(read, text):
    assert warned(read(text)) == ""


@pytest.mark.parametrize(
    ("text", "variable", "values"),
    [
        (made.EA_ABRIDGED, "discharge", [2.5, NAN, 2.4]),
        (made.GRDC_OLD, "discharge", [20.5, 22, NAN]),
        (made.HUBEAU_RECENT, "discharge", [950, NAN]),
        (made.HUBEAU_WELL, "head", [102.5, NAN, NAN]),
        (made.HYDROPORTAIL, "discharge", [1.25, NAN]),
        (made.DINO_WELL, "head", [-999, NAN, NAN]),
        (made.ECAD, "temperature", [-9.9, NAN, NAN]),
        (made.METEO_FRANCE, "precip", [1.5, NAN]),
    ],
    ids=["EA", "GRDC", "Hub'Eau", "ADES", "HydroPortail", "DINO", "ECA&D", "Météo-France"],
)
def test_a_suspect_value_gets_a_warning_whose_advice_drops_it(read, text, variable, values):
    first_warning = next(filter(is_warning, read(text).notes))
    check(read(text, **advice(first_warning)), variable, values)


@pytest.mark.parametrize("text", [made.DWD_HOURLY, made.DWD_PORTAL, made.KNMI_HOURLY], ids=range(3))
def test_hours_end_at_their_times_in_utc(read, text):
    record = read(text)
    assert (record.step, record.stamp, record.utc_offset_s) == (pd.Timedelta("1h"), "end", 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (made.DWD_RAIN, "06:00 UTC on its date"),
        (made.DWD_CLIMATE, '"only formally checked" in 1 step'),
        (made.NRFA_FLOW, "09:00 UTC on its date"),
        (made.NRFA_FLOW, '"estimated" in 1 step'),
        (made.NRFA_FLOW.replace("Gauged", "Naturalised"), "naturalised"),
        (made.EA_ABRIDGED, "09:00 UTC on its date"),
        (made.KNMI_RAIN, "mostly on the day before"),
        (made.KNMI_ABRIDGED, '"trace" in 1 step'),
        (made.GRDC_OLD, '"calculated by the GRDC" in 1 step'),
        (made.DINO_WELL, "has had 2 heights"),
        (made.BRO_FULL, "1 provisional or control readings are left out"),
        (made.DWD_HOURLY.replace("  R1", "TT_TU").replace(";2020", ";1985"), "MEZ or solar time"),
    ],
    ids=range(12),
)
def test_what_the_publisher_means_is_noted(read, text, words):
    assert words in said(read(text))


def test_the_dwds_minutes_change_from_mez_to_utc_in_2000(read):
    old = minutes((199912312240, 0.1), (199912312250, 0.2), (199912312300, 0.3), (199912312300, 9))
    new = minutes((199912312300, 0.5), (199912312310, 0.6))
    assert read(old).utc_offset_s == 3600
    assert read(new).utc_offset_s == 0
    check(read(old), "precip", [0.1, 0.2, NAN])
    # 23:00 MEZ is an hour before 23:00 UTC.
    check(read(old, new), "precip", [0.1, 0.2, *[NAN] * 6, 0.5, 0.6])


def test_the_dwds_minutes_on_both_clocks_in_one_file_get_a_warning(read):
    times = pd.date_range("1999-12-31 22:00", periods=30, freq="10min").strftime("%Y%m%d%H%M")
    assert "MEZ until 1999" in warned(read(minutes(*((time, 0) for time in times))))


@pytest.mark.parametrize("end", ["201801010000", "291801020000", "2018010200"])
def test_an_impossible_dry_spell_is_refused(read, end):
    with pytest.raises(InputError, match="line 2: the row's first and last minute"):
        read(made.DWD_MINUTES.replace("201801020000", end))


def test_the_dwds_archive_opens_to_its_data(tmp_path):
    with zipfile.ZipFile(tmp_path / "tageswerte.zip", "w") as archive:
        archive.writestr("produkt_nieder_tag.txt", made.DWD_RAIN)
        archive.writestr(
            "Metadaten_Geographie.txt",
            "Stations_id;Stationshoehe;Geogr.Breite;von_datum\n3987;81;52.38;18930101\n",
        )
    assert read_record(tmp_path / "tageswerte.zip").data["precip"].sum() == 4


def test_an_empty_column_gives_way_to_the_next(read):
    text = made.DWD_EVAPORATION.replace("  3.1;", "-999;").replace("  3.3;", "-999;")
    check(read(text), "pet", [3.5, 3.9])


def test_the_advice_on_another_column_reads_it(read):
    options = advice_on(read(made.DWD_EVAPORATION), "is read from 'VPGPM'")
    check(read(made.DWD_EVAPORATION, **options), "pet", [3.5, 3.9])


def test_a_column_that_the_user_added_comes_first(read):
    record = read(
        "STN,YYYYMMDD,RH,Q,rain_mm,flow (l/s)\n260,20200101,52,9,6,7\n260,20200102,0,9,1,8"
    )
    check(record, "precip", [6, 1])
    check(record, "discharge", [7, 8])


def test_tenths_that_were_converted_are_not_divided_again(read):
    text = "STN,YYYYMMDD,RH\n260,20200101,5.5\n260,20200102,12\n"
    record = read(text)
    check(record, "precip", [5.5, 12])
    assert "has fractions" in warned(record)
    check(read(text, **advice_on(record, "has fractions")), "precip", [0.55, 1.2])


def test_the_latitude_is_that_of_the_chosen_station(read):
    text = (
        "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n"
        "# 235         4.781       52.928      1.20        De Kooy\n"
        "# 380         5.762       50.906      114.30      Maastricht\n"
        "# STN,YYYYMMDD,   RH\n"
        "  235,20200101,   10\n  235,20200102,   20\n  380,20200101,   30\n  380,20200102,   40\n"
    )
    assert mended(read, text, "2 stations").latitude == 52.928
    record = read(text, station=380)
    assert record.latitude == 50.906
    check(record, "precip", [3, 4])


@pytest.mark.parametrize(
    ("text", "area_km2", "latitude"),
    [
        (made.GRDC_OLD, 1500.5, -18.5),
        (made.GRDC_MONTHLY, None, None),
        (made.KNMI_DAILY, None, 52.1),
        (made.METEO_FRANCE, None, 46.25),
        (made.HUBEAU_RECENT, None, 44.5),
        (made.NRFA_ABRIDGED.replace("station,id,1", "station,catchmentArea,12.5"), 12.5, None),
        (
            elaborated("A101;2020-01-01;5;QmJ;48.5;2.5", "A101;2020-01-02;6;QmJ;48.5;2.5"),
            None,
            48.5,
        ),
    ],
    ids=range(7),
)
def test_the_area_and_the_latitude_of_a_download(read, text, area_km2, latitude):
    record = read(text)
    assert record.area_m2 == (area_km2 and area_km2 * 1e6)
    assert record.latitude == latitude


@pytest.mark.parametrize(
    ("text", "ending", "variable", "values"),
    [
        (made.DWD_RAIN, ".5;eor\n", "precip", [1.5, 0, NAN]),
        (made.KNMI_ABRIDGED, "0,    2\n", "precip", [5.2, 0]),
        (made.GRDC_ABRIDGED, "0.000\n", "discharge", [100, NAN]),
        (made.NRFA_ABRIDGED, "2000-01-03,1.3\n", "discharge", [1.5, 1.4]),
    ],
    ids=["DWD", "KNMI", "GRDC", "NRFA"],
)
def test_a_download_that_breaks_off_gets_a_warning(read, text, ending, variable, values):
    record = read(text.removesuffix(ending))
    check(record, variable, values)
    assert re.search("is cut off|may be incomplete", warned(record))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (made.NRFA_FLOW.replace("id,gdf", "id,amax-flow"), "flood peaks"),
        (made.NRFA_FLOW.replace("id,gdf", "id,pot-stage"), "flood peaks"),
        ("[STATION NUMBER]\n1\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n", "flood peaks"),
        (made.DWD_MONTHLY.replace("MO_", "JA_"), "one value a year"),
        (made.GRDC_ABRIDGED.partition("2000")[0], "before its first reading"),
        (
            "Titel:,\nVan deze put zijn geen standen opgenomen in de DINO-database\n",
            "before its first reading",
        ),
    ],
    ids=range(6),
)
def test_a_download_that_is_no_record_is_refused_for_that(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_header_that_the_user_gave_to_the_nrfas_rows(read):
    text = made.NRFA_ABRIDGED.replace("2000-01-01,1.5", "Day,Q (m3/s)\n2000-01-01,1.5")
    check(read(text), "discharge", [1.5, 1.4, 1.3])


@pytest.mark.parametrize(
    ("measure", "variable", "unit", "sign"),
    [
        ("a-1-flow-i-900-m3s", "discharge", "m3/s", 1),
        ("a-1-level-i-900-m", "stage", "m", 1),
        ("a-1_58-rainfall-t-900-mm", "precip", "mm", 1),
        ("a-1-gw-logged-i-subdaily-mAOD", "head", "m", 1),
        ("a-1-gw-dipped-i-mAOD", "head", "m", 1),
        ("E1-level-groundwater-i-15_min-mBDAT", "head", "m", -1),
    ],
)
def test_a_measure_names_its_variable_and_its_unit(read, measure, variable, unit, sign):
    text = readings((measure, "2020-01-01T09:00:00", 2), (measure, "2020-01-01T09:15:00", 1))
    record = read(text)
    assert record.columns[variable].unit == unit
    check(record, variable, [2 * sign, sign])


def test_maxima_are_read_with_a_warning_and_give_way_to_means(read):
    days = ["2020-01-01T09:00:00", "2020-01-02T09:00:00"]
    maxima = [("a-flow-max-86400-m3s", day, 9) for day in days]
    means = [("a-flow-m-86400-m3s", day, 4) for day in days]
    assert "the highest value of each step" in warned(read(readings(*maxima)))
    check(read(readings(*maxima, *means)), "discharge", [4, 4])


def test_two_gauges_of_one_variable_need_a_choice(read):
    days = ["2020-01-01T09:00:00", "2020-01-02T09:00:00"]
    flows = {"a-1": 4, "b-2": 7}
    text = readings(*((f"{at}-flow-m-86400-m3s", day, flows[at]) for at in flows for day in days))
    check(mended(read, text, "2 stations"), "discharge", [4, 4])
    check(read(text, station="b-2"), "discharge", [7, 7])


def test_a_months_mean_is_not_taken_for_a_day(read):
    rows = ["2020-01-01;5;QmnJ", "2020-01-02;6;QmnJ", "2020-01-01;80;QmM", "2020-01-01;900;HIXnJ"]
    record = read(elaborated(*(f"A101;{row};2;48" for row in rows)))
    assert list(record.columns) == ["discharge"]
    check(record, "discharge", [5, 6])
    assert "QmM are left out" in warned(record)


def test_a_sites_own_series_is_apart_from_that_of_its_station(read):
    rows = ["A101;2020-01-01;5", "A101;2020-01-02;6", ";2020-01-01;5", ";2020-01-02;8"]
    text = elaborated(*(f"{row};QmnJ;2;48" for row in rows))
    check(mended(read, text, "2 stations"), "discharge", [5, 6])
    check(read(text, station="A1"), "discharge", [5, 8])


def test_each_filter_of_a_well_is_a_station(read):
    deeper = "B01A0001,003,1972/11/02 00:00:00,200,\nB01A0001,003,1972/11/03 00:00:00,210,\n"
    check(mended(read, made.DINO_DEPTHS + deeper, "2 stations"), "head", [-1.1, -1.25])
    check(read(made.DINO_DEPTHS + deeper, station="B01A0001003"), "head", [-2, -2.1])


def test_a_well_that_was_never_levelled_is_read_by_its_depths(read):
    record = read(made.DINO_WELL.replace("89,-999", ",").replace("120,-1030", ","))
    check(record, "head", [-0.99, NAN, -1.5])
    assert "has had 2 heights" in warned(record)


def test_readings_without_a_level_to_the_datum_are_counted(read):
    text = made.DINO_WELL.replace("89,-999", ",")
    options = advice_on(read(text), "no level to NAP are missing, 1 in all")
    check(read(text, **options), "head", [-0.99, NAN, -1.5])


def test_the_water_day_gathers_the_rain_of_its_own_hours(read):
    times = pd.date_range("2020-01-01 09:00", periods=72, freq="h").strftime("%Y-%m-%dT%H:%M:%S")
    rain = [("b-rainfall-t-900-mm", time, 5 * (time == "2020-01-02T03:00:00")) for time in times]
    check(read(made.EA_ABRIDGED, readings(*rain)), "precip", [5, 0, 0])


def test_days_that_begin_at_different_hours_are_read_by_their_dates(read):
    record = read(made.EA_ABRIDGED.replace("01T09:00", "01T00:00"))
    assert record.data["discharge"]["2020-01-02"] == 90.5


def test_three_decimals_between_semicolons_are_no_thousands(read):
    text = "code_bss;date_mesure;niveau_nappe_eau\nF;2020-01-01;12.125\nF;2020-01-02;12.250\n"
    check(read(text), "head", [12.125, 12.25])


def test_downloads_that_were_joined_with_their_headers(read):
    later = made.DWD_MINUTES.replace("201801012358", "201801022358").replace("0102000", "0103000")
    assert read(made.DWD_MINUTES + later).data["precip"].sum() == 0.08


def test_a_wells_readings_of_one_date_are_averaged(read):
    record = read(made.DINO_GAUGE + "P01A0001,02-06-1963,2770,,\n")
    check(record, "stage", [2775, 2769])
    assert "2 readings share their date" in said(record)


def test_depths_below_the_ground_are_not_doubted_when_only_the_casing_has_moved(read):
    later = "B01A0001,002,01AP0001,{ground},700,1986/11/28,1990/01/01\n\nLOCATIE,FILTERNUMMER,PEIL"
    text = made.DINO_DEPTHS.replace("\nLOCATIE,FILTERNUMMER,PEIL", later)
    assert warned(read(text.format(ground=685))) == ""
    assert "the ground has had 2 heights" in warned(read(text.format(ground=690)))


def test_timestamps_tell_the_readings_of_one_day_apart(read):
    text = made.HUBEAU_WELL.replace("2020-01-14;1578960000000", "2020-01-13;1578916800000")
    check(read(text), "head", [102.5, NAN, NAN, NAN, 102.25])


def test_an_incomplete_day_is_doubted_unless_it_is_missing(read):
    assert '"incomplete" in 1 step' in warned(read(made.EA_ABRIDGED.replace("Suspect", "Good")))
    assert warned(read(made.EA_ABRIDGED.replace("Suspect", "Missing").replace("90.5", ""))) == ""


def test_the_knmis_hours_as_a_package_has_dated_them(read):
    text = "YYYYMMDD_HH,STN,Q,RH,P\n2020-08-01 00:00,260,9,4,10126\n2020-08-01 01:00,260,0,-1,10108"
    record = read(text)
    assert (list(record.columns), record.stamp) == (["precip"], "start")
    check(record, "precip", [0.4, 0])
