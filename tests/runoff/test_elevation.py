"""Elevation bands from a hypsometric table."""

import numpy as np
import pandas as pd
import pytest

from suimon import runoff
from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.weather.hypsometry import read_hypsometry

# 10, 30 and 10 km² lie evenly within 0-500, 500-1000 and 1000-1500 m. So the middle three of five
# equal bands share the second range.
FIFTHS = (1250.0, 916.7, 750.0, 583.3, 250.0)
CURVE = [("0 m", 0), ("500 m", 0.2), ("1000 m", 0.8), ("1500 m", 1)]
FORMS = [
    "elevation (m),cumulative area (km2)\n0,0\n500,10\n1000,40\n1500,50\n",
    "elevation_m,area_km2\n0,0\n500,10\n1000,40\n1500,50\n",
    "Area above (%);Altitude (km)\n0;1,5\n20;1,0\n80;0,5\n100;0\n",
    "elevation (m),share\n500,20%\n1000,80%\n1500,100%\n",
    "elevation,area\n0 m,0\n500 m,10\n1000 m,40\n1500 m,50\n",
    "elevation (m),cumulative share\n500,0.2\n1000,0.8\n",
    "elevation (m),area above (%)\n500,80\n1000,20\n",
    "band,from (m),to (m),area (ha)\n1,0,500,1000\n2,500,1000,3000\n3,1000,1500,1000\nTotal,,,5000",
    "elev_min_m,elev_max_m,cumulative share\n0,500,0.2\n500,1000,0.8\n1000,1500,1\n",
    "upper elevation (m),area (km2)\n500,10\n1000,30\n1500,10\n",
    "elevation (m),fraction\n0-500,0.2\n500-1000,0.6\n1000-1500,0.2\n",
    "標高帯（ｍ）,面積（ｋｍ２）,面積率（％）\n500未満,10,20\n500～1000,30,60\n1000以上,10,20\n合計,50,100\n",
]


@pytest.fixture
def table(tmp_path):
    def write(text):
        path = tmp_path / "bands.csv"
        path.write_text(text, "utf-8" if text.isascii() else "cp932")
        return path

    return write


@pytest.mark.parametrize("text", FORMS)
def test_each_form_of_a_table_gives_the_same_bands(table, text):
    hypsometry = read_hypsometry(table(text), 50e6)
    assert hypsometry.equal_bands(5) == FIFTHS
    assert hypsometry.mean_m == pytest.approx(750)
    assert not any(map(is_warning, hypsometry.notes))


def test_pairs_frames_and_feet():
    assert read_hypsometry(CURVE).equal_bands(5) == FIFTHS
    assert read_hypsometry([("200 m", "3 km2"), ("900 m", "1 km2")], 4e6).equal_bands(2) == (
        550,
        200,
    )
    frame = pd.DataFrame({"elevation (ft)": [0, 1000], "percentile": [0, 100]})
    assert read_hypsometry(frame).equal_bands(2) == (228.6, 76.2)


def test_the_catchments_area_tells_a_curve_from_bands(table):
    path = table("elevation (m),area (km2)\n200,10\n400,30\n600,60\n")
    assert read_hypsometry(path, 100e6).mean_m == pytest.approx(500)
    assert read_hypsometry(path, 60e6).mean_m == pytest.approx((1000 + 6000 + 15000) / 60)
    with pytest.raises(InputError, match="could be cumulative"):
        read_hypsometry(path)
    assert any(map(is_warning, read_hypsometry(table(FORMS[0]), 500e6).notes))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("標高(m),面積\n0～500,\n500～900,3\n900～1200,1\n", "'0~500' has no area"),
        ("elevation (m),area\n100,3\n200,some\n", "line 3: 'area' is 'some'. Write a plain"),
        ("a,b\n1,2\n3,4\n", "not those of a hypsometric table"),
        ("elevation (m),area\n100,3\n200,\n300,1\n", "line 3: 'area' is empty"),
        ("elevation (m),area\n100,3\n200,-4\n", "line 3: the area is below zero"),
        ("elevation (m),area\n100,3\n12000,4\n", "line 3: no land"),
        ("from,to,area\n0,600,3\n500,900,4\n", "line 3: this elevation is in another row"),
        ("elevation,cumulative area\n0,0\n100,5\n200,4\n", "does not only rise"),
    ],
)
def test_a_faulty_table_is_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_hypsometry(table(text))


