import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from suimon import aquifer, examples
from suimon.aquifer.case.hybrid import Demand
from suimon.aquifer.hybrid.retention import identify, retain
from suimon.core.errors import InputError

FOLDER = examples.path("tsunegami")
STRIP = {
    "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]], "refine": 0.5},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.1, "bottom": "-10 m"}],
    "observation": [{"name": "p", "at": [300, 50]}],
}
HILLS = {"name": "hills", "kind": "inflow", "line": [[400, 0], [400, 100]], "inflow": "20 m3/d"}


def valley(*dropped):
    tables = tomllib.loads((FOLDER / "valley.toml").read_text("utf-8")) | {"folder": str(FOLDER)}
    return {key: each for key, each in tables.items() if key not in dropped}


def test_the_dam_strip(shared):
    found = aquifer.run(shared / "cases/dam_strip.toml")
    values = found.to_dict()
    spill = found.budget.dam_m3.diff()
    heads = values["observations"]["behind_dam"]
    assert (heads["start_m"], heads["lowest_m"]) == pytest.approx((1.724, -0.722), abs=0.02)
    assert values["boundaries"]["dam"]["outflow_m3"] == pytest.approx(1204, rel=0.01)
    assert found.balance.relative_error < 1e-9
    assert spill.index[spill.abs() < 1e-6][[0, -1]].tolist() == pytest.approx([33.2, 189.7], abs=1)


def test_a_dam_inside_or_on_the_edge_spills_what_does_not_leak():
    leaky = {
        "name": "dam",
        "kind": "dam",
        "crest": "2 m",
        "conductivity": "0.001 m/d",
        "thickness": "1 m",
        "height": "10 m",
    }
    edge = aquifer.run(
        STRIP | {"boundary": [HILLS, leaky | {"line": [[0, 0], [0, 100]], "sea_level": "0 m"}]}
    ).to_dict()
    assert [
        edge["boundaries"][name]["outflow_m3_d"] for name in ("dam", "dam_leakage")
    ] == pytest.approx([18, 2])
    sea = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 100]], "head": "0 m"}
    inner = STRIP | {"boundary": [HILLS, sea, leaky | {"line": [[100, 0], [100, 100]]}]}
    found = aquifer.run(inner).to_dict()
    assert found["observations"]["p"]["end_m"] == pytest.approx(2.8, abs=1e-3)
    assert found["boundaries"]["dam"]["outflow_m3_d"] == pytest.approx(18.4, rel=1e-3)
    low = aquifer.run(inner, ["boundary.0.inflow=1 m3/d"]).to_dict()
    assert low["observations"]["p"]["end_m"] == pytest.approx(1.06)
    assert low["boundaries"]["dam"]["outflow_m3_d"] == 0


def test_the_retention_tank_is_exact_and_two_inflows_identify_it():
    inflow = np.random.default_rng(0).exponential(3, 120)
    level = 200.0
    for each in inflow[:9]:
        level = solve_ivp(
            lambda _, s, r: r - 0.01 * s, (0, 1), [level], args=(each,), rtol=1e-11
        ).y[0, -1]
    outflow, levels = retain(inflow, 0.01, 200)
    assert levels[9] == pytest.approx(level)
    assert identify(inflow, 1, np.array([10.0, 100]), outflow[[10, 100]])[:2] == pytest.approx(
        (0.01, 200), rel=1e-4
    )


def test_one_balance_covers_the_chain_and_counts_rain_once():
    found = aquifer.run(valley("scenario", "safe_yield"), ["run.start_date=1984-01-01"])
    rain = pd.read_csv(FOLDER / "weather.csv", comment="#", index_col=0).precip_mm["1984":].sum()
    assert found.whole.inflows["precip"] == pytest.approx(rain * 214)
    assert found.whole.relative_error < 1e-9
    assert 0 < found.budget.pond_m3.diff().max() <= 2000 + 1e-6
    assert found.balance.outflows["no2"] == pytest.approx(9 * found.balance.outflows["upper"])


def test_demand_keeps_each_months_total_and_weighs_holidays():
    demand = Demand(
        monthly=["100 m3/d"] * 12,
        weekend=["sunday"],
        holidays=["05-03"],
        holiday_weight=2,
        eve_weight=5,
    )
    rate = demand.rates(["w"], pd.Timestamp("1984-05-01"), 61)["w"]
    assert rate.total(31) == pytest.approx(3100)
    assert rate.at(np.arange(7) + 0.5) / rate.at(0.5) == pytest.approx([1, 5, 2, 1, 5, 2, 1])


def test_a_holiday_that_is_no_date_is_refused():
    with pytest.raises(InputError, match="25-12 is no date"):
        Demand(monthly=["100 m3/d"] * 12, holidays=["25-12"]).rates(
            ["w"], pd.Timestamp("1984-05-01"), 61
        )


def test_the_dam_alone_lowers_the_summer_water_table_and_recharge_saves_it():
    table = aquifer.run(valley() | {"scenario": valley()["scenario"][:3]}).table
    lowest = table.lowest_head_m
    assert lowest["dam"] < lowest["no dam"]
    assert lowest["dam"] < lowest["dam and recharge"]
    assert table.sea_water_in_m3["no dam"] > 0 == table.sea_water_in_m3["dam"]
    factor = table.largest_demand_factor["dam and recharge"]
    at, past = (
        aquifer.run(
            valley("scenario", "safe_yield"), [f"demand.factor={factor * x}"]
        ).heads.B7_m.min()
        for x in (1, 1.03)
    )
    assert past < 0 <= at


def test_all_parts_are_fitted_jointly_to_heads(tmp_path):
    case = valley("scenario", "safe_yield", "works") | {
        "run": {"duration": "120 d", "report_every": "3 d"}
    }
    case["domain"] |= {"refine": 0.25}
    case["boundary"][0] = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 80]], "head": "0 m"}
    aquifer.run(case).heads.to_csv(tmp_path / "heads.csv")
    free = ["zone.0.transmissivity", "retention.start", "top_drain"]
    changes = [
        "zone.0.transmissivity=1 m2/h",
        "retention.start=1500 mm",
        "catchment.values.top_drain=0.3 1/d",
    ]
    found = aquifer.fit(
        case | {"fit": {"heads": str(tmp_path / "heads.csv"), "free": free}}, changes
    )
    assert found.parameters.value.tolist() == pytest.approx(
        [0.6181 * 24, 3287.2, 0.11849], rel=0.01
    )


def test_a_crest_below_the_base_and_works_with_no_source_are_refused():
    dam = {"name": "weir", "kind": "dam", "crest": "-12 m", "line": [[0, 0], [0, 100]]}
    with pytest.raises(InputError, match=r"crest of 'weir'.*base"):
        aquifer.run(STRIP | {"boundary": [HILLS, dam]})
    with pytest.raises(InputError, match="'pit' have no source"):
        aquifer.run(STRIP | {"works": [{"name": "pit", "at": [9, 9], "capacity": "5 m3/d"}]})
