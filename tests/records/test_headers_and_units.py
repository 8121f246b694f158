"""The headers and units of many languages and publishers, and which of several columns is read."""

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record
from suimon.records.headers.meanings import understand
from suimon.records.headers.spellings import unit_of
from suimon.records.heads import read_heads

DAYS = pd.date_range("2020-02-27", periods=4)


def read(cells, times=DAYS, **options):
    return read_record(pd.DataFrame(cells, times), **options)


def warnings_of(record):
    return [note for note in record.notes if is_warning(note)]


@pytest.mark.parametrize(
    ("unit", "mm_a_day"),
    [
        *[(unit, 0.1) for unit in ("0.1 mm", "1/10 mm", "tenths of mm", "0,1 mm", "mm/10")],
        *[(unit, 86_400) for unit in ("kg m-2 s-1", "kg/m2/s", "kg/(m2 s)", "kg m**-2 s**-1")],
        *[(unit, 1) for unit in ("kg m-2", "kg/m2/d", "millimetres", "l/m²", "en mm", "in mm")],
        *[(unit, 1000) for unit in ("m of water", "m of water equivalent")],
        ("0.2 mm/tip", 0.2),
        ("hundredths of an inch", 0.254),
        ("m/s", 86_400_000),
        ("mm/10min", 144),
    ],
)
def test_depths_in_a_header_or_an_option(unit, mm_a_day):
    depths = np.array([0, 12, 3, 0])
    written = depths / mm_a_day
    assert read({f"Rain ({unit})": written}).depth("precip").tolist() == pytest.approx(depths)
    given = read({"Rain": written}, units={"precip": unit})
    assert given.depth("precip").tolist() == pytest.approx(depths)


@pytest.mark.parametrize(
    ("header", "m3_a_day"),
    [
        ("Flow (ML/d)", 1000),
        ("Flow (Ml/day)", 1000),
        ("flow_mgd", 3785.411784),
        ("Flow (gpm)", 3.785411784 * 1.44),
        ("Flow (acre-ft)", 1233.48),
        ("Flow [m³/h]", 24),
        ("Flow (l/min)", 1.44),
        ("Q (m3.s-1)", 86_400),
        ("Q (ft^3/s)", 0.3048**3 * 86_400),
        ("流量(千m3)", 1000),
        ("流量万m3/日", 10_000),
        ("Q (1000 m3/d)", 1000),
        ("Q (10³ m³/d)", 1000),
        ("Q (Mm3)", 1e6),
    ],
)
def test_flows(header, m3_a_day):
    depth = read({header: 2.0}).depth("discharge", area_m2=1000)
    assert depth.iloc[0] == pytest.approx(2 * m3_a_day, rel=1e-5)


def test_a_month_has_its_true_length():
    daily = read({"Pumping (m3/month)": 899.0})
    assert daily.depth("pumping", 1000).tolist() == pytest.approx([31, 31, 31, 29])
    monthly = read({"Rain (mm/month)": [60, 58]}, pd.date_range("2020-01", periods=2, freq="MS"))
    assert monthly.depth("precip").tolist() == [60, 58]


def test_a_rate_over_the_rows_own_step_is_an_amount():
    times = pd.date_range("2020-01-01", periods=3, freq="10min")
    record = read({"Rain (mm/10min)": [1, 3, 0]}, times)
    assert record.columns["precip"].unit == "mm"
    assert record.data["precip"].tolist() == [1, 3, 0]


@pytest.mark.parametrize(
    ("unit", "value"), [("degrees C", 12), ("Deg C", 12), ("0.1 degC", 120), ("kelvin", 285.15)]
)
def test_temperatures(unit, value):
    assert read({f"T ({unit})": value}).celsius().iloc[0] == pytest.approx(12)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *[(unit, 1) for unit in ("m a.s.l.", "mAOD", "m NAP", "m NN", "müM", "T.P.m", "EL.m")],
        ("mNGF", 1),
        ("ft NAVD88", 0.3048),
        ("feet", 0.3048),
        ("cmH2O", 0.01),
    ],
)
def test_heights_above_a_datum(unit, metres):
    assert read({f"Level ({unit})": 7.5}).level().iloc[0] == pytest.approx(7.5 * metres)


@pytest.mark.parametrize("text", ["1/m", "mg/l", "ml", "M", "mod", "0 mm", "min"])
def test_what_is_no_unit_of_a_record(text):
    assert unit_of(text) is None


