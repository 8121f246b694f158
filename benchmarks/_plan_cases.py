"""Random pumping plans on aquifers that are not linear, and checks of them. Tests use them too."""

import numpy as np

from suimon.core.errors import ComputationError

KINDS = ("river", "drain", "dry ground", "inner dam", "perched river", "sea dam")
COAST = [[0, 0], [0, 500]]
SEA = {"name": "sea", "kind": "head", "line": COAST, "head": "10 m"}
LEAKY_SEA_DAM = {
    "name": "dam",
    "kind": "dam",
    "line": COAST,
    "crest": "10 m",
    "conductivity": "0.002 m/d",
    "thickness": "1 m",
    "height": "10 m",
    "sea_level": "6 m",
}


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def random_plan(seed):
    """A valley of 1,000 by 500 m, with a feature across it and two to five candidates."""
    random = np.random.default_rng(seed)
    kind = kind_of(seed)
    x = float(random.uniform(350, 750))
    transmissivity = float(np.exp(random.uniform(np.log(40), np.log(300))))
    level = 10 + random.uniform(0.3, 0.7) * 400 / transmissivity
    conductance = np.exp(random.uniform(-1.5, 1.5))
    unconfined = kind == "dry ground" or random.random() < 0.5
    bed = level - random.choice([0, 0.1, 0.5])

    zones = [{"transmissivity": f"{transmissivity} m2/d"}]
    if unconfined:
        zones = [{"conductivity": f"{transmissivity / 10} m/d", "bottom": "0 m"}]
    if kind == "dry ground":
        bench = [[x, 250], [1000, 250], [1000, 500], [x, 500]]
        zones.append(zones[0] | {"outline": bench, "bottom": f"{random.uniform(7, 14)} m"})
    plan = _random_limits(random, x, unconfined)
    return {
        "domain": {"outline": [[0, 0], [1000, 0], [1000, 500], [0, 500]], "refine": 0.4},
        "zone": zones,
        "recharge": {"rate": f"{random.uniform(0.5, 1.5)} mm/d"},
        "boundary": _boundaries(kind, x, level, bed, conductance),
        "plan": plan,
    }


def _boundaries(kind, x, level, bed, conductance):
    across = [[x, 0], [x, 500]]
    river = {
        "name": "river",
        "kind": "river",
        "line": across,
        "conductance": f"{conductance} m/d",
        "stage": f"{level} m",
        "bottom": f"{bed} m",
    }
    drain = {"name": "drain", "kind": "drain", "line": across, "level": f"{level} m"}
    dam = {"name": "dam", "kind": "dam", "line": across, "crest": f"{level + 3} m"}
    by_kind = {
        "river": [SEA, river],
        "drain": [SEA, drain],
        "dry ground": [SEA],
        "inner dam": [SEA, dam],
        "perched river": [river],
        "sea dam": [LEAKY_SEA_DAM],
    }
    return by_kind[kind]


def _random_limits(random, x, unconfined):
    """The table [plan], whose candidates keep clear of the feature at x."""
    count = random.integers(2, 6)
    places = random.uniform([80, 40], [950, 460], (count, 2))
    places[np.abs(places[:, 0] - x) < 20, 0] += 45
    plan = {"candidates": places.round(1).tolist()}
    if not unconfined or random.random() < 0.5:
        floor = random.uniform(2, 8)
        key = str(random.choice(["lowest_head", "lowest_well_head"]))
        plan[key] = f"{floor} m"
    if random.random() < 0.3:
        plan["guard"] = [{"at": [[150, 250]], "lowest_head": f"{random.uniform(9, 9.9)} m"}]
    if random.random() < 0.25:
        plan["most_wells"] = 2
    return plan


def keeps_limits(field, rates):
    """Whether some rates keep every limit in a full run."""
    try:
        return field.check(rates, None).breach < 1e-6
    except ComputationError:
        return False


def bettered(plans, trials):
    """Whether 1 % more than the largest total can be had, in the plan's own or in nearby shares."""
    random = np.random.default_rng(0)
    field = plans.field
    front = plans.fronts[0]
    takes_all_there_is = "water that" in front.limits[0]["limit"]
    if takes_all_there_is:
        return False
    rates = front.plans[-1].rates
    for trial in range(trials):
        shares = rates * np.exp(random.normal(0, 0.03 * trial, rates.size))
        if not field.chooses_wells:  # idle wells are tried too
            extra = 0.003 * trial * front.most * random.random(rates.size)
            shares += np.where(field.max_rates > 0, extra, 0)
        if keeps_limits(field, 1.01 * front.most * shares / shares.sum()):
            return True
    return False
