import tomllib

import numpy as np
import pytest

from suimon import aquifer, examples
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import Unknowns
from suimon.core.casefile import read_case

OBLIQUE = examples.path("aquifer-fit/zones.toml")


@pytest.mark.parametrize("method", ["direct", "adjoint"])
@pytest.mark.parametrize("unconfined", [False, True])
def test_sensitivities_match_finite_differences(method, unconfined):
    tables = tomllib.loads(OBLIQUE.read_text())
    for zone, size in zip(tables["zone"], (1, 3), strict=True):
        del zone["transmissivity"], zone["storativity"]
        if unconfined:
            zone |= {"conductivity": f"{size} m/d", "bottom": "0 m", "specific_yield": 0.02 / size}
        else:
            zone |= {"transmissivity": f"{20 * size} m2/d", "storativity": 0.002 / size}
    model = Aquifer(read_case(tables, Case, ["domain.refine=0.25"]))
    unknowns = Unknowns(model, ["transmissivity", "storativity", "centre", "inflow"])
    response = Response(
        unknowns, model.probes()[1], np.array([0, 3, -1, 1]), np.array([0.0, 0.3, 1.0, 2.0])
    )
    response.method = method
    position = np.random.default_rng(0).normal(0, 0.1, len(unknowns.list))
    _, jacobian = response.evaluate(position)
    for column, move in enumerate(1e-5 * np.eye(position.size)):
        above, _ = response.evaluate(position + move, slopes=False)
        below, _ = response.evaluate(position - move, slopes=False)
        difference = (above - below) / 2e-5
        assert difference == pytest.approx(jacobian[:, column], abs=1e-6 * np.abs(jacobian).max())


def test_three_zones_from_a_poor_start(shared):
    found = aquifer.fit(shared / "cases/three_zones.toml").to_dict()
    assert [zone["transmissivity_m2_d"] for zone in found["zones"]] == pytest.approx(
        [24, 12, 6], rel=0.05
    )
    assert [zone["storativity"] for zone in found["zones"]] == pytest.approx(
        [0.004, 0.002, 0.001], rel=0.1
    )
    assert found["boundaries"]["hills"]["inflow_m3_d"] == pytest.approx(0.46 * 24, rel=0.05)
    assert found["rmse_m"] < 0.02


def test_an_oblique_border_is_found_ranked_and_saved(tmp_path):
    found = aquifer.fit(OBLIQUE, ["fit.zones=[1, 2]"])
    zones = found.to_dict()["zones"]
    assert found.ranking.zones.tolist() == [2, 1]
    assert [zone["transmissivity_m2_d"] for zone in zones] == pytest.approx([40, 8], rel=0.05)
    east, north = np.subtract(zones[1]["centre"], zones[0]["centre"])
    assert np.degrees(np.arctan2(north, east)) == pytest.approx(30, abs=3)
    found.to_case().save(tmp_path / "case.toml")
    assert aquifer.run(tmp_path / "case.toml").heads.to_numpy() == pytest.approx(
        found.run.heads.to_numpy()
    )


def test_late_readings_cannot_identify_storativity_and_the_survey_asks_for_early_ones(tmp_path):
    case = tomllib.loads(OBLIQUE.read_text()) | {
        "zone": [{"transmissivity": "20 m2/d", "storativity": 0.001}]
    }
    case["run"] |= {"duration": "200 d", "report_every": "10 d"}
    aquifer.run(case).heads.loc[[190, 200]].to_csv(tmp_path / "late.csv")
    case["fit"] = {"heads": str(tmp_path / "late.csv")}
    found = aquifer.fit(case, ["zone.0.transmissivity=3 m2/d"]).to_dict()
    assert found["unidentified"] == ["zone.0.storativity"]
    assert found["zones"][0]["transmissivity_m2_d"] == pytest.approx(20, rel=1e-3)
    survey = aquifer.observe(case)
    assert 0 < survey.ranking.time_d[0] < 5
    assert survey.errors.after[1] < 0.05 < survey.errors.before[1]