HEADERS = {
    "precip": (
        "Rain_mm_Tot|PRECTOTCORR|Nederbördsmängd|rre150d0|P_DAILY_CALC|Niederschlag in mm|"
        "Precipitación (mm)|Precip. Amount (mm)|일강수량(mm)|東京 降水量(mm)|Rain (Tokyo) (mm)|"
        "Bear Lake (322) Precipitation Increment (in)|Rain (24 h)|tp|Opad [mm]|Neerslag"
    ),
    "temperature": "AirTC_Avg|T2M|t2m|temperature_2m (°C)|Temp (2 m)|Lufttemperatur|평균기온(°C)",
    "max_temperature": "T2M_MAX|tmmx|TX|Temperatura máxima|Temperature (max)|AirTC_Max",
    "pet": "evspsblpot|pev|et0_fao_evapotranspiration (mm)|et_short_crop|Verdunstung",
    "discharge": "Débit (m3/s)|Abfluss [m³/s] Fulda|Q_Fulda (m3/s)|Vazão|Przepływ|Vattenföring",
    "stage": "Gauge height (ft)|Pegel [cm]|Wasserstand|hauteur d'eau (m)",
    "head": "Grundwasserstand|Well 3 level (m)|Stand (cm t.o.v. NAP)",
    None: (
        "Water temperature (°C)|Temp (water)|soil_temperature_0cm (°C)|Temp 10cm (°C)|平均水温|"
        "PTemp_C_Avg|Dew Point Temp (°C)|actual evaporation|ETa|evspsbl|precip_qc|n_rain|Q_RR|"
        "rain_count|Total Precip Flag|precipitation_hours (h)|1時間降水量の最大(mm)|Flow depth (m)|"
        "Flood stage (ft)|In Temp|Weekly Rain(mm)|Rain 5 day (mm)|rain_mm10|"
        "baseflow_mm|effective_rain_mm|sea level pressure|Ground level (m)|p value|rain_tenths"
    ),
}


@pytest.mark.parametrize("meaning", HEADERS)
def test_headers(meaning):
    found = {header: understand(header)[0] for header in HEADERS[meaning].split("|")}
    assert found == dict.fromkeys(found, meaning)


@pytest.mark.parametrize(
    ("chosen", "others"),
    [
        ("rain_mm", ["Neerslag (mm)", "Rain Tokyo (mm)"]),
        ("flow_cfs", ["flow_mgd"]),
        ("Débit moyen (m3/s)", ["Débit (m3/s)", "Débit max (m3/s)"]),
        ("Total Precip (mm)", ["Total Rain (mm)", "Total Snow (cm)"]),
        ("Precipitation Increment (in)", ["Precipitation Accumulation (in)"]),
        ("et_short_crop", ["evap_pan"]),
        ("Grundwasserstand (m NN)", ["Abstich (m)"]),
    ],
)
def test_the_best_column_is_read_and_the_next_is_named(chosen, others):
    record = read({header: [0.5, 0.2, 0.7, 0.1] for header in [*others, chosen]})
    assert [column.header for column in record.columns.values()] == [chosen]
    assert any(others[0] in note and "instead" in note for note in record.notes)
    assert not warnings_of(record)


@pytest.mark.parametrize(
    "others",
    [
        {"Rain Tokyo": 1.0, "Rain Osaka": 2.0},
        {"Neerslag": [1, "kapot", 2, 0]},
        {"Max rain (mm)": 1.0},
        {"Lufttemperatur": 283.4},
    ],
)
def test_a_rarer_header_never_keeps_a_file_from_being_read(others):
    record = read({"flow_mm": 1.0, **others})
    assert list(record.columns) == ["discharge"]
    (note,) = warnings_of(record)
    assert next(iter(others)) in note


def test_a_rarer_header_yields_to_a_usual_one_in_another_file():
    rain = pd.DataFrame({"rain_mm": 1.0}, DAYS)
    river = pd.DataFrame({"flow_mm": 1.0, "Neerslag (mm)": 2.0}, DAYS)
    assert read_record([rain, river]).data["precip"].tolist() == [1] * 4


