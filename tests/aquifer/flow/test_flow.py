import io
import json

import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.io import netcdf_file
from scipy.special import exp1

from suimon import aquifer
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.solver import Solver
from suimon.core.errors import InputError

WEST, EAST = [[0, 0], [0, 100]], [[400, 0], [400, 100]]
STRIP = {
    "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]]},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.1}],
    "boundary": [{"name": "west", "kind": "head", "line": WEST, "head": "10 m"}],
    "observation": [{"name": "p", "at": [300, 50]}],
}
HILLS = {"name": "hills", "kind": "inflow", "line": EAST, "inflow": "20 m3/d"}
FREE = {"conductivity": "5 m/d", "bottom": "0 m", "specific_yield": 0.1}


def head(case, *overrides, name="p"):
    found = aquifer.run(case, overrides)
    assert found.balance.relative_error < 1e-7
    return found.heads[f"{name}_m"].iloc[-1]


def test_theis_outside_and_inside_the_well():
    square = [[-5000, -5000], [5000, -5000], [5000, 5000], [-5000, 5000]]
    case = {
        "domain": {"outline": square},
        "zone": [{"transmissivity": "460 m2/d", "storativity": 2e-3}],
        "boundary": [{"name": "far", "kind": "head", "line": [*square, square[0]], "head": "0 m"}],
        "well": [{"name": "pump", "at": [0, 0], "radius": "0.2 m", "rate": "788 m3/d"}],
        "observation": [{"name": "near", "at": [30, 0]}, {"name": "distant", "at": [0, 215]}],
        "run": {"start": "steady-unpumped", "duration": "1 d", "report_every": "1 h"},
    }
    run = aquifer.run(case)
    assert run.notes == ()
    found = run.heads[1:]
    for name, r in {"near": 30, "distant": 215, "pump": 0.2}.items():
        exact = 788 / (4 * np.pi * 460) * exp1(r * r * 2e-3 / (4 * 460 * found.index.to_numpy()))
        assert -found[f"{name}_m"].to_numpy() == pytest.approx(exact, rel=0.01)


def test_the_square_aquifer_matches_modflow(shared):
    theirs = pd.read_csv(shared / "data/groundwater/mf6_square_heads.csv").query(
        "cells_per_side == 316"
    )
    found = aquifer.run(shared / "cases/square_aquifer.toml")
    assert np.abs(found.heads.iloc[1:, :5].to_numpy() - theirs.iloc[:, 2:].to_numpy()).max() < 0.02
    assert found.balance.relative_error < 1e-6


def test_freybergs_budget(shared, tmp_path):
    cells = pd.read_csv(shared / "data/groundwater/freyberg_cells.csv")
    cells[["x_m", "y_m", "bottom_m", "k_m_s"]].to_csv(tmp_path / "cells.csv", index=False)
    region = shapely.union_all(
        shapely.box(cells.x_m - 125, cells.y_m - 125, cells.x_m + 125, cells.y_m + 125)
    )
    (tmp_path / "outline.geojson").write_text(shapely.to_geojson(region))
    river, fixed, wells = (
        cells.dropna(subset=key) for key in ("river_stage_m", "fixed_head_m", "well_m3_s")
    )

    river = river[river.fixed_head_m.isna()]  # MODFLOW ignores a river in a fixed-head cell

    def along(rows, **levels):
        """Through the cells' centres, and on to the far sides of the first and the last."""
        rows = rows.iloc[[0, *range(len(rows)), -1]].astype(float)
        for end, (one, other) in {0: (1, 2), -1: (-2, -3)}.items():
            rows.iloc[end, 2:4] += (rows.iloc[one, 2:4] - rows.iloc[other, 2:4]) / 2
        return {"line": rows[["x_m", "y_m"]].to_numpy().tolist()} | {
            k: [f"{x} m" for x in rows[c]] for k, c in levels.items()
        }

    bed = {"conductance": f"{river.river_conductance_m2_s.mean() / 250} m/s"}
    unfed = shapely.union_all(
        shapely.box(fixed.x_m - 125, fixed.y_m - 125, fixed.x_m + 125, fixed.y_m + 125)
    )
    (tmp_path / "fed.geojson").write_text(shapely.to_geojson(region.difference(unfed)))
    case = {
        "folder": str(tmp_path),
        "domain": {"outline": "outline.geojson"},
        "zone": [{"points": "cells.csv", "interpolation": "nearest"}],
        "recharge": {"rate": "1.6e-9 m/s", "outline": "fed.geojson"},
        "boundary": [
            {"name": "south", "kind": "head", "inside": True} | along(fixed, head="fixed_head_m"),
            {"name": "river", "kind": "river"}
            | bed
            | along(river, stage="river_stage_m", bottom="river_bottom_m"),
        ],
        "well": [
            {
                "name": f"w{w.Index}",
                "at": [w.x_m, w.y_m],
                "rate": f"{-w.well_m3_s} m3/s",
                "radius": "20 m",
            }
            for w in wells.itertuples()
        ],
    }
    found = aquifer.run(case).to_dict()
    flows = {name: each["outflow_m3_d"] / 86400 for name, each in found["boundaries"].items()}
    assert flows["river"] == pytest.approx(0.046909 - 0.0041942, rel=0.03)
    assert flows["south"] == pytest.approx(0.0047353, abs=0.03 * 0.0695)
    assert sum(each["pumped_m3_d"] for each in found["wells"].values()) == pytest.approx(
        0.02205 * 86400
    )


