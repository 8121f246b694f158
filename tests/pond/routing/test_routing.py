"""Routing is right, or the result says why it may not be, or the case is refused."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from _pond_cases import rain, swmm
from pond_cases import FLOOD, ORIFICE, rained, said, written
from scipy.integrate import solve_ivp

from suimon import pond, report
from suimon.core.errors import ComputationError, InputError
from suimon.core.gate import check_balances
from suimon.pond.triangles import share

SHAPED = {
    "pond": {"stage_area": [["0 m", "0 m2"], ["0.3 m", "500 m2"], ["3 m", "1500 m2"]]},
    "outlet": [
        {"kind": "orifice", "diameter": "0.1 m", "height": "0.2 m"},
        {"kind": "table", "rating": [["0 m", "0 m3/s"], ["1 m", "0.01 m3/s"]], "height": "0.4 m"},
        {"kind": "weir", "length": "0.05 m", "height": "0.6 m"},
        {"kind": "spillway", "length": "1 m", "height": "1 m"},
    ],
}


def test_annual_maxima_equal_swmms(shared):
    found = pond.route(shared / "cases/pond.toml").to_dict()
    table = pd.read_csv(shared / "data/rain/swmm_annual_max.csv", index_col="year")
    theirs = table["max_volume_m3"]
    assert found["annual_max_m3"] == pytest.approx(theirs.rename(str).to_dict(), rel=0.003)
    assert found["max_volume_m3"] == pytest.approx(2629.64, rel=1e-4)
    assert found["balance"]["relative_error"] < 1e-9
    assert 1997 in found["incomplete_years"]


def test_several_outlets_equal_an_integrator_and_swmm(tmp_path):
    depths = np.array([0, 3, 20, 5, 0, 0, 8, 0, 0, 0, 0, 0.0])
    found = pond.route(rained(tmp_path, depths, **SHAPED))

    def change(t, state):
        h = state[0]
        above = np.maximum(h - np.array([0.2, 0.4, 0.6, 1]), 0)
        spill = 1.7 * above[3] ** 1.5
        out = (
            0.6 * np.pi * 0.05**2 * np.sqrt(2 * 9.80665 * above[0])
            + 0.01 * min(above[1], 1)
            + 0.085 * above[2] ** 1.5
        )
        inflow = depths[min(int(t / 3600), 11)] / 60
        area = np.interp(h, [0, 0.3, 3], [0, 500, 1500])
        return [(inflow - out - spill) / area, spill]

    exact = solve_ivp(change, (0, 12 * 3600), [0.2, 0], max_step=10, rtol=1e-8).y
    values = found.to_dict()
    assert values["max_level_m"] == pytest.approx(exact[0].max(), rel=2e-4)
    assert values["spill_m3"] == pytest.approx(exact[1, -1], rel=1e-3)
    assert swmm(found.files()["pond.inp"])[0] == pytest.approx(values["max_volume_m3"], rel=0.01)


def test_the_peak_between_two_times_of_a_flow_record(tmp_path):
    (tmp_path / "flow.csv").write_text(
        "time,discharge_m3_s\n"
        + "".join(f"2001-01-01 0{n}:00,{q}\n" for n, q in enumerate([0, 1, 0, 0]))
    )
    storage = 3600 * float(share(np.array(0.4), 1, 0.5))
    outlet = {"kind": "power", "flow_at_1m": "0.4 m3/s", "exponent": 1}
    found = pond.route(
        {
            "inflow": {"record": str(tmp_path / "flow.csv")},
            "pond": {"area": f"{storage} m2"},
            "outlet": [outlet],
        }
    )
    values = found.to_dict()
    assert values["peak_outflow_m3_s"] == pytest.approx(0.4, rel=1e-4)
    assert found.series["end_volume_m3"].resample("h").last().max() < 0.97 * storage
    assert found.series["mean_outflow_m3_s"].max() == pytest.approx(0.4, rel=0.01)
    assert values["time_to_empty_h"] == pytest.approx(np.log(100) * storage / 0.4 / 3600, rel=1e-4)


def test_a_full_pond_spills_and_its_pump_drains_it(tmp_path):
    tables = {
        "pond": {"area": "1000 m2", "depth": "1 m"},
        "outlet": [{"kind": "pump", "flow": "0.1 m3/s"}],
    }
    found = pond.route(rained(tmp_path, [30, 30, 0, 0, 0, 3, 0], **tables))
    values = found.to_dict()
    assert (
        values["max_volume_m3"],
        values["spill_m3"],
        values["peak_outflow_m3_s"],
    ) == pytest.approx((1000, 1880, 0.5), rel=1e-6)
    assert found.series["end_volume_m3"].to_numpy() == pytest.approx(
        [1000, 1000, 640, 280, 0, 0, 0], abs=1e-3
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_ponds_keep_their_water(tmp_path, seed):
    random = np.random.default_rng(seed)
    outlet = {
        "kind": "power",
        "flow_at_1m": f"{10 ** random.uniform(-3, 1)} m3/s",
        "exponent": random.choice([0, 0.2, 1, 4]),
        "height": f"{seed % 2 / 3} m",
    }
    tables = {
        "pond": {"area": f"{10 ** random.uniform(0, 5)} m2", "depth": "2 m", "start": "0.1 m"},
        "outlet": [outlet],
    }
    found = pond.route(rained(tmp_path, rain(0.3, seed), **tables))
    assert found.balance.relative_error < 1e-9
    assert found.series["end_volume_m3"].min() >= 0
    peak_inflow = found.run.inflow.flow.max()
    assert found.peak_outflow_m3_s <= peak_inflow * (1 + 1e-6) + found.run.basin.outflow(0.1)


def test_a_sound_flood_draws_no_warning():
    assert pond.route(FLOOD).notes == ("The flood has no date, so it starts on 2000-01-01.",)


def test_the_allowed_release_is_compared():
    over = pond.route(FLOOD | {"design": {"release": "0.5 m3/s"}})
    assert over.to_dict()["exceeds_release"]
    assert said(over, r"1\.236 m³/s, which exceeds the allowed release of 0\.5")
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
    assert pond.route(case, ["outlet.0.coefficient=1.838"]).max_volume_m3 == pytest.approx(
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
    assert pond.route(lower).max_volume_m3 == pytest.approx(1379, rel=1e-3)
    drawn = upper.contents()[0].panels[0].traces[0]
    assert drawn.y[0] == 0 and drawn.x[drawn.y.argmax()].strftime("%H:%M") == "01:11"


def test_a_series_too_long_to_refine_says_so_and_gives_its_worst_storm(tmp_path):
    found = pond.route(ORIFICE, ["pond.area=600 m2"])
    assert said(found, "series.csv has means over 1 h.* storm.csv")
    assert found.files()["storm.csv"]["mean_outflow_m3_s"].max() == pytest.approx(
        found.peak_outflow_m3_s, rel=0.006
    )
    assert found.series["max_outflow_m3_s"].max() == pytest.approx(found.peak_outflow_m3_s)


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
    assert found.peak_outflow_m3_s == pytest.approx(
        np.interp(seconds, [3601, 4.9e6], [1, 0]), rel=1e-3
    )


def test_a_smooth_flow_is_not_called_coarse(tmp_path):
    flow = np.sin(np.linspace(0, np.pi, 49)) ** 2 * 0.3
    found = pond.route(
        FLOOD | {"inflow": {"record": written(tmp_path / "q.csv", flow, "flow_m3_s")}}
    )
    assert found.notes == ("Flow is taken as linear between its times.",)


def test_the_series_closes_the_balance_and_the_gate_sees_a_leak():
    found = pond.route(FLOOD, ["pond.start=0.5 m"])
    series = found.series
    values = found.to_dict()
    assert series["end_volume_m3"].iloc[-1] == pytest.approx(values["end_volume_m3"], abs=1e-6)
    net_inflow = series["mean_inflow_m3_s"] - series["mean_outflow_m3_s"]
    kept = net_inflow.sum() * values["series_step_s"]
    assert kept == pytest.approx(values["end_volume_m3"] - values["start_volume_m3"], rel=1e-9)
    for result in (found, pond.size(ORIFICE)):
        with pytest.raises(ComputationError, match="balance does not close"):
            check_balances(replace(result, run=replace(result.run, ends=result.run.ends + 10)))


@pytest.mark.filterwarnings("error")
def test_a_chart_without_names_has_no_legend():
    assert not pond.route(FLOOD).plot().legends
