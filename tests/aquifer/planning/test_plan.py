import tomllib
from itertools import combinations, product

import numpy as np
import pytest

from suimon import aquifer
from suimon.core.errors import InputError

PLACES = [[80, 30], [200, 70], [310, 40]]
SMALL = {
    "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]], "refine": 0.35},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.05}],
    "boundary": [
        {
            "name": "sea",
            "kind": "head",
            "line": [[0, 0], [0, 100]],
            "head": "10 m",
            "salinity": "35 kg/m3",
        },
        {"name": "hills", "kind": "inflow", "line": [[400, 0], [400, 100]], "inflow": "60 m3/d"},
    ],
    "plan": {
        "candidates": PLACES,
        "lowest_head": "6 m",
        "guard": [{"at": [[60, 50]], "lowest_head": "9 m"}],
    },
}
SALT = {"transport": {"longitudinal_dispersivity": "5 m", "transverse_dispersivity": "0.5 m"}}
FLOORS = np.array([9, 6, 6, 6])  # at the guard, and in the three wells
SEASONS = [{"duration": "60 d", "weight": 1}, {"duration": "30 d", "weight": 4}]
FREE = {"zone": [{"conductivity": "5 m/d", "bottom": "0 m", "specific_yield": 0.05}]}


def simulated(case, rates, **run):
    """Mean head, and the heads at the guard and in the wells, by `aquifer run`."""
    wells = [
        {"name": f"w{n}", "at": at, "rate": f"{q} m3/d" if np.ndim(q) == 0 else q}
        for n, (at, q) in enumerate(zip(PLACES, rates, strict=True))
    ]
    found = aquifer.run(
        case | {"well": wells, "observation": [{"name": "g", "at": [60, 50]}], "run": run}
    )
    areas = found.aquifer.areas[: found.fields.shape[1]]
    return np.array(
        [
            areas @ found.fields[-1] / areas.sum(),
            *(found.heads.min() if run else found.heads.iloc[0]),
        ]
    )


@pytest.mark.parametrize(
    ("level", "heads", "prices", "most"),
    [
        (0, [9.475, 7.950, 5.954], [0.1525, 0.1525, 0.2122], 35.94),
        (9, [9.475, 7.575], [0.1525, 0.2195], 25.16),
    ],
)
def test_the_case_file(shared, level, heads, prices, most):
    found = aquifer.plan(
        shared / "cases/pumping_plan.toml", [f"plan.guard.0.lowest_head={level} m"]
    ).to_dict()
    met = found["front"][: len(heads)]
    unmet = found["front"][len(heads) :]
    assert [each["mean_head_m"] for each in met] == pytest.approx(heads, abs=0.03)
    assert [24 * each["price_m_per_m3_d"] for each in met] == pytest.approx(prices, rel=0.02)
    assert found["most_m3_d"] / 24 == pytest.approx(most, rel=0.02)
    assert all(not each["feasible"] and each["binding"] for each in unmet)
    assert met[0]["tied"]
    assert [well["rate_m3_d"] for well in met[0]["wells"]] == pytest.approx([80] * 3, rel=1e-4)
    for each in met:
        assert 0 < each["salinity_kg_m3"] < 35
        assert each["salt_balance"]["relative_error"] < 1e-6
        assert max(map(abs, each["check"].values())) < 1e-4


@pytest.mark.parametrize("kind", ["linear", "mixed_integer"])
def test_gwms_dewatering(shared, kind):
    given = tomllib.loads((shared / "data/groundwater/gwm_dewater.toml").read_text())
    theirs = given[kind]
    ft = 0.3048

    def places(table):
        return [
            [(column - 1) * 100 * ft, (row - 0.5) * 100 * ft]
            for row, column in zip(table["row"], table["column"], strict=True)
        ]

    west, east = ([[x * ft, 0], [x * ft, 2000 * ft]] for x in (0, 2900))
    plan = {
        "objective": "least-pumping",
        "candidates": places(given["wells"]),
        "max_rate": "20000 ft3/d",
    }
    plan["guard"] = [{"at": places(given["head_limits"]), "highest_head": "50 ft"}]
    if kind != "linear":
        plan |= {
            "water_price": "0.02 1/ft3",
            "horizon": "1000 d",
            "build_cost": 2000,
            "min_rate": "100 ft3/d",
            "least_wells": 3,
        }
    sides = [
        {"name": name, "kind": "head", "line": line, "head": f"{h} ft"}
        for name, line, h in (("w", west, 80), ("e", east, 60))
    ]
    case = {
        "domain": {"outline": west + east[::-1]},
        "zone": [{"transmissivity": "50 ft2/d"}],
        "boundary": sides,
        "plan": plan,
    }
    found = aquifer.plan(case).to_dict()["front"][0]
    objective = 1000 * found["total_m3_d"] / ft**3 if kind == "linear" else found["cost"]
    assert objective == pytest.approx(
        theirs.get("published_objective_ft3") or theirs["published_objective"], rel=0.03
    )
    assert [well["name"] for well in found["wells"]] == [
        f"c{n}" for n, q in enumerate(theirs["published_rate_ft3_d"], 1) if q
    ]


