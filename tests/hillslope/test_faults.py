"""Cases that can give a wrong number without a word, and their right answers."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from suimon import hillslope
from suimon.core.errors import ComputationError, IncompleteError, InputError
from suimon.hillslope.richards import stepping
from suimon.report.language import words_of
from suimon.soil import Soil, load_soil, soil_text
from suimon.soil.soil_file import from_tables


def layer(thickness, theta_r, theta_s, alpha, n, ks):
    retention = {
        "model": "vg",
        "theta_r": theta_r,
        "theta_s": theta_s,
        "alpha": f"{alpha} 1/cm",
        "n": n,
    }
    return {"thickness": thickness, "retention": retention, "conductivity": {"ks": f"{ks} cm/d"}}


LOAM = layer("1 m", 0.078, 0.43, 0.036, 1.56, 25)
COLUMN = {
    "layer": [LOAM],
    "base": {"kind": "free"},
    "start": {"pressure_head": "-1 m"},
    "run": {"duration": "1 d"},
}
SLOPE = COLUMN | {"slope": {"length": "5 m", "angle": "20 deg"}, "grid": {"refine": 0.3}}
BURST = {"points": [["1 h", "0 mm/h"], ["1.3 h", "90 mm/h"], ["1.6 h", "0 mm/h"]]}


def said(flow, words):
    return any(words in note for note in flow.notes)


def record(folder, step="D", **columns):
    frame = pd.DataFrame(columns)
    frame.set_axis(pd.date_range("2021-01-01", periods=len(frame), freq=step, name="time")).to_csv(
        folder / "weather.csv"
    )
    return str(folder / "weather.csv")


def test_a_lysimeter_drains_and_does_not_run_off():
    changes = {
        "base": {"kind": "seepage"},
        "start": {"water_table_depth": "1 m"},
        "rain": {"rate": "10 mm/d"},
    }
    found = hillslope.run_column(COLUMN | changes, ["run.duration=50 d"]).to_dict()
    assert found["drainage_mm"] == pytest.approx(448.4, abs=0.2)
    assert found["runoff_mm"] == found["peak_mm_h"] == 0 and not found["notes"]


@pytest.mark.parametrize("base", ["seepage", "free"])
def test_a_column_drains_to_a_flow_through_its_base(base):
    start = {"water_table_depth": "0.1 m", "drain_to": "3 mm/d"}
    flow = hillslope.run_column(COLUMN | {"base": {"kind": base}, "start": start})
    assert 24 * flow.series.loss_mm_h.iloc[0] == pytest.approx(3, rel=0.01)


def test_precipitation_in_frost_is_said(tmp_path):
    rain = {
        "record": record(tmp_path, precip_mm=[5] * 40, temperature_c=[-10] * 30 + [5] * 10),
        "latitude": 45,
    }
    assert said(
        hillslope.run_column(COLUMN | {"rain": rain, "run": {}}),
        "150.0 mm of precipitation fall at temp",
    )
    mild = {
        "record": record(tmp_path, precip_mm=[5] * 3, temperature_c=[5, -10, -10]),
        "latitude": 45,
    }
    assert not said(hillslope.run_column(COLUMN | {"rain": mild}), "0 °C")


def test_a_leak_counts_saturation_from_the_residual_water():
    clay = layer("50 cm", 0.068, 0.38, 0.008, 1.09, 4.8)
    case = COLUMN | {"layer": [clay], "base": {"kind": "leaky", "ks": "24 mm/d", "beta": 3}}
    flow = hillslope.run_column(case, ["start.pressure_head=-10 m", "run.duration=1 min"])
    assert flow.series.loss_mm_h.iloc[0] == pytest.approx(
        (1 + 8**1.09) ** (-3 * (1 - 1 / 1.09)), rel=1e-4
    )
    assert flow.series.loss_mm_h.iloc[0] == pytest.approx(0.557, abs=5e-4)
    longer = hillslope.run_column(case, ["start.pressure_head=-10 m"])
    assert longer.theta.min() > 0.068 and said(longer, "draws more than the soil above can pass")


def steady_rise(layers, driest=-15000):
    """The flux in mm/d with which Darcy's law, from the water table up, ends at that head."""

    def excess_height(flux):
        log_suction = np.log(1e-6)
        for each in reversed(layers):
            soil = from_tables(each["retention"], each["conductivity"])
            thickness = float(each["thickness"].split()[0])

            def top(_, height, thickness=thickness, last=each is layers[0]):
                return 1.0 if last else height[0] - thickness

            def climb(x, _, soil=soil):
                return [np.exp(x) / (1 + flux / soil.conductivity(-np.exp(x)))]

            top.terminal = True
            path = solve_ivp(
                climb,
                (log_suction, np.log(-driest)),
                [0],
                events=top,
                rtol=1e-8,
                atol=1e-8,
                max_step=1,
            )
            if not path.status:
                return path.y[0, -1] - thickness
            log_suction = path.t[-1]
        raise AssertionError

    return 10 * brentq(excess_height, 1e-3, 1, rtol=1e-5)


