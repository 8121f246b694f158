import re

import numpy as np
import pandas as pd
import pytest
from _pond_cases import POND, rain, swmm, trials
from scipy.integrate import solve_ivp

from suimon import pond
from suimon.core.errors import InputError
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


def rained(folder, depths, freq="h", **tables):
    times = pd.date_range("2001", periods=len(depths), freq=freq, name="time")
    pd.Series(depths, times, name="rain_mm").to_csv(folder / "rain.csv")
    return POND | {"inflow": POND["inflow"] | {"rain": str(folder / "rain.csv")}} | tables


def test_annual_maxima_equal_swmms(shared):
    found = pond.route(shared / "cases/pond.toml").to_dict()
    theirs = pd.read_csv(shared / "data/rain/swmm_annual_max.csv", index_col="year")[
        "max_volume_m3"
    ]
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
        return [
            (depths[min(int(t / 3600), 11)] / 60 - out - spill)
            / np.interp(h, [0, 0.3, 3], [0, 500, 1500]),
            spill,
        ]

    exact, values = (
        solve_ivp(change, (0, 12 * 3600), [0.2, 0], max_step=10, rtol=1e-8).y,
        found.to_dict(),
    )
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
    assert found.run.peak_outflow <= found.run.inflow.flow.max() * (
        1 + 1e-6
    ) + found.run.basin.outflow(0.1)


def test_a_finer_step_gives_the_same_design(tmp_path):
    hourly = pond.size(rained(tmp_path, rain(4, 1)))
    finer = pond.size(rained(tmp_path, rain(4, 1, 4), "15min"))
    assert finer.tail.peaks == pytest.approx(hourly.tail.peaks, rel=1e-4)
    assert finer.designs.to_numpy()[:, :3] == pytest.approx(
        hourly.designs.to_numpy()[:, :3], rel=1e-3
    )
    assert any("far past" in note for note in hourly.notes)


def test_the_designed_orifice_has_the_return_period_and_runs_in_swmm(tmp_path):
    case = rained(tmp_path, rain(4, 2), design={"return_periods": ["5 yr"], "release": "0.08 m3/s"})
    found = pond.size(case)
    design = found.to_dict()["designs"][0]
    built = case | {
        "outlet": [{"kind": "orifice", "diameter": f"{design['orifice_diameter_m']} m"}]
    }
    assert pond.size(built).given["return_period_yr"] == pytest.approx(5, rel=0.01)
    assert swmm(found.files()["pond.inp"])[0] == pytest.approx(
        pond.route(built).run.annual.max(), rel=0.01
    )
    assert (np.diff(found.lines["storage_m3"]) <= 0).all()
    wetter = pond.size(case, ["inflow.rain_factor=1.25", "design.release=0.1 m3/s"])
    assert wetter.designs["storage_m3"][0] == pytest.approx(1.25 * design["storage_m3"], rel=1e-3)


def test_intervals_cover_and_designs_fail_as_promised():
    coverage, failures = trials(30, centuries=30)
    assert coverage.min() > 0.75
    assert failures == pytest.approx(1, abs=0.3)


def test_a_year_with_a_long_gap_is_not_a_dry_year(tmp_path):
    depths = rain(5, 3)
    whole = pond.size(rained(tmp_path, depths[: 35064 + 1])).designs
    depths[35064:42000] = np.nan
    case = rained(tmp_path, depths)
    with pytest.raises(InputError, match='gaps = "zero"'):
        pond.size(case)
    found = pond.size(case, ["inflow.gaps=zero"])
    assert found.years.count == 4
    assert found.designs["storage_m3"].to_numpy() == pytest.approx(
        whole["storage_m3"].to_numpy(), rel=1e-3
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"outlet": []}, "no outlet"),
        (
            {"pond": {"stage_area": [["0 m", "5 m2"], ["0 m", "9 m2"]]}},
            "stage_area is not increasing at row 2",
        ),
        ({"outlet": [{"kind": "weir", "diameter": "1 m"}]}, "takes length"),
        ({"outlet": [{"kind": "orifice", "diameter": "1 m", "coefficient": 6}]}, "cannot pass 1"),
        (
            {"inflow": {"points": [["0 s", "0 l/s"], ["9 s", "1 l/s"]]}},
            "One flood has no return period",
        ),
        ({}, "0 whole calendar years"),
    ],
)
def test_bad_input(tmp_path, tables, words):
    with pytest.raises(InputError, match=words):
        pond.size(rained(tmp_path, [1, 2, 0], **tables))


def test_a_weir_that_the_design_stays_below_costs_no_storage(tmp_path):
    case = rained(tmp_path, rain(6, 4))
    alone = pond.size(case).designs
    weir = {"kind": "weir", "length": "3 m", "height": f"{alone['level_m'].max() * 1.15} m"}
    both = pond.size(case | {"outlet": [*POND["outlet"], weir]})
    assert both.designs["storage_m3"].to_numpy() == pytest.approx(
        alone["storage_m3"].to_numpy(), rel=0.02
    )
    low = pond.size(case | {"outlet": [*POND["outlet"], weir | {"height": "0.3 m"}]})
    assert any('kind = "spillway"' in note for note in low.notes)


