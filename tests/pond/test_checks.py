"""A pond's answer is right, or the result says why it may not be, or the case is refused."""

import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from _pond_cases import (
    POND,
    chain_error,
    design_checks,
    rain,
    random_design,
    random_flood,
    swmm_errors,
    swmm_run,
)
from every_key import ignored_keys, untried_tables

from suimon import pond, report
from suimon.core.errors import ComputationError, InputError
from suimon.core.gate import check_balances
from suimon.pond.case import Case

FLOOD = {
    "inflow": {"points": [["0 min", "0 m3/s"], ["40 min", "2 m3/s"], ["120 min", "0 m3/s"]]},
    "pond": {"stage_area": [["0 m", "800 m2"], ["3 m", "2600 m2"]]},
    "outlet": [
        {"kind": "orifice", "diameter": "0.3 m", "height_of": "invert"},
        {"kind": "weir", "length": "2 m", "height": "2 m"},
    ],
}
HOURLY = Path(__file__).parent / "faults/rain_hourly.csv.gz"
ORIFICE = {
    "inflow": {"rain": str(HOURLY), "absent": "dry", "area": "10 ha", "runoff_coefficient": 0.6},
    "pond": {"area": "6000 m2"},
    "outlet": [{"kind": "orifice", "diameter": "0.3 m"}],
    "design": {"return_periods": ["10 yr"], "release": "0.2 m3/s"},
}


def said(result, words):
    return any(re.search(words, note) for note in result.notes)


def written(path, values, header="rain_mm", freq="h"):
    pd.Series(
        values, pd.date_range("2001", periods=len(values), freq=freq, name="time"), name=header
    ).to_csv(path)
    return str(path)


def test_a_sound_flood_draws_no_warning():
    assert pond.route(FLOOD).notes == ("The flood has no date, so it starts on 2000-01-01.",)


def test_the_allowed_release_is_compared():
    over = pond.route(FLOOD | {"design": {"release": "0.5 m3/s"}})
    assert over.to_dict()["exceeds_release"] and said(
        over, r"1\.236 m³/s, which exceeds the allowed release of 0\.5"
    )
    kept = pond.route(FLOOD | {"design": {"release": "1.5 m3/s"}})
    assert kept.exceeds_release is False and "keeps to the release" in kept.headline


def test_a_weir_coefficient_for_feet_is_refused_with_its_si_value():
    case = {
        "inflow": {"points": [["0 h", "0 cfs"], ["1 h", "50 cfs"], ["3 h", "0 cfs"]]},
        "pond": {"area": "0.5 acre"},
        "outlet": [{"kind": "weir", "length": "4 ft", "coefficient": 3.33}],
    }
    with pytest.raises(InputError, match=r"feet and cfs, write 1\.838"):
        pond.route(case)
    assert pond.route(case, ["outlet.0.coefficient=1.838"]).run.max_volume == pytest.approx(
        1361, rel=1e-3
    )
    assert said(pond.route(case, ["outlet.0.coefficient=0.62"]), "multiply it by 2.953")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            ["outlet.1.kind=spillway", "outlet.1.height=18 m"],
            "spillway at 18 m lies above the pond's top at 3 m",
        ),
        (["outlet.1.height=3.1 m"], "weir at 3.1 m lies above"),
        (["outlet.1.kind=spillway", "outlet.0.height=2.5 m"], "not above the lowest outlet"),
        (["outlet.0.diameter=300 m"], "larger than the pond"),
        (["pond.stage_area.1.0=1 m", "pond.depth=3 m"], "past the last row of pond.stage_area"),
        (["inflow.points.1.1=-2 m3/s"], "greater than or equal to 0"),
        (["inflow.points.1.1=9999 m3/s"], "mark for no data in row 2"),
        (["inflow.points.2.0=1e15 s"], "Check the unit of its times"),
    ],
)
def test_the_impossible_is_refused(overrides, words):
    with pytest.raises(InputError, match=words):
        pond.route(FLOOD, overrides)


def test_a_mark_in_a_hydrograph_is_no_flood(tmp_path):
    (tmp_path / "q.csv").write_text("time_min,flow_l_s\n0,0\n10,200\n20,99999\n30,100\n40,0\n")
    with pytest.raises(InputError, match="line 4: the flow is a mark"):
        pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}})


