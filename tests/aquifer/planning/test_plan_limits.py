import _plan_cases as valleys
import numpy as np
import pytest
from every_key import ignored_keys

from suimon import aquifer
from suimon.aquifer.case.tables import Case
from suimon.aquifer.planning import search
from suimon.core.errors import ComputationError, InputError

SEA = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 500]], "head": "10 m"}
RIVER = {"name": "river", "kind": "river", "line": [[700, 0], [700, 500]], "conductance": "1 m/d"}
VALLEY = {
    "domain": {"outline": [[0, 0], [1000, 0], [1000, 500], [0, 500]], "refine": 0.5},
    "zone": [{"transmissivity": "100 m2/d"}],
    "recharge": {"rate": "1 mm/d"},
    "boundary": [SEA, RIVER | {"stage": "12 m", "bottom": "12 m"}],
    "observation": [{"name": "far", "at": [1000, 250]}],
    "plan": {"candidates": [[300, 250], [600, 250], [900, 250]], "lowest_head": "5 m"},
}
SMALL = VALLEY | {
    "domain": VALLEY["domain"] | {"refine": 0.15},
    "boundary": [SEA],
    "plan": {
        "candidates": [[300, 250], [900, 250]],
        "lowest_head": "5 m",
        "totals": ["100 m3/d", "400 m3/d"],
    },
}


def notes(*changes, case=SMALL):
    return " ".join(aquifer.plan(case, changes).notes)


def test_a_plan_beside_a_river_that_stops_draining_finishes():
    found = aquifer.plan(VALLEY)
    output = found.to_dict()
    assert output["most_m3_d"] == pytest.approx(734, rel=0.005)
    assert all(
        each["feasible"] and each["balance"]["relative_error"] < 1e-6 for each in output["front"]
    )
    run = aquifer.run(found.planned_case()).heads.iloc[0]
    assert run[["c1_m", "c2_m", "c3_m"]].tolist() == pytest.approx([5, 5, 5], abs=1e-3)
    assert output["front"][-1]["observations"]["far"]["end_m"] == pytest.approx(
        run["far_m"], abs=1e-3
    )


@pytest.mark.slow
def test_a_plan_short_of_the_most_has_the_highest_heads_of_any_shares():
    found = aquifer.plan(VALLEY, ['plan.totals=["300 m3/d"]', "domain.refine=0.2"])
    shares = np.random.default_rng(0).dirichlet(np.full(3, 0.5), 150)
    tried = [found.field.check(300 * each, None) for each in shares]
    best = max(head for head, breach in tried if not breach)
    assert best - 2e-3 < found.to_dict()["front"][0]["mean_head_m"] < best + 0.05


@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1, 3))]
)
def test_random_plans_finish_hold_in_a_run_and_are_not_bettered(seed):
    case = valleys.random_plan(seed)
    found = aquifer.plan(case)
    assert all(plan.feasible and plan.breach_m < 2e-3 for plan in found.fronts[0].plans)
    assert not valleys.bettered(found, 4)
    run = aquifer.run(found.planned_case()).to_dict()
    assert sum(well["pumped_m3_d"] for well in run["wells"].values()) == pytest.approx(
        found.fronts[0].most, rel=0.01
    )


def test_a_search_that_does_not_settle_gives_a_safe_plan_and_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_ROUNDS", 1)
    found = aquifer.plan(VALLEY, ["domain.refine=0.2", 'plan.totals=["100 m3/d"]'])
    assert 300 < found.fronts[0].most < 740
    assert "did not settle" in " ".join(found.notes)


def test_a_plan_that_the_full_model_does_not_bear_out_is_not_printed(monkeypatch):
    monkeypatch.setattr(
        search.Planner, "solve", lambda self, ask, near=None: (ask(self.first), self.first)
    )
    with pytest.raises(ComputationError, match="passes a limit"):
        aquifer.plan(VALLEY, ["domain.refine=0.2"])


def test_a_well_in_dry_ground_gets_no_rate():
    sand = {"conductivity": "10 m/d", "bottom": "0 m"}
    bench = sand | {"bottom": "30 m", "outline": [[800, 0], [1000, 0], [1000, 500], [800, 500]]}
    fed = {"rate": "1 mm/d", "outline": [[0, 0], [700, 0], [700, 500], [0, 500]]}
    found = aquifer.plan(SMALL | {"zone": [sand, bench], "recharge": fed})
    assert [well["name"] for well in found.fronts[0].plans[0]["wells"]] == ["c1"]
    assert "get no rate: c2" in " ".join(found.notes)


def test_a_plan_leaves_a_working_well_its_water():
    town = {"name": "town", "at": [800, 250], "rate": "100 m3/d", "lowest_head": "9 m"}
    case = SMALL | {"well": [town], "plan": {"candidates": [[900, 250]], "lowest_head": "0 m"}}
    run = aquifer.run(aquifer.plan(case).planned_case()).to_dict()["wells"]["town"]
    assert run["end_m"] == pytest.approx(9, abs=0.01)
    assert run["not_delivered_m3_d"] < 0.01