def test_a_dead_gauge_is_no_dry_year_and_a_spike_is_named(tmp_path):
    depths = rain(5, 3)
    depths[10200:17520], depths[30000] = 0, 870
    found = pond.size(rained(tmp_path, depths))
    assert found.years.count == 4 and 2002 in found.to_dict()["incomplete_years"]
    assert any("870 mm" in note for note in found.notes)


def test_a_file_of_wet_hours_routes_like_the_whole_record(tmp_path):
    case = rained(tmp_path, rain(2, 5))
    whole, rows = pond.route(case).to_dict(), pd.read_csv(tmp_path / "rain.csv")
    rows[rows["rain_mm"] > 0].to_csv(tmp_path / "rain.csv", index=False)
    found = pond.route(case, ["inflow.absent=dry"]).to_dict()
    assert (
        found["max_volume_m3"] == pytest.approx(whole["max_volume_m3"])
        and found["max_time"] == whole["max_time"]
    )
    lines = (tmp_path / "rain.csv").read_text().split("\n")
    lines[50] = lines[50].replace(":00:00", ":01:00")
    (tmp_path / "rain.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 51"):
        pond.route(case, ["inflow.absent=dry"])


@pytest.mark.parametrize(
    "text",
    [
        None,
        "date,time,flow_m3_s\n2020-05-01,00:00,0\n2020-05-01,01:00,1\n2020-05-01,02:00,0\n",
        "time (min),Q (l/s)\n0,0\n15,250\n60,1000\n120,0\n",
        "date,flow_m3_s\n2020-05-01 00:00,0\n2020-05-01 00:06,0.1\n2020-05-01 01:00,1\n2020-05-01 02:00,0\n",
    ],
)
def test_one_flood_at_uneven_times(tmp_path, text):
    (tmp_path / "flood.csv").write_text(text or "")
    points = [["0 h", "0 m3/s"], ["1 h", "1 m3/s"], ["2 h", "0 m3/s"]]
    inflow = {"hydrograph": str(tmp_path / "flood.csv")} if text else {"points": points}
    found = pond.route(POND | {"inflow": inflow, "outlet": [{"kind": "pump", "flow": "0.4 m3/s"}]})
    assert found.to_dict()["max_volume_m3"] == pytest.approx(3600 * 0.6**2, rel=1e-3)
    assert found.balance.relative_error < 1e-9 and not any(
        "incomplete" in note for note in found.notes
    )


@pytest.mark.parametrize("flow", [0.02, 0.5])
def test_an_orifice_from_its_invert_equals_swmms(tmp_path, flow):
    outlet = {"kind": "orifice", "diameter": "0.4 m", "height_of": "invert"}
    case = {
        "inflow": {"points": [["0 h", f"{flow} m3/s"], ["6 h", f"{flow} m3/s"]]},
        "pond": {"area": "500 m2"},
    }
    found = pond.route(case | {"outlet": [outlet]})
    text = found.files()["pond.inp"].replace("KINWAVE", "DYNWAVE")
    text = re.sub("ROUTING_STEP .*", "ROUTING_STEP 2", text)
    own = "[ORIFICES]\no pond channel SIDE 0 0.6\n[XSECTIONS]\no CIRCULAR 0.4 0 0 0"
    text = text.replace("[OUTLETS]\noutlets pond channel 0 TABULAR/DEPTH rating", own)
    assert swmm(text)[0] == pytest.approx(found.to_dict()["max_volume_m3"], rel=0.005)
    assert any("still filling" in note for note in found.notes)


def test_remedies_name_keys_and_not_flags(tmp_path):
    case = rained(tmp_path, [1, -1, 0])
    with pytest.raises(InputError, match=r'declare it with missing = \["-1"\]\.$'):
        pond.route(case)
    (tmp_path / "rain.csv").write_text("date,x_mm\n2001-01-01,1\n2001-01-02,1\n")
    with pytest.raises(InputError, match=r'columns = \{ precip = "x_mm" \}'):
        pond.route(case)


def test_a_pond_that_never_drains_below_its_weir_fails_as_promised(shared):
    outlets = (
        'outlet=[{kind="orifice", diameter="%s m"}, {kind="weir", length="%s m", height="0.6 m"}]'
    )
    design = ['design={return_periods=["2 yr"], release="0.03 m3/s"}', outlets % (0.05, 2)]
    found = pond.size(shared / "cases/pond.toml", design)
    storage, factor = found.designs.loc[0, ["storage_m3", "outlet_factor"]]
    built = pond.route(shared / "cases/pond.toml", [outlets % (0.05 * factor**0.5, 2 * factor)])
    assert 9 <= (built.run.annual[1:] > storage).sum() <= 17
    assert any("days to empty" in note for note in found.notes)


def test_wild_fits_of_narrow_outlets_do_not_enlarge_a_design(shared):
    inflow = {
        "record": str(shared / "data/rain/flow_33029_15min.csv.gz"),
        "area": "98.8 km2",
        "gaps": "zero",
    }
    case = {
        "inflow": inflow,
        "pond": {"area": "20 ha"},
        "outlet": [{"kind": "weir", "length": "1 m"}],
    }
    design = pond.size(
        case | {"design": {"release": "2 m3/s", "return_periods": ["10 yr"]}}
    ).designs.iloc[0]
    built = pond.route(case, [f"outlet.0.length={design['outlet_factor']} m"])
    assert (
        1.2 < built.run.peak_outflow < 2
    )  # the largest of nine years comes near the release of ten