def test_water_past_a_rating_is_said():
    table = {"kind": "table", "rating": [["0 m", "0 m3/s"], ["1 m", "0.8 m3/s"]]}
    assert said(pond.route(FLOOD | {"outlet": [table]}), "past its rating's last row at 1 m")


def test_a_pond_below_gets_the_flood_that_left(tmp_path):
    upper = pond.route(FLOOD)
    report.save(upper, tmp_path)
    lower = {
        "inflow": {
            "record": str(tmp_path / "series.csv"),
            "columns": {"discharge": "mean_outflow_m3_s"},
        },
        "pond": {"area": "600 m2"},
        "outlet": [{"kind": "orifice", "diameter": "0.5 m"}],
    }
    assert pond.route(lower).run.max_volume == pytest.approx(1379, rel=1e-3)
    drawn = upper.contents()[0].panels[0].traces[0]
    assert drawn.y[0] == 0 and drawn.x[drawn.y.argmax()].strftime("%H:%M") == "01:11"


def test_a_series_too_long_to_refine_says_so_and_gives_its_worst_storm(tmp_path):
    found = pond.route(ORIFICE, ["pond.area=600 m2"])
    assert said(found, "series.csv has means over 1 h.* storm.csv")
    assert found.files()["storm.csv"]["mean_outflow_m3_s"].max() == pytest.approx(
        found.run.peak_outflow, rel=0.006
    )
    assert found.series["max_outflow_m3_s"].max() == pytest.approx(found.run.peak_outflow)


@pytest.mark.parametrize("seed", range(10))
def test_random_ponds_in_swmm_and_above_another_pond(seed, tmp_path):
    case = random_flood(seed)
    assert swmm_errors(case) == pytest.approx((0, 0, 0), abs=0.01)
    assert abs(chain_error(case, tmp_path)) < 0.002


def test_swmm_follows_a_tank_that_responds_in_seconds():
    case = {
        "inflow": {"points": [["0 min", "0 L/s"], ["30 min", "300 L/s"], ["90 min", "0 L/s"]]},
        "pond": {"area": "6 m2", "depth": "2 m"},
        "outlet": [
            {"kind": "orifice", "diameter": "100 mm"},
            {"kind": "spillway", "length": "3 m", "height": "1.5 m"},
        ],
    }
    text = pond.route(case).files()["pond.inp"]
    theirs = swmm_run(text)
    assert theirs["outflow"] == pytest.approx(0.3, rel=0.002) and abs(theirs["continuity"]) < 0.001
    assert "[REPORT]" in text


def test_odd_times_take_little_memory():
    points = [["0 s", "0 m3/s"], ["3601 s", "1 m3/s"], ["4900000 s", "0 m3/s"]]
    case = {"inflow": {"points": points}, "pond": {"area": "1000 m2"}, "outlet": ORIFICE["outlet"]}
    pond.route(FLOOD).files()  # loads the kernels
    tracemalloc.start()
    found = pond.route(case)
    found.files()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    # The fullest pond lets out just what comes in.
    seconds = (pd.Timestamp(found.to_dict()["max_time"]) - pd.Timestamp("2000")).total_seconds()
    assert found.run.peak_outflow == pytest.approx(
        np.interp(seconds, [3601, 4.9e6], [1, 0]), rel=1e-3
    )