def test_the_front_matches_brute_force_and_prices_are_its_slopes():
    still = simulated(SMALL, [0, 0, 0])
    falls = np.array([still - simulated(SMALL, each) for each in np.eye(3)])
    found = aquifer.plan(SMALL).to_dict()
    shares = np.array(
        [(a, b, 1 - a - b) for a, b in product(np.linspace(0, 1, 401), repeat=2) if a + b <= 1]
    )
    for total in (40, 0.98 * found["most_m3_d"], 1.01 * found["most_m3_d"]):
        heads = still - total * shares @ falls
        best = heads[(heads[:, 1:] >= FLOORS).all(axis=1), 0].max(initial=-1)
        values = aquifer.plan(SMALL, [f'plan.totals=["{total} m3/d"]']).to_dict()["front"][0]
        assert (values["mean_head_m"] or -1) == pytest.approx(best, abs=0.01)
    totals, heads = np.array([list(each.values()) for each in found["corners"]]).T
    assert totals.size > 2
    assert [each["price_m_per_m3_d"] for each in found["front"]] == pytest.approx(
        -np.diff(heads) / np.diff(totals), rel=1e-4
    )


def test_a_limits_price_is_the_gain_from_easing_it():
    totals = ['plan.totals=["142.6 m3/d"]']
    before, after = (
        aquifer.plan(SMALL, [*totals, f"plan.guard.0.lowest_head={h} m"]).to_dict()["front"][0]
        for h in (9, 8.9999)
    )
    price = next(each["price"] for each in before["binding"] if "guard" in each["limit"])
    assert after["mean_head_m"] - before["mean_head_m"] == pytest.approx(1e-4 * price, rel=1e-3)


def test_choosing_two_wells_equals_trying_every_pair():
    case = SMALL | {"plan": {"candidates": PLACES, "lowest_head": "6 m"}}
    pairs = [
        aquifer.plan(case, [f"plan.candidates={list(each)}"]).to_dict()["most_m3_d"]
        for each in combinations(PLACES, 2)
    ]
    for limit in (["plan.most_wells=2"], ["plan.build_cost=10", "plan.budget=25"]):
        assert aquifer.plan(case, limit).to_dict()["most_m3_d"] == pytest.approx(
            max(pairs), rel=0.005
        )


def rates_of(plan):
    """The mean rate at each of the three places."""
    rates = {well.name: well.rate_m3_d for well in plan.wells}
    return [rates.get(name, 0) for name in ("c1", "c2", "c3")]


def test_an_unconfined_plan_reaches_its_limits_in_a_full_run():
    plan = aquifer.plan(SMALL | FREE).chosen
    mean_head, *heads = simulated(SMALL | FREE, rates_of(plan))
    assert mean_head == pytest.approx(plan.mean_head_m, abs=1e-3)
    assert min(heads - FLOORS) == pytest.approx(0, abs=3e-3)


def test_a_plan_behind_a_dam_takes_all_the_inflow():
    dam = {"name": "sea", "kind": "dam", "line": [[0, 0], [0, 100]], "crest": "10 m"}
    case = SMALL | {"boundary": [dam, SMALL["boundary"][1]]}
    plans = aquifer.plan(case)
    mean_head, *_ = simulated(case, rates_of(plans.chosen))
    assert mean_head == pytest.approx(plans.chosen.mean_head_m, abs=1e-3)
    assert plans.fronts[0].most == pytest.approx(60, rel=0.01)


def test_a_seasonal_plan_draws_on_storage_and_holds_in_a_full_run():
    plan = aquifer.plan(SMALL, {"plan.period": SEASONS}).to_dict()["front"][-1]
    rates = {well["name"]: well["rates_m3_d"] for well in plan["wells"]}
    first_total, second_total = np.sum(list(rates.values()), axis=0)
    assert second_total == pytest.approx(4 * first_total, rel=1e-4)
    assert second_total > aquifer.plan(SMALL).fronts[0].most

    schedules = []
    for name in ("c1", "c2", "c3"):
        first, second = rates.get(name, [0, 0])
        schedules.append([["0 d", f"{first} m3/d"], ["60 d", f"{second} m3/d"]])
    _, *heads = simulated(SMALL, schedules, start="steady-unpumped", duration="90 d")
    assert min(heads - FLOORS) == pytest.approx(0, abs=0.01)


