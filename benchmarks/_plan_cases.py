"""Random pumping plans on aquifers that are not linear, and checks of them. The tests use them too."""

import numpy as np

from suimon.core.errors import ComputationError

KINDS = ("river", "drain", "dry ground", "inner dam", "perched river", "sea dam")


def random_plan(seed):
    """A valley 1,000 by 500 m of the kind KINDS[seed % 6], with two to five candidates."""
    random = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    x = float(random.uniform(350, 750))
    across = [[x, 0], [x, 500]]
    coast = [[0, 0], [0, 500]]
    transmissivity = float(np.exp(random.uniform(np.log(40), np.log(300))))
    level = 10 + random.uniform(0.3, 0.7) * 400 / transmissivity
    conductance = f"{np.exp(random.uniform(-1.5, 1.5))} m/d"
    zones = [{"transmissivity": f"{transmissivity} m2/d"}]
    if kind == "dry ground" or random.random() < 0.5:
        zones = [{"conductivity": f"{transmissivity / 10} m/d", "bottom": "0 m"}]
    boundaries = [{"name": "sea", "kind": "head", "line": coast, "head": "10 m"}]
    river = {
        "name": "river",
        "kind": "river",
        "line": across,
        "conductance": conductance,
        "stage": f"{level} m",
    }
    river["bottom"] = f"{level - random.choice([0, 0.1, 0.5])} m"
    if kind == "river":
        boundaries.append(river)
    elif kind == "perched river":
        boundaries = [river]
    elif kind == "drain":
        boundaries.append({"name": "drain", "kind": "drain", "line": across, "level": f"{level} m"})
    elif kind == "inner dam":
        boundaries.append({"name": "dam", "kind": "dam", "line": across, "crest": f"{level + 3} m"})
    elif kind == "sea dam":
        wall = {
            "conductivity": "0.002 m/d",
            "thickness": "1 m",
            "height": "10 m",
            "sea_level": "6 m",
        }
        boundaries = [{"name": "dam", "kind": "dam", "line": coast, "crest": "10 m"} | wall]
    else:
        bench = [[x, 250], [1000, 250], [1000, 500], [x, 500]]
        zones.append(zones[0] | {"outline": bench, "bottom": f"{random.uniform(7, 14)} m"})
    places = random.uniform([80, 40], [950, 460], (random.integers(2, 6), 2))
    places[np.abs(places[:, 0] - x) < 20, 0] += 45
    plan = {"candidates": places.round(1).tolist()}
    if "transmissivity" in zones[0] or random.random() < 0.5:
        plan[str(random.choice(["lowest_head", "lowest_well_head"]))] = f"{random.uniform(2, 8)} m"
    if random.random() < 0.3:
        plan["guard"] = [{"at": [[150, 250]], "lowest_head": f"{random.uniform(9, 9.9)} m"}]
    if random.random() < 0.25:
        plan["most_wells"] = 2
    return {
        "domain": {"outline": [[0, 0], [1000, 0], [1000, 500], [0, 500]], "refine": 0.4},
        "zone": zones,
        "recharge": {"rate": f"{random.uniform(0.5, 1.5)} mm/d"},
        "boundary": boundaries,
        "plan": plan,
    }


def holds(field, rates):
    """Whether some rates keep every limit in a full run."""
    try:
        return field.check(rates, None)[1] < 1e-6
    except ComputationError:
        return False


def bettered(plans, trials):
    """Whether 1 % more than the most can be had, in the plan's own shares of the wells or in others near them."""
    random = np.random.default_rng(0)
    front = plans.fronts[0]
    if "water that" in front.limits[0]["limit"]:  # all that there is
        return False
    rates = front.plans[-1].rates
    for trial in range(trials):
        shares = rates * np.exp(random.normal(0, 0.03 * trial, rates.size))
        if not plans.field.chooses_wells:
            shares += (
                0.003 * trial * front.most * random.random(rates.size) * (plans.field.max_rates > 0)
            )
        if holds(plans.field, 1.01 * front.most * shares / shares.sum()):
            return True
    return False