def test_limits_hold_within_a_period_and_the_planned_case_starts_as_the_plan_did():
    town = {
        "name": "town",
        "at": [850, 250],
        "rate": [["0 d", "50 m3/d"], ["10 d", "600 m3/d"], ["20 d", "0 m3/d"]],
    }
    plan = {"candidates": [[900, 250]], "lowest_well_head": "5 m", "period": [{"duration": "60 d"}]}
    zone = {"transmissivity": "100 m2/d", "storativity": 0.01}
    found = aquifer.plan(
        SMALL | {"zone": [zone], "well": [town], "plan": plan, "run": {"start": "steady"}}
    )
    lowest = aquifer.run(found.planned_case()).lowest.loc[["town_m", "c1_m"]]
    assert lowest["head_m"].min() == pytest.approx(5, abs=0.03)
    assert lowest["time_d"][lowest["head_m"].idxmin()] == pytest.approx(20, abs=1)


def test_the_mesh_error_of_the_largest_total_is_estimated():
    case = SMALL | {"plan": {"candidates": [[300, 250], [900, 250]], "lowest_head": "5 m"}}
    coarse, fine = (aquifer.plan(case, [f"domain.refine={each}"]).to_dict() for each in (0.3, 1.5))
    error = abs(coarse["most_m3_d"] / fine["most_m3_d"] - 1)
    assert error / 4 < coarse["accuracy"]["relative_error"] < 0.02


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("run.duration=100 d", "run.duration. A plan with no periods"),
        ("run.start=12 m", "not used: run.start"),
        ("demand.monthly=" + str(["1 m3/d"] * 12), "not used: demand"),
        ('scenario=[{name="a"}]', "not used: scenario"),
        ("plan.budget=100", "not used: plan.budget"),
        ("boundary.0.salinity=35 kg/m3", "not used: boundary.0.salinity"),
        (
            'well=[{name="w", at=[500, 100], rate="5 m3/d", max_rate="1 m3/d"}]',
            "not used: well.0.max_rate",
        ),
    ],
)
def test_what_a_plan_ignores_is_said(change, words):
    storing = ["zone.0.storativity=0.1"] if "duration" in change else []
    assert words in notes(change, *storing)


def test_a_sound_plan_has_no_note():
    assert notes("domain.refine=0.5") == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("plan.lowest_head=-9999 m", "no height on Earth"),
        ('plan.guard=[{at=[[100, 100]], lowest_head="9 m", highest_head="8 m"}]', "Exchange them"),
        ("plan.candidates=[[3000, 250]]", "outside"),
    ],
)
def test_impossible_limits_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        aquifer.plan(SMALL, [change])


@pytest.mark.slow
@pytest.mark.parametrize("seasonal", [False, True])
def test_every_key_of_a_plan_counts(seasonal):
    own = {"name": "own", "at": [600, 100]}
    guard = {"at": [[150, 250]], "lowest_head": "9.8 m"}
    plan = {
        "candidates": [[900, 250]],
        "lowest_head": "5 m",
        "totals": ["300 m3/d"],
        "guard": [guard],
    }
    case = SMALL | {"well": [own], "run": {}, "plan": plan}
    values = {
        "plan.lowest_head": "8 m",
        "well.lowest_head": "9 m",
        "plan.lowest_well_head": "9 m",
        "plan.guard.highest_head": "10 m",
        "plan.guard_levels": ["9.9 m"],
        "plan.most_wells": 1,
        "plan.objective": "node-sum",
        "plan.period": [{"duration": "10 d"}],
        "well.rate": "20 m3/d",
        "well.min_rate": "310 m3/d",
        "plan.min_rate": "310 m3/d",
        "run.start": "12 m",
        "run.start_date": "2020-01-01",
        "fit": {"heads": "absent.csv"},
        "survey": {"count": 3},
        "demand": {"monthly": ["1 m3/d"] * 12},
        "scenario": [{"name": "a"}],
        "safe_yield": {},
        "retention": {"rate": "0.1 1/d"},
        "transport": {"longitudinal_dispersivity": "5 m", "transverse_dispersivity": "1 m"},
    }
    # The tables of the model are tried by its run.
    skip = ["domain", "zone", "boundary", "recharge", "works", "catchment"]
    if seasonal:
        periods = [{"duration": "60 d"}, {"duration": "30 d", "weight": 2}]
        case |= {"boundary": [SEA | {"salinity": "35 kg/m3"}], "transport": values.pop("transport")}
        case |= {
            "zone": [{"transmissivity": "100 m2/d", "storativity": 0.01}],
            "plan": plan | {"period": periods},
        }
        del values["plan.period"]
        skip += [key for key in Case.model_fields if key not in ("plan", "run", "transport")]
        skip += [
            f"plan.{key}"
            for key in type(Case.model_validate(case).plan).model_fields
            if key != "period"
        ]
    assert ignored_keys(aquifer.plan, Case, case, values, skip) == []
