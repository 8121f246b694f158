"""An aquifer that is built in Python, saved, and run from objects."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pint
import pytest
import shapely

import suimon
from suimon import aquifer
from suimon.core.errors import InputError
from suimon.core.messages import speaking
from suimon.core.view import Chart, Table
from suimon.report.language import catalogue, translated, words_of

CORNERS = [[0, 0], [400, 0], [400, 100], [0, 100]]
TABLES = {
    "domain": {"outline": CORNERS, "refine": 0.3},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.01}],
    "boundary": [{"name": "sea", "kind": "head", "line": [[0, 0], [0, 100]], "head": "10 m"}],
    "recharge": [{"rate": "1 mm/d"}],
    "well": [{"name": "w", "at": [300, 50], "rate": "50 m3/d"}],
    "run": {"start": "steady-unpumped", "duration": "4 d"},
}


def built():
    units = pint.get_application_registry()
    shore = shapely.LineString([(0, 0), (0, 100)])
    return aquifer.Case(
        domain=aquifer.Domain(outline=shapely.Polygon(CORNERS), refine=0.3),
        zone=[aquifer.Zone(transmissivity=50 * units("m^2/d"), storativity=0.01)],
        boundary=[aquifer.Boundary(name="sea", kind="head", line=shore, head=10 * units.m)],
        recharge=aquifer.Recharge(rate=1 * units("mm/d")),
        well=[aquifer.Well(name="w", at=shapely.Point(300, 50), rate="50 m3/d")],
        run=aquifer.Run(start="steady-unpumped", duration=4 * units.day),
    )


def test_objects_their_file_and_plain_tables_give_one_result(tmp_path):
    expected = aquifer.run(TABLES).to_dict()
    assert aquifer.run(built()).to_dict() == expected
    assert aquifer.run(built().save(tmp_path / "case.toml")).to_dict() == expected


def test_arrays_and_a_polygon_with_a_hole_are_saved_whole(tmp_path):
    ring = shapely.Polygon(CORNERS).difference(shapely.box(100, 40, 120, 60))
    case = built().replace(
        domain=aquifer.Domain(outline=shapely.set_srid(ring, 6677)),
        recharge=[aquifer.Recharge(rate="1 mm/d", outline=np.array(CORNERS) // 2)],
        observation=[aquifer.Observation(name="p", at=np.array([5, 6]))],
    )
    again = aquifer.Case.read(case.save(tmp_path / "case.toml"))
    assert again.domain.outline.equals(ring)
    assert shapely.get_srid(again.domain.outline) == 6677
    assert again.recharge[0].outline.area == 10_000
    assert again.observation[0].at == (5, 6)


def test_a_case_saved_elsewhere_still_finds_its_map_and_its_state(tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    (home / "edge.geojson").write_text(shapely.to_geojson(shapely.Polygon(CORNERS)))
    (home / "state.toml").write_text(aquifer.run(TABLES).state.to_toml())
    monkeypatch.chdir(home)
    changes = {"domain.outline": "edge.geojson", "run.start": "state.toml"}
    first = built().with_values(changes).save("case.toml").absolute()
    monkeypatch.chdir(tmp_path)
    second = aquifer.Case.read(first).save(tmp_path / "away" / "case.toml")
    assert "../home/edge.geojson" in second.read_text()
    assert aquifer.run(second).to_dict() == aquifer.run(first).to_dict()


def test_a_run_goes_on_from_a_result_its_state_or_the_saved_case(tmp_path):
    first = aquifer.run(built())
    resumed = built().replace(run=aquifer.Run(start=first, duration="4 d"))
    second = aquifer.run(resumed)
    assert second.heads.index[[0, -1]].tolist() == [4, 8]
    assert second.heads["w_m"].iloc[0] == pytest.approx(first.heads["w_m"].iloc[-1], abs=1e-9)
    assert aquifer.run(built(), {"run.start": first.state}).to_dict() == second.to_dict()
    assert aquifer.run(resumed.save(tmp_path / "case.toml")).to_dict() == second.to_dict()


def test_a_zone_takes_its_points_as_a_frame(tmp_path):
    points = pd.DataFrame(CORNERS, columns=["x", "y"]).assign(transmissivity_m2_d=50.0)
    case = built().replace(zone=[aquifer.Zone(points=points, storativity=0.01)])
    expected = aquifer.run(TABLES).heads.to_numpy()
    assert aquifer.run(case).heads.to_numpy() == pytest.approx(expected)
    assert aquifer.run(case.save(tmp_path / "case.toml")).heads.to_numpy() == pytest.approx(
        expected
    )


def test_a_path_that_suits_a_file_suits_the_case_read_from_it():
    path = suimon.examples.path("aquifer/valley.toml")
    change = {"recharge.rate": "2 mm/d"}
    assert aquifer.Case.read(path).with_values(change) == aquifer.Case.read(path, change)


def test_a_fit_is_run_as_its_fitted_case():
    truth = aquifer.run(TABLES).heads.iloc[::40]
    guess = built().with_values({"zone.0.transmissivity": "80 m2/d"})
    fit = aquifer.fit(guess.replace(fit=aquifer.FitSettings(heads=truth, free=["transmissivity"])))
    assert aquifer.run(fit).heads.iloc[::40].to_numpy() == pytest.approx(truth.to_numpy(), abs=0.02)


def test_a_result_gives_its_mesh_and_survives_pickling():
    run = pickle.loads(pickle.dumps(aquifer.run(TABLES)))
    on_shore = run.nodes[:, 0] == 0
    assert run.fields[-1, on_shore] == pytest.approx(10)
    assert shapely.area(shapely.polygons(run.nodes[run.triangles])).sum() == pytest.approx(40_000)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: aquifer.Domain(outline=5), "3 or more corners"),
        (lambda: aquifer.Domain(outline=shapely.Point(1, 2)), "three corners"),
        (lambda: aquifer.Domain(outline=shapely.Polygon()), "shapes|corners|no area"),
        (lambda: aquifer.Domain(outline={"type": "Polygon"}), "not readable GeoJSON"),
        (lambda: aquifer.Domain(outline=shapely.MultiPoint(CORNERS)), "holds 4 shapes"),
        (lambda: aquifer.Well(name="w", at="here"), "Well, at"),
        (lambda: aquifer.Well(name="w", at=[0, 0], pumping="1 L/s"), "Unknown key 'pumping'"),
        (lambda: aquifer.Zone(transmissivity=50), "transmissivity"),
        (lambda: aquifer.Zone(points=[1, 2]), "path, or in Python a DataFrame"),
        (lambda: aquifer.Run(start=np.zeros(3)), "steady-unpumped"),
        (lambda: aquifer.Run(start=aquifer.run(TABLES, {"run": None})), "has no state"),
        (lambda: aquifer.State.load(3), "path"),
        (lambda: aquifer.run(aquifer.Run()), "Case"),
    ],
)
def test_a_wrong_object_is_refused_in_words(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("name", ["No. 2", "rain", "my_well", "wells", "w_m3"])
def test_a_well_keeps_its_name_in_japanese(name):
    run = aquifer.run(TABLES, {"well.0.name": name, "well.0.lowest_head": "10 m"})
    views = {view.title: translated(view, words_of("ja")) for view in run.contents()}
    tables = {title: view.rows for title, view in views.items() if isinstance(view, Table)}
    assert tables["Heads"][0][0] == name
    assert {name, "涵養"} <= {row[1] for row in tables["Budget"]}
    assert f"「{name}」の水位" in [row[0] for row in tables["Numerical error"]]
    for chart in (view for view in views.values() if isinstance(view, Chart)):
        assert name in [trace.name for trace in chart.panels[-1].traces]
    with speaking(language="ja", catalogue=catalogue("ja")):
        assert f"井戸「{name}」は" in "".join(map(suimon.core.messages.say, run.notes))
        assert f"{name}_m3" in json.loads(run.to_json())["balance"]["out"]


def test_the_jobs_of_wells_are_loaded_only_when_asked_for():
    code = (
        "import sys; from suimon import aquifer; assert 'suimon.wells' not in sys.modules\n"
        "from suimon.aquifer import fit_heads; from suimon import wells\n"
        "assert fit_heads is wells.fit_heads"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