def test_second_order_in_space():
    x = np.linspace(0, 400, 801)
    top = {
        "name": "top",
        "kind": "head",
        "line": [[a, 100] for a in x],
        "head": [f"{np.sin(np.pi * a / 400)} m" for a in x],
    }
    rest = {
        "name": "rest",
        "kind": "head",
        "line": [[0, 100], [0, 0], [400, 0], [400, 100]],
        "head": "0 m",
    }
    errors = []
    for size in (25, 12.5, 6.25):
        found = aquifer.run(STRIP | {"boundary": [top, rest]}, [f"domain.element_size={size} m"])
        mesh = found.aquifer.layout.mesh
        a, b = mesh.centroids.T
        exact = np.sin(np.pi * a / 400) * np.sinh(np.pi * b / 400) / np.sinh(np.pi / 4)
        errors.append(
            np.sqrt(mesh.areas @ (found.fields[0][mesh.corners].mean(axis=1) - exact) ** 2)
        )
    assert np.log2(errors[0] / errors[2]) / 2 > 1.85


def test_one_dimensional_flows_are_exact():
    fed = STRIP | {"boundary": [*STRIP["boundary"], HILLS]}
    assert head(fed) == pytest.approx(11.2)
    half = {"outline": [[200, -9], [500, -9], [500, 200], [200, 200]], "transmissivity": "10 m2/d"}
    assert head(fed | {"zone": [*STRIP["zone"], half]}) == pytest.approx(12.8)
    centres = [
        {"centre": [100, 50], "transmissivity": "50 m2/d"},
        {"centre": [300, 50], "transmissivity": "10 m2/d"},
    ]
    assert head(fed | {"zone": centres}) == pytest.approx(12.8)
    wall = {
        "name": "wall",
        "kind": "wall",
        "line": [[123, 0], [123, 100]],
        "conductivity": "0.01 m/d",
        "thickness": "0.5 m",
        "height": "10 m",
    }
    assert head(STRIP | {"boundary": [*fed["boundary"], wall]}) == pytest.approx(12.2)
    river = {
        "name": "west",
        "kind": "river",
        "line": WEST,
        "stage": "10 m",
        "conductance": "0.1 m/d",
    }
    assert head(STRIP | {"boundary": [river, HILLS]}) == pytest.approx(13.2)
    drain = {"name": "drain", "kind": "drain", "line": [[200, 0], [200, 100]], "level": "10.5 m"}
    assert head(STRIP | {"boundary": [*fed["boundary"], drain]}) == pytest.approx(10.9)
    assert head(STRIP | {"zone": [FREE], "recharge": {"rate": "2 mm/d"}}) == pytest.approx(
        np.sqrt(100 + 4e-4 * 150000), abs=2e-3
    )


def test_the_head_in_a_well_depends_neither_on_the_mesh_nor_on_the_map(tmp_path):
    ring = 500 * np.exp(2j * np.pi * np.arange(181) / 180)
    exact = np.sqrt(400 - 300 / (np.pi * 5) * np.log(500 / 0.1))
    for refine, centre in ((0.3, 0), (1.5, 0), (1, 512345.6 + 3987654.3j)):
        line = np.column_stack([(ring + centre).real, (ring + centre).imag]).tolist()
        case = {
            "domain": {"outline": line[:-1], "refine": refine},
            "zone": [FREE],
            "boundary": [{"name": "rim", "kind": "head", "line": line, "head": "20 m"}],
            "well": [
                {
                    "name": "p",
                    "at": [complex(centre).real, complex(centre).imag],
                    "radius": "0.1 m",
                    "rate": "300 m3/d",
                }
            ],
        }
        assert 20 - head(case) == pytest.approx(20 - exact, rel=0.01)


def test_a_well_waits_for_its_start_runs_dry_and_the_aquifer_wets_again():
    rate = [["10 d", "400 m3/d"], ["100 d", "0 m3/d"]]
    well = {
        "well": [{"name": "w", "at": [350, 50], "rate": rate}],
        "run": {"duration": "9000 d", "report_every": "10 d"},
    }
    found = aquifer.run(STRIP | well | {"zone": [FREE]})
    told = found.to_dict()["wells"]["w"]
    assert found.heads.w_m[10] == pytest.approx(10) and 10 <= told["dry_from_d"] < 100
    assert (
        told["pumped_m3"] + told["not_delivered_m3"] == pytest.approx(36000)
        and told["not_delivered_m3"] > 1000
    )
    assert (
        found.heads.p_m.iloc[-1] == pytest.approx(10, abs=0.01)
        and found.balance.relative_error < 1e-7
    )