def test_steady_rise_across_a_contact_is_exact():
    layers = [layer("50 cm", 0.08, 0.43, 0.04, 1.6, 50), layer("20 cm", 0.045, 0.43, 0.15, 3, 1000)]
    case = {
        "layer": layers,
        "base": {"kind": "head", "head": "0 cm"},
        "start": {"water_table_depth": "70 cm"},
    }
    flow = hillslope.run_column(
        case | {"evaporation": {"rate": "10 mm/d"}, "run": {"duration": "1000 d"}}
    )
    exact = steady_rise(layers)
    assert exact == pytest.approx(1.842, abs=1e-3)
    assert -24 * flow.series.loss_mm_h.iloc[-1] == pytest.approx(exact, rel=0.003)
    assert "mm enter through the base" in flow.headline and not flow.notes


def test_gardners_soils_dry_across_a_contact():
    def gardner(thickness, alpha, ks):
        retention = {"model": "gardner", "theta_r": 0.02, "theta_s": 0.35, "alpha": f"{alpha} 1/cm"}
        return {
            "thickness": thickness,
            "retention": retention,
            "conductivity": {"ks": f"{ks} cm/d"},
        }

    case = COLUMN | {"layer": [gardner("40 cm", 0.02, 20), gardner("60 cm", 0.1, 500)]}
    found = hillslope.run_column(
        case | {"evaporation": {"rate": "3 mm/d"}}, ["run.duration=100 d"]
    ).to_dict()
    held = 330 * (0.4 * np.exp(-2) + 0.6 * np.exp(-10))
    assert found["complete"] and found["evaporation_mm"] + found["drainage_mm"] == pytest.approx(
        held, rel=1e-3
    )


def test_a_soil_whose_conductivity_rises_as_it_dries_opens_but_does_not_run(tmp_path):
    with pytest.raises(InputError, match=r"layer\.0: conductivity\.p is -8.*above -5\.571"):
        hillslope.run_column(COLUMN, ["layer.0.conductivity.p=-8"])
    (path := tmp_path / "soil.toml").write_text(
        soil_text(Soil("vg", theta_s=0.43, alpha=0.036, n=1.56, ks=25, p=-8))
    )
    assert load_soil(path).parameters["p"] == -8
    for job in (hillslope.run, hillslope.lump):
        with pytest.raises(InputError, match=r"soil\.toml.*conductivity\.p"):
            job(SLOPE | {"layer": [{"thickness": "1 m", "soil": str(path)}]})


def test_a_conductivity_that_barely_falls_drains_no_more_than_there_is():
    flow = hillslope.run_column(COLUMN, ["layer.0.conductivity.p=-5.5", "run.duration=100 d"])
    assert (
        flow.theta.min() > 0.078 - 1e-4
        and flow.series.loss_mm.iloc[-1] <= flow.series.storage_mm.iloc[0]
    )