def test_the_only_column_is_suggested_as_what_it_looks_like():
    with pytest.raises(InputError, match=r'columns={"discharge": "Simulated flow"}'):
        read({"Simulated flow": 1.0})
    with pytest.raises(InputError, match="none of the columns"):
        read({"Actual evaporation (mm)": 1.0})


def test_a_depth_beside_the_weather_is_not_mixed_with_a_wells_heads():
    weather = pd.DataFrame({"rain_mm": 1.0, "water_table_depth_m": 0.6}, DAYS)
    _, heads, _ = read_heads([weather, pd.DataFrame({"head_m": 30.5}, DAYS)], {})
    assert heads.tolist() == [30.5] * 4


def test_a_loose_match_is_noted_and_can_be_left_out():
    columns = {"rain_mm": 1.0, "Abfluss Fulda (m3/s)": 2.0}
    assert 'columns={"discharge": "none"}' in " ".join(read(columns).notes)
    record = read(columns, columns={"discharge": "none"})
    assert list(record.columns) == ["precip"]
    assert not warnings_of(record)


@pytest.mark.parametrize(
    ("header", "to_metres"),
    [
        ("Depth to water (ft)", 0.3048),
        ("water_table_depth_m", 1),
        ("Level (mbgl)", 1),
        ("Depth (ft bgs)", 0.3048),
        ("地下水位(GL-m)", 1),
        ("GL-m", 1),
        ("Abstich [m]", 1),
        ("Flurabstand", 1),
        ("profondeur (m)", 1),
        ("Stand (cm t.o.v. MV)", 0.01),
    ],
)
def test_depths_count_downward_whatever_their_sign(header, to_metres):
    depths = np.array([3.0, 3.5, 3.2, 3.1])
    record = read({header: depths})
    assert record.level().tolist() == pytest.approx(-depths * to_metres)
    assert not warnings_of(record)

    signed = read({header: -depths})
    assert signed.level().tolist() == pytest.approx(-depths * to_metres)
    assert '"head": "-1 ' in warnings_of(signed)[0]


def test_water_above_the_ground():
    record = read({"Depth to water (m)": -0.5}, units={"head": "-1 m"})
    assert record.level().tolist() == [0.5] * 4


def test_tips_need_their_depth():
    record = read({"Rain (tips)": [0, 3, 1, 0]})
    assert record.columns["precip"].unit == "tips"
    assert len(warnings_of(record)) == 1
    with pytest.raises(InputError, match=r'units={"precip": "0.2 mm"}'):
        record.depth("precip")
    given = read({"Rain (tips)": [0, 3, 1, 0]}, units={"precip": "0.2 mm"})
    assert given.depth("precip").tolist() == [0, 0.6, 0.2, 0]


def test_a_climate_models_names_have_its_units():
    rain_mm = np.array([0, 12.34, 3.21, 0.57])
    cmip = read({"pr": rain_mm / 86_400 - 1e-20, "tas": 283.65, "evspsblpot": 2.1 / 86_400})
    era5 = read({"tp": rain_mm / 1000, "t2m": 283.65, "pev": -0.0021})
    converted = read({"pr": rain_mm, "tas": 10.5, "evspsblpot": 2.1})
    for record in (cmip, era5, converted):
        assert record.depth("precip").tolist() == pytest.approx(rain_mm)
        assert record.depth("pet").tolist() == pytest.approx([2.1] * 4)
        assert record.celsius().tolist() == pytest.approx([10.5] * 4)
        assert not warnings_of(record)


def test_a_flux_towers_f_is_no_fahrenheit(tmp_path):
    path = tmp_path / "tower.csv"
    path.write_text(
        "# Site: XX-Abc\nTIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC,PA_F,P,P_F,LE_F_MDS\n"
        "202006010000,202006010030,12.5,0,98.1,-9999,0.4,3\n"
        "202006010030,202006010100,12.1,0,98.1,0.2,0.2,2\n"
    )
    record = read_record(path)
    assert record.celsius().tolist() == [12.5, 12.1]
    assert record.depth("precip").tolist() == [0.4, 0.2]
    assert record.starts[1] == pd.Timestamp("2020-06-01 00:30")


def test_dates_in_other_languages(tmp_path):
    path = tmp_path / "lluvia.csv"
    path.write_text("Año,Mes,Día,Lluvia (mm)\n2020,1,2,3\n2020,1,3,0\n", "utf-8")
    assert read_record(path).data.index[0] == pd.Timestamp("2020-01-02")
