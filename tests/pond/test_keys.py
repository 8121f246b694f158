"""Every key of a pond's case counts, or the result says that it does not."""

import pytest
from _pond_cases import POND, rain
from every_key import ignored_keys, reading_of, untried_tables
from pond_cases import FLOOD, written

from suimon import pond
from suimon.pond.case import Case

EVERY_OUTLET = [
    {"kind": "orifice", "diameter": "0.1 m"},
    {"kind": "pump", "flow": "0.01 m3/s", "height": "0.1 m"},
    {"kind": "power", "flow_at_1m": "0.01 m3/s", "exponent": 1.2},
    {"kind": "table", "rating": [["0 m", "0 m3/s"], ["0.2 m", "0.01 m3/s"], ["9 m", "0.1 m3/s"]]},
    {"kind": "weir", "length": "0.02 m", "height": "0.2 m"},
    {"kind": "spillway", "length": "0.1 m", "height": "0.4 m"},
]


# These say how to read a file. On one that reads the same without them, they rightly do nothing.
NEEDLESS = ["inflow.missing", "inflow.decimal", "inflow.gaps", "inflow.absent"]


def values_to_try(folder):
    other = written(folder / "other.csv", rain(3, 9)[::3], freq="3h")
    return {
        **reading_of("inflow"),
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