def test_a_sloping_base_drains_dry_and_rewets(tmp_path):
    (tmp_path / "base.csv").write_text("x,y,bottom_m\n0,0,0\n0,100,0\n400,0,30\n400,100,30\n")
    zone = {"conductivity": "5 m/d", "specific_yield": 0.1, "points": str(tmp_path / "base.csv")}
    rain = {"rate": [["0 d", "2 mm/d"], ["10 d", "0 mm/d"], ["1500 d", "2 mm/d"]]}
    found = aquifer.run(
        STRIP
        | {"zone": [zone], "recharge": rain, "run": {"duration": "3000 d", "report_every": "100 d"}}
    )
    heads = found.heads.p_m
    assert (
        heads[1500] == pytest.approx(22.5, abs=0.1)
        and heads[0] > 23
        and heads[3000] == pytest.approx(heads[0], abs=0.02)
    )
    assert found.balance.relative_error < 1e-6


def test_a_record_drives_a_well_as_the_same_list_does(tmp_path):
    (tmp_path / "rates.csv").write_text(
        "date,pumping_m3_d\n"
        + "".join(f"2001-01-0{d + 1},{q}\n" for d, q in enumerate([9, 0, 30, 30]))
    )
    rates = (
        {"record": str(tmp_path / "rates.csv")},
        [["0 d", "9 m3/d"], ["1 d", "0 m3/d"], ["2 d", "30 m3/d"]],
    )
    run = {
        "duration": "4 d",
        "start": "steady-unpumped",
    }  # a steady start would take the record's mean
    one, other = (
        head(STRIP | {"well": [{"name": "w", "at": [290, 50], "rate": r}], "run": run})
        for r in rates
    )
    assert one == pytest.approx(other, abs=1e-9) and one < 9.9


def test_fields_go_out_and_a_mesh_comes_back(tmp_path):
    case = STRIP | {"boundary": [*STRIP["boundary"], HILLS]}
    found = aquifer.run(case, ["domain.holes=[[[100, 30], [150, 30], [150, 70]]]"])
    files = found.files()
    (tmp_path / "fields.vtk").write_bytes(files["fields.vtk"])
    assert meshio.read(tmp_path / "fields.vtk").point_data["head_m"].ravel() == pytest.approx(
        found.fields[0]
    )
    assert netcdf_file(io.BytesIO(files["fields.nc"])).variables["head"].data == pytest.approx(
        found.fields
    )
    assert len(json.loads(files["contours.geojson"])["features"]) > 5
    assert head(case | {"domain": {"mesh": str(tmp_path / "fields.vtk")}}) == pytest.approx(
        found.heads.p_m.iloc[0]
    )
    assert found.aquifer.areas.sum() == pytest.approx(39000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            "domain.outline=[[0, 0], [400, 100], [400, 0], [0, 100]]",
            "domain.outline.*crosses itself",
        ),
        ("observation.0.at=[500, 50]", "observation 'p'.*outside"),
        ("boundary.0.line=[[9, 0], [9, 100]]", "'west' misses the edge"),
        ("domain.outline=[[135.8, 35.6], [135.9, 35.6], [135.9, 35.7]]", "degrees"),
        ("boundary=[]", "Nothing fixes the head"),
        ("domain.element_size=0.01 m", "limit is 600,000"),
        ("zone.0.conductivity=1 m/d", "only one of"),
    ],
)
def test_bad_cases_are_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        aquifer.run(STRIP, [change])


def test_an_unconfined_run_keeps_its_factors_over_many_steps(monkeypatch):
    made, matrix = [], Solver.matrix
    monkeypatch.setattr(Solver, "matrix", lambda *arguments: made.append(1) or matrix(*arguments))
    run = {"start": "10 m", "duration": "400 d", "report_every": "1 d"}
    case = Case.model_validate(
        STRIP | {"zone": [FREE], "recharge": {"rate": "0.5 mm/d"}, "run": run}
    )
    found = simulate(Aquifer(case), "one run, without the companions that estimate its error")
    assert found.heads["p_m"].iloc[-1] > 10.3 and 0 < len(made) < 20


def test_a_well_that_starts_in_dry_ground_delivers_nothing(tmp_path):
    (tmp_path / "base.csv").write_text("x,y,bottom_m\n0,0,0\n0,100,0\n400,0,60\n400,100,60\n")
    zone = {"conductivity": "30 m/d", "specific_yield": 0.05, "points": str(tmp_path / "base.csv")}
    tables = {
        "zone": [zone],
        "recharge": {"rate": [["0 d", "2 mm/d"], ["10 d", "0 mm/d"]]},
        "well": [{"name": "w", "at": [300, 50], "rate": [["100 d", "400 m3/d"]]}],
        "run": {"duration": "200 d", "report_every": "50 d"},
    }
    found = aquifer.run(STRIP | tables).to_dict()
    assert found["wells"]["w"]["not_delivered_m3"] == pytest.approx(40_000, rel=1e-3)
    assert found["wells"]["w"]["dry_from_d"] == 100 and found["balance"]["relative_error"] < 1e-6
    assert found["observations"]["p"]["lowest_m"] == pytest.approx(
        45, abs=0.005
    )  # the base, and not below it