def test_the_balance_is_that_of_the_reported_water_contents(monkeypatch):
    case = COLUMN | {"rain": BURST, "grid": {"cells_down": 50}}
    flow = hillslope.run_column(case)
    assert flow.balance.storage_change == pytest.approx(
        1000 * (flow.theta[-1] - flow.theta[0]).mean(), rel=1e-12
    )

    def leaking(mesh, water, settle=stepping.settle):
        settle(mesh, water)
        water.u[-1] *= 0.99

    monkeypatch.setattr(stepping, "settle", leaking)
    with pytest.raises(ComputationError, match="balance does not close"):
        hillslope.run_column(case)


@pytest.mark.parametrize("ks", [25, 1e5])
def test_water_at_rest_on_a_water_table_passes_the_gate(ks):
    case = COLUMN | {
        "base": {"kind": "head", "head": "30 cm"},
        "start": {"water_table_depth": "70 cm"},
    }
    flow = hillslope.run_column(case, ["run.duration=3000 d", f"layer.0.conductivity.ks={ks} cm/d"])
    assert abs(flow.series.loss_mm.iloc[-1]) < 1e-3 and not flow.notes


def test_a_flux_that_cannot_enter_is_named():
    case = COLUMN | {"top": {"kind": "flux", "flux": "50 cm/d"}}
    with pytest.raises(IncompleteError, match=r"top\.flux of 500 mm/d") as stop:
        hillslope.run_column(case)
    assert "grid" not in str(stop.value) and "state.toml" not in stop.value.result.files()
    assert said(
        hillslope.run_column(case | {"base": {"kind": "seepage"}}), "forced in under 1.00 m"
    )
    with pytest.raises(IncompleteError, match=r"base\.flux, which is negative"):
        hillslope.run_column(COLUMN | {"base": {"kind": "flux", "flux": "-50 mm/d"}})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": {"pressure_head": "100 cm"}}, 'For a suction, write "-100 cm"'),
        (
            {"start": {"pressure_head": "1 m"}, "base": {"kind": "head", "head": "0 m"}},
            "For a suction",
        ),
        ({"start": {"water_table_depth": "-2 m"}}, "above the ground"),
        ({"start": {"water_table_depth": "9999 m"}}, "start.water_table_depth.*no data"),
        ({"base": {"kind": "head", "head": "-9999 m"}}, "base.head.*no data"),
        ({"rain": {"rate": [["0 h", "1 mm/h"], ["1 h", "999.9 mm/h"]]}}, "rain.rate.*no data"),
        ({"rain": {"rate": "-1 mm/h"}}, "negative"),
        ({"rain": {"rate": "10 mm/s"}}, "more than has ever fallen"),
        ({"rain": {"points": [["1 h", "5 mm/h"]]}}, "two times or more"),
        ({"layer": [LOAM | {"conductivity": {"ks": "25 m/s"}}]}, "conductivity.ks"),
        ({"evaporation": {"rate": "1 mm/d", "driest_head": "-1e-12 cm"}}, "still saturated"),
    ],
)
def test_the_impossible_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        hillslope.run_column(COLUMN | change)


def test_too_many_values_are_refused_before_solving():
    drains = [
        {"side": "base", "kind": "free", "between": [f"{at} dm", f"{at + 1} dm"], "name": f"d{at}"}
        for at in range(40)
    ]
    with pytest.raises(InputError, match=r"rows of \d+ series"):
        hillslope.run(
            SLOPE | {"boundary": drains, "run": {"duration": "100 yr", "report_every": "1 h"}}
        )


def test_a_flooded_start_is_allowed_under_a_pond():
    case = COLUMN | {
        "top": {"kind": "head", "head": "10 cm"},
        "start": {"water_table_depth": "-10 cm"},
    }
    assert hillslope.run_column(case).to_dict()["drainage_mm"] == pytest.approx(250)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"evaporation": {"rate": "4 mm/h"}}, "more than any weather demands"),
        ({"base": {"kind": "head", "head": "3 m"}}, "A suction is a negative"),
        ({"rain": {"rate": [["2 d", "5 mm/h"]]}}, "None of it falls within the run"),
        ({"rain": {"rate": [["0 d", "5 mm/h"], ["0 d", "1 mm/h"]]}}, "not used: rain.rate.0"),
    ],
)
def test_a_likely_slip_is_said(change, words):
    assert said(hillslope.run_column(COLUMN | change), words)