def test_salinity_mixes_by_volume_and_its_limit_gives_the_largest_total():
    found = aquifer.plan(
        SMALL | SALT,
        [
            "plan.candidates=[[200, 50]]",
            "plan.salinity_limit=3.5 kg/m3",
            'plan.guard_levels=["9.5 m"]',
        ],
    )
    values = found.to_dict()
    last = values["front"][-1]
    assert last["salinity_kg_m3"] == pytest.approx(35 * (1 - 60 / last["total_m3_d"]), rel=0.02)
    assert values["within_salinity_limit"]["total_m3_d"] == pytest.approx(60 / 0.9, rel=0.03)
    assert values["sweep"][0]["most_m3_d"] < values["most_m3_d"]
    field = found.fronts[0].plans[-1].node_salinity
    assert field.min() > -1e-9
    assert field.max() < 35 + 1e-9


def test_limits_broken_without_pumping_are_named():
    found = aquifer.plan(SMALL, ["plan.guard.0.lowest_head=12 m", 'plan.totals=["1 m3/d"]'])
    assert "guard [60.0, 50.0]" in found.notes[0]
    assert not found.to_dict()["front"][0]["feasible"]
    assert len(found.contents()) == 1


def test_a_floor_for_the_wells_alone_leaves_the_coast_free():
    case = SMALL | {"plan": {"candidates": PLACES[1:]}}
    assert "lowest_well_head" in " ".join(aquifer.plan(case, ["plan.lowest_head=10.5 m"]).notes)
    last = aquifer.plan(case, ["plan.lowest_well_head=10.5 m"]).to_dict()["front"][-1]
    rates = {well["name"]: well["rate_m3_d"] for well in last["wells"]}
    assert simulated(SMALL, [0, rates.get("c1", 0), rates.get("c2", 0)])[3:].min() == pytest.approx(
        10.5, abs=0.02
    )


@pytest.mark.parametrize("choice", ["plan.most_wells=1", "plan.min_rate=40 m3/d"])
def test_the_plan_under_a_salinity_limit_is_the_best_that_the_choices_allow(choice):
    def within(*more):
        return aquifer.plan(SMALL | SALT, ["plan.salinity_limit=1 kg/m3", *more]).to_dict()[
            "within_salinity_limit"
        ]

    found = within(choice)
    alone = [within(f"plan.candidates=[{at}]")["total_m3_d"] for at in PLACES]
    assert len(found["wells"]) == 1
    assert found["salinity_kg_m3"] < 1.001
    assert found["total_m3_d"] == pytest.approx(max(alone), rel=0.02)


def test_least_rates_are_named_when_they_prevent_a_total_or_fresh_water():
    limits = [
        "plan.min_rate=90 m3/d",
        'plan.totals=["10 m3/d", "90 m3/d"]',
        "plan.salinity_limit=0.1 kg/m3",
    ]
    found = aquifer.plan(SMALL | SALT, limits)
    small, least = found.to_dict()["front"]
    assert "least rates" in small["binding"][0]["limit"]
    assert not small["feasible"]
    assert least["feasible"]
    assert "No plan was found within" in found.headline


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["plan.min_rate=9 m3/d", "plan.max_rate=8 m3/d"], "c1 has a min_rate above"),
        (["plan.least_wells=2"], "idle wells"),
        (["plan.least_wells=4"], "the 3 wells on offer"),
        (["plan.least_wells=3", "plan.most_wells=2"], "above most_wells"),
    ],
)
def test_choices_that_contradict_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        aquifer.plan(SMALL, changes)


def test_two_wells_under_a_salinity_limit_equal_the_best_pair():
    def most(*more):
        found = aquifer.plan(SMALL | SALT, ["plan.salinity_limit=15 kg/m3", *more])
        return found.to_dict()["within_salinity_limit"]["total_m3_d"]

    pairs = [most(f"plan.candidates={list(each)}") for each in combinations(PLACES, 2)]
    assert most("plan.most_wells=2") == pytest.approx(max(pairs), rel=0.01)


def test_the_floor_of_a_well_that_is_not_built_does_not_bind():
    case = SMALL | {"plan": {"candidates": PLACES, "lowest_well_head": "11 m", "most_wells": 1}}
    alone = [
        aquifer.plan(case, [f"plan.candidates=[{at}]"]).to_dict()["most_m3_d"] for at in PLACES
    ]
    found = aquifer.plan(case).to_dict()
    assert alone[0] == 0
    assert found["most_m3_d"] == pytest.approx(max(alone), rel=0.01)
    assert found["front"][-1]["check"]["breach_m"] < 1e-4


@pytest.mark.parametrize("more", [{}, {"plan.period": SEASONS}])
def test_the_planned_case_runs_to_its_limits(more):
    case = aquifer.plan(SMALL, more).planned_case() | {
        "observation": [{"name": "g", "at": [60, 50]}]
    }
    heads = aquifer.run(case).heads.min()
    assert min(heads.iloc[0] - 9, heads.iloc[1:].min() - 6) == pytest.approx(0, abs=0.01)