def test_each_band_is_a_catchment_with_its_own_weather(weather):
    record = weather(500)
    run = runoff.simulate(
        record,
        "aoki",
        hypsometry=CURVE,
        station_elevation="100 m",
        lapse_rate="0.6 K/100 m",
        precip_gradient="5 %/100 m",
        gauge_elevation="300 m",
        given_start=True,
    )
    packs = []
    catches = 1 + 0.0005 * (np.array(FIFTHS) - 300)
    for level, catch in zip(FIFTHS, catches, strict=True):
        own = record.assign(
            temp_c=record.temp_c - 0.006 * (level - 100), precip_mm=record.precip_mm * catch
        )
        packs.append(runoff.simulate(own, "aoki", given_start=True).series.snow_mm)
    np.testing.assert_allclose(run.series.snow_mm, np.mean(packs, axis=0), atol=1e-9)
    added = (catches.mean() - 1) * record.precip_mm.sum()
    assert run.balance.inflows["precip_correction"] == pytest.approx(added)


def test_snow_that_never_melts_gets_a_warning(weather):
    def warnings(top):
        curve = [("0 m", 0), (top, 1)]
        return runoff.simulate(
            weather(), "tank", hypsometry=curve, station_elevation="0 m"
        ).warnings

    assert not warnings("1000 m")
    assert "piles up" in warnings("6000 m")[0]


def test_a_fit_finds_the_lapse_rate_and_its_file_keeps_the_bands(weather, table, cli, tmp_path):
    record = weather(900)
    bands = {"hypsometry": CURVE, "station_elevation": "100 m"}
    truth = runoff.simulate(record, "tank", lapse_rate="5 K/km", given_start=True, **bands)
    record.assign(discharge_mm=truth.series.discharge_mm).to_csv(tmp_path / "record.csv")
    tank = runoff.load_model("tank")
    held = [f"--fix={p.name}={p.written(p.value)}" for p in tank.parameters if p.bounds]
    flags = ["--hypsometry", table(FORMS[0]), "--station-elevation", "100 m", "--out", tmp_path]
    held.remove("--fix=band_spread=2.0 K")
    fit = cli(
        "runoff", "fit", tmp_path / "record.csv", *flags, *held, "--fix=start_flow=0 mm/d", "--json"
    ).json
    assert fit["parameters"]["lapse_rate_k_km"] == pytest.approx(5, abs=0.05)

    model = runoff.load_model(tmp_path / "model.toml")
    assert model.elevations_m == FIFTHS
    assert (
        runoff.simulate(tmp_path / "record.csv", model, period="2002..").scores["record"].nse
        > 0.999
    )
    assert any(map(is_warning, runoff.simulate(record, model, **bands).notes))


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("hatta", {"hypsometry": CURVE}, "has no snow"),
        ("tank", {"lapse_rate": "6 K/km"}, "can only be given with hypsometry"),
        ("tank", {"hypsometry": CURVE, "lapse_rate": "-6 K/km"}, "without a minus"),
        ("tank", {"hypsometry": CURVE, "bands": 0}, "from 1 to 20"),
        ("tank", {"hypsometry": CURVE, "station_elevation": 300}, "has no unit"),
    ],
)
def test_options_that_cannot_be_used_are_refused(weather, model, options, words):
    with pytest.raises(InputError, match=words):
        runoff.simulate(weather(30), model, **options)