def test_named_boundaries_count_in_the_surface_and_the_base():
    boundaries = [
        {
            "side": "top",
            "kind": "flux",
            "flux": "20 mm/d",
            "between": ["0 m", "1 m"],
            "name": "basin",
        },
        {"side": "base", "kind": "free", "name": "drain"},
    ]
    flow = hillslope.run(SLOPE | {"boundary": boundaries})
    end = flow.series.iloc[-1]
    assert end.infiltration_mm == pytest.approx(4 / np.cos(np.radians(20)))
    assert end.loss_mm == end.drain_outflow_mm > 0 and said(flow, "not used: base")


def test_a_column_that_fills_sheds_no_more_than_the_rain():
    changes = ["layer.0.thickness=20 cm", "base.kind=closed", "layer.0.retention.air_entry=10 cm"]
    assert hillslope.run_column(
        COLUMN | {"rain": {"rate": "4 mm/h"}}, changes
    ).peak_mm_h == pytest.approx(4, rel=0.005)


def test_no_figure_depends_on_how_often_it_is_reported():
    case = COLUMN | {"rain": BURST}
    usual = hillslope.run_column(case)
    for every in ("1 min", "7 h"):
        flow = hillslope.run_column(case, [f"run.report_every={every}"])
        assert (flow.peak_mm_h, flow.peak_time_h) == pytest.approx(
            (usual.peak_mm_h, usual.peak_time_h), rel=1e-9
        )
        assert flow.series.runoff_mm.iloc[-1] == pytest.approx(
            usual.series.runoff_mm.iloc[-1], rel=1e-9
        )
    assert len(flow.series) == 5 and said(flow, "too far apart")
    assert flow.files()["hydrograph.csv"].runoff_mm_h.max() == pytest.approx(
        flow.peak_mm_h, rel=0.01
    )


def test_the_series_of_a_long_run_holds_a_short_flood():
    flow = hillslope.run_column(COLUMN | {"rain": BURST}, ["run.duration=100 d"])
    hours, runoff = flow.series.index.to_numpy(), flow.series.runoff_mm_h.to_numpy()
    assert runoff.max() == pytest.approx(flow.peak_mm_h, rel=0.01) and len(hours) < 1000
    assert np.diff(hours) @ (runoff[1:] + runoff[:-1]) / 2 == pytest.approx(
        flow.series.runoff_mm.iloc[-1], rel=0.02
    )


@pytest.mark.parametrize(("job", "case"), [(hillslope.run_column, COLUMN), (hillslope.run, SLOPE)])
def test_weather_after_the_end_changes_nothing(job, case, tmp_path):
    def outcome(rain):
        flow = job(case | {"rain": rain}, ["run.duration=2 d"])
        return flow.to_dict(), flow.series.to_csv(), flow.theta.tolist()

    rates = [["0 h", "9 mm/h"], ["3 h", "1 mm/h"]]
    assert outcome({"rate": rates}) == outcome(
        {"rate": [*rates, ["48 h", "50 mm/h"], ["49 h", "0 mm/h"]]}
    )
    short = outcome({"record": record(tmp_path, precip_mm=[30, 2])})
    assert short == outcome({"record": record(tmp_path, precip_mm=[30, 2, 90, np.nan, 4])})


def test_rain_that_is_stamped_at_its_end_falls_before_the_stamp(tmp_path):
    rain = {
        "record": record(tmp_path, "h", precip_mm=[0, 30, 0], discharge_m3_s=[1, 2, 3]),
        "stamp": "end",
    }
    flow = hillslope.run_column(COLUMN | {"rain": rain, "run": {}})
    assert flow.series.set_index("time").rain_mm["2021-01-01 01:00"] == pytest.approx(30)
    assert said(flow, "ignores the record's discharge")


def in_japanese(text):
    return not re.search(
        r"[a-z]{2,} [a-z]{2,} [a-z]{2,}|mm (leave|enter)|takes", words_of("ja")(text)
    )