def test_a_flood_over_the_new_year_has_both_maxima(tmp_path):
    (tmp_path / "q.csv").write_text(
        "date,flow_m3_s\n2019-12-31 23:00,0\n2019-12-31 23:40,2\n2020-01-01 01:00,0\n"
    )
    found = pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}}).to_dict()
    plain = pond.route(FLOOD)
    expected = {
        "2019": plain.series.loc["2000-01-01 00:59:30", "end_volume_m3"],
        "2020": plain.run.max_volume,
    }
    assert found["annual_max_m3"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("source", ["rain", "record"])
def test_daily_values_do_not_size_a_pond_that_fills_in_hours(tmp_path, source):
    daily = (
        pd.read_csv(HOURLY, index_col=0, parse_dates=True)["rain_mm"].resample("D").sum().to_numpy()
    )
    if source == "rain":
        inflow = POND["inflow"] | {"rain": written(tmp_path / "d.csv", daily, freq="D")}
    else:
        inflow = {"record": written(tmp_path / "d.csv", daily * 60 / 86400, "flow_m3_s", "D")}
    case = ORIFICE | {"inflow": inflow}
    with pytest.raises(InputError, match="step of 1 d is too long"):
        pond.size(case)
    assert said(pond.route(case), "step of 1 d is too coarse")
    slow = pond.size(case, ["design.release=0.004 m3/s"])
    assert not said(slow, "too coarse") and said(slow, "far too small")


def test_a_smooth_flow_is_not_called_coarse(tmp_path):
    flow = np.sin(np.linspace(0, np.pi, 49)) ** 2 * 0.3
    found = pond.route(
        FLOOD | {"inflow": {"record": written(tmp_path / "q.csv", flow, "flow_m3_s")}}
    )
    assert found.notes == ("Flow is taken as linear between its times.",)


def test_an_orifice_is_designed_by_its_own_law():
    found = pond.size(ORIFICE, ["outlet.0.height_of=invert"])
    design = found.to_dict()["designs"][0]
    diameter = design["orifice_diameter_m"]
    assert diameter == pytest.approx(1.044, rel=0.01)
    assert 0.6 * np.pi / 4 * diameter * 9.80665**0.5 * design["level_m"] ** 1.5 == pytest.approx(
        0.2
    )
    built = pond.size(ORIFICE, ["outlet.0.height_of=invert", f"outlet.0.diameter={diameter} m"])
    assert built.given["return_period_yr"] == pytest.approx(
        design["checked_return_period_yr"], rel=1e-3
    )
    assert 9.95 < design["checked_return_period_yr"] < 10.3


def test_an_orifice_that_is_not_submerged_is_said():
    found = pond.size(ORIFICE)
    assert found.designs["storage_m3"][0] == pytest.approx(1151, rel=1e-3)
    assert said(found, r"orifice of 0\.468 m under 0\.192 m of water")


def test_an_orifice_in_place_of_a_pump_is_run_too():
    found = pond.size(
        ORIFICE | {"outlet": [{"kind": "pump", "flow": "1 m3/s"}]}, ["pond.area=300 m2"]
    )
    design = found.to_dict()["designs"][0]
    built = pond.size(
        ORIFICE, ["pond.area=300 m2", f"outlet.0.diameter={design['orifice_diameter_m']} m"]
    )
    assert (
        10 <= design["checked_return_period_yr"] < 12
    )  # where the fits are noisy, the lines take the safe side
    assert design["orifice_return_period_yr"] == pytest.approx(
        built.given["return_period_yr"], rel=0.01
    )
    assert said(found, "With that orifice alone, the pond for 10 years would fail once in")


@pytest.mark.parametrize("seed", range(4))
def test_random_designs_do_as_they_say(tmp_path, seed):
    rows = design_checks(
        random_design(seed, {"rain": written(tmp_path / "rain.csv", rain(4, seed))})
    )
    assert len(rows) == 2
    for flow, storage, _ in rows:
        assert (flow, storage) == pytest.approx((1, 1), abs=0.01)


def test_the_series_closes_the_balance_and_the_gate_sees_a_leak():
    found = pond.route(FLOOD, ["pond.start=0.5 m"])
    series, values = found.series, found.to_dict()
    assert series["end_volume_m3"].iloc[-1] == pytest.approx(values["end_volume_m3"], abs=1e-6)
    kept = (series["mean_inflow_m3_s"] - series["mean_outflow_m3_s"]).sum() * values[
        "series_step_s"
    ]
    assert kept == pytest.approx(values["end_volume_m3"] - values["start_volume_m3"], rel=1e-9)
    for result in (found, pond.size(ORIFICE)):
        with pytest.raises(ComputationError, match="balance does not close"):
            check_balances(replace(result, run=replace(result.run, ends=result.run.ends + 10)))


EVERY_OUTLET = [
    {"kind": "orifice", "diameter": "0.1 m"},
    {"kind": "pump", "flow": "0.01 m3/s", "height": "0.1 m"},
    {"kind": "power", "flow_at_1m": "0.01 m3/s", "exponent": 1.2},
    {"kind": "table", "rating": [["0 m", "0 m3/s"], ["0.2 m", "0.01 m3/s"], ["9 m", "0.1 m3/s"]]},
    {"kind": "weir", "length": "0.02 m", "height": "0.2 m"},
    {"kind": "spillway", "length": "0.1 m", "height": "0.4 m"},
]
# These say how to read a file. On one that reads the same without them they are true, and rightly change nothing.
NEEDLESS = ["inflow.missing", "inflow.decimal", "inflow.gaps", "inflow.absent"]


def values_to_try(folder):
    other = written(folder / "other.csv", rain(3, 9)[::3], freq="3h")
    return {
        "inflow.rain": other,
        "inflow.record": other,
        "inflow.hydrograph": other,
        "inflow.model": "tank",
        "inflow.points": FLOOD["inflow"]["points"][:2],
        "inflow.columns": {"discharge": "absent"},
        "inflow.units": {"precip": "cm", "discharge": "l/s"},
        "inflow.missing": ["-1"],
        "inflow.date_format": "%d/%m/%Y",
        "inflow.sheet": "one",
        "inflow.stamp": "end",
        "inflow.between": "constant",
        "Outlet.rating": lambda old: [["0 m", "0 m3/s"], ["1 m", "0.02 m3/s"]],
        "pond.stage_area": [["0 m", "900 m2"], ["3 m", "2000 m2"]],
        "design.releases": ["0.03 m3/s"],
        "design.return_periods": ["3 yr"],
    }


@pytest.mark.parametrize("source", ["points", "hydrograph", "record", "rain"])
def test_every_key_counts_in_route(tmp_path, source):
    values = values_to_try(tmp_path)
    (tmp_path / "flood.csv").write_text("time_min,flow_m3_s\n0,0\n40,2\n120,0\n")
    inflow = {
        "points": FLOOD["inflow"],
        "hydrograph": {"hydrograph": str(tmp_path / "flood.csv")},
        "record": {"record": written(tmp_path / "q.csv", [0, 0.4, 1, 0.3, 0], "flow_m3_s")},
        "rain": POND["inflow"] | {"rain": written(tmp_path / "p.csv", [0, 20, 40, 3, 0])},
    }[source]
    case = FLOOD | {"inflow": inflow, "design": {"release": "1 m3/s"}}
    skip = [*NEEDLESS, "outlet", "pond", "design"]
    if source == "points":
        case["outlet"] = EVERY_OUTLET
        del values["inflow.points"], values["pond.stage_area"]
        skip = []
    if source == "rain":
        values["inflow.between"] = "linear"
    assert untried_tables(Case, [case]) == []
    assert ignored_keys(pond.route, Case, case, values, skip) == []


@pytest.mark.slow
def test_every_key_counts_in_size(tmp_path):
    depths = rain(3, 1)[:26280].reshape(-1, 6).sum(axis=1)
    case = {
        "inflow": POND["inflow"] | {"rain": written(tmp_path / "p.csv", depths, freq="6h")},
        "pond": {"area": "4000 m2", "depth": "0.5 m"},
        "outlet": EVERY_OUTLET,
        "design": {"return_periods": ["2 yr"], "release": "0.03 m3/s", "releases": ["0.03 m3/s"]},
    }
    values = values_to_try(tmp_path) | {
        "design.releases": ["0.04 m3/s"],
        "design.separation": "20 d",
    }
    assert ignored_keys(pond.size, Case, case, values, NEEDLESS) == []


@pytest.mark.parametrize(
    ("header", "times", "assumed"),
    [
        ("時間(分)", "0 40 120", False),
        ("Time (h:mm)", "0:00 0:40 2:00", False),
        ("time (mm:ss)", "0:00 40:00 120:00", False),
        ("time", "23:00:00 23:40:00 25:00:00", False),
        ("time", "0:00 0:40 2:00", True),
    ],
)
def test_times_of_a_flood_without_dates(tmp_path, header, times, assumed):
    rows = [f"{time},{flow}" for time, flow in zip(times.split(), (0, 2, 0), strict=True)]
    (tmp_path / "q.csv").write_text("\n".join([f"{header},flow (m3/s)", *rows]), "utf-8")
    found = pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}})
    assert found.run.max_volume == pytest.approx(pond.route(FLOOD).run.max_volume)
    assert bool(said(found, "as hours and minutes")) == assumed


@pytest.mark.filterwarnings("error")
def test_a_chart_without_names_has_no_legend():
    assert not pond.route(FLOOD).plot().legends