def test_the_headline_has_evaporation_and_the_flows_at_the_ends():
    ends = [
        {"side": "upslope", "kind": "flux", "flux": "10 cm/d", "name": "spring"},
        {"side": "foot", "kind": "head", "total_head": "0.5 m"},
        {"side": "base", "kind": "free", "name": "drain"},
    ]
    flow = hillslope.run(SLOPE | {"boundary": ends, "evaporation": {"rate": "0.5 mm/d"}})
    assert "Evaporation takes 0.5 mm." in flow.headline
    assert f"By 'spring', {100 / (5 * np.cos(np.radians(20))):.1f} mm enter." in flow.headline
    assert set(flow.end_outflows_mm) == {"spring", "foot"} and in_japanese(flow.headline)
    assert hillslope.run_column(COLUMN).headline.endswith("run off.")


@pytest.mark.parametrize(
    ("boundary", "height"),
    [
        ({"side": "foot", "total_head": "3 m"}, "2.06"),
        ({"side": "foot", "total_head": "0.9 m"}, None),
        (
            {"side": "foot", "head": "0.5 m"},
            "0.50",
        ),  # a level, given as a pressure on the whole face
        ({"side": "foot", "points": [["0 m", "-0.5 m"], ["1 m", "0.44 m"]]}, None),
        ({"side": "upslope", "total_head": "2.5 m"}, None),  # the ground there is at 2.65 m
        ({"side": "upslope", "total_head": "3 m"}, "0.35"),
        ({"side": "base", "total_head": "2 m", "between": ["0 m", "1 m"]}, None),
        ({"side": "base", "head": "1.5 m"}, "0.56"),
    ],
)
def test_a_boundary_whose_head_is_above_the_ground_has_a_note(boundary, height):
    flow = hillslope.run(
        SLOPE | {"boundary": [boundary | {"kind": "head"}]}, ["run.duration=1 min"]
    )
    notes = [note for note in flow.notes if "above the ground" in note]
    assert [note.split()[5] for note in notes] == ([height] if height else [])
    assert all(map(in_japanese, notes))


def test_a_surface_too_dry_to_evaporate_has_a_note():
    drying = COLUMN | {"evaporation": {"rate": "3 mm/d"}}
    flow = hillslope.run_column(drying, ["evaporation.driest_head=-50 cm"])
    assert flow.series.evaporation_mm.iloc[-1] == 0 and said(flow, "Nothing evaporates")
    assert in_japanese(flow.notes[0]) and not hillslope.run_column(drying).notes


def test_a_start_that_changes_no_outflow_is_not_said_to(tmp_path):
    case = COLUMN | {
        "base": {"kind": "closed"},
        "rain": {"record": record(tmp_path, precip_mm=[1.0] * 25)},
        "run": {},
    }
    (note,) = [note for note in hillslope.run_column(case).notes if "The start is assumed" in note]
    assert "but not what drains or runs off" in note and in_japanese(note)


@pytest.mark.parametrize("pressure", ["-9.80665 kPa", "-98.0665 hPa", "-0.0980665 bar"])
def test_a_pressure_is_read_as_a_head(pressure):
    keys = ["start.pressure_head", "base.head"]
    case = COLUMN | {"base": {"kind": "head", "head": "-1 m"}}
    flow = hillslope.run_column(case, [f"{key}={pressure}" for key in keys])
    assert flow.head_m[0] == pytest.approx(-1, rel=1e-4)
    assert flow.series.loss_mm.iloc[-1] == pytest.approx(
        hillslope.run_column(case).series.loss_mm.iloc[-1]
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"evaporation": {"rate": [["0 d", "3 mm/d"]]}}, "one value.*rain.record"),
        ({"top": {"kind": "head", "head": [["0 d", "3 cm"]]}}, "one value.*state"),
        ({"slope": {"length": "5 m", "angle": "20 rad"}}, "1,146 degrees"),
        ({"start": {"pressure_head": "-9999 kPa"}}, "mark for no data"),
    ],
)
def test_a_refusal_gives_the_true_cause(change, words):
    with pytest.raises(InputError, match=words):
        hillslope.run(SLOPE | change)
