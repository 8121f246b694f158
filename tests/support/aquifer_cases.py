"""Seeded random aquifers, and the errors of their usual runs against runs refined fourfold."""

import numpy as np
import shapely

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import simulate

FEATURES = ("basin", "river", "wall", "dam", "drain", "well", "lens", "tide", "step", "hills")
STEADY = 1000
"""Seeds from this one on give steady cases only, whose refined runs are cheap."""


def random_case(seed):
    """A box or an L of 200 m to 5 km, with a fixed head on part of one side and some FEATURES.

    The seed's last digit picks the first feature. Changes spread over 1.5 to 60 % of the domain
    during a run in time.
    """
    random = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    width = spread(200, 5000)
    height = width * random.uniform(0.4, 1)

    def at(x, y):
        return [round(x * width, 3), round(y * height, 3)]

    def somewhere():
        return np.array(at(random.uniform(0.15, 0.65), random.uniform(0.15, 0.6)))

    def heading():
        angle = random.uniform(0, 2 * np.pi)
        return np.array([np.cos(angle), np.sin(angle)])

    def box(centre, long, wide):
        along = heading()
        across = np.array([-along[1], along[0]])
        return [
            (centre + a * long / 2 * along + b * wide / 2 * across).tolist()
            for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))
        ]

    features = {FEATURES[seed % 10], *random.choice(FEATURES, 2).tolist()}
    outline = [at(0, 0), at(1, 0), at(1, 1), at(0, 1)]
    if random.random() < 0.3:
        outline[2:3] = [at(1, 0.7), at(0.75, 0.7), at(0.75, 1)]
    if seed >= STEADY:
        features = features - {"tide", "step"} | {"hills" if seed % 2 else "well"}
    transient = bool(features & {"tide", "step"}) or random.random() < (0.5 if seed < STEADY else 0)
    unconfined = random.random() < 0.4
    transmissivity = spread(5, 2000)
    storage = spread(0.03, 0.25) if unconfined else spread(1e-4, 0.05)
    reach = width * spread(0.015, 0.6)
    duration = reach**2 * storage / transmissivity

    def zone(factor):
        if unconfined:
            return {
                "conductivity": f"{factor * transmissivity / 20} m/d",
                "bottom": "0 m",
                "specific_yield": storage,
            }
        return {"transmissivity": f"{factor * transmissivity} m2/d", "storativity": storage}

    def in_time(before, after, unit):
        if not transient:
            return f"{after} {unit}"
        rows = [
            ["0 d", f"{before} {unit}"],
            [f"{random.uniform(0.05, 0.4) * duration} d", f"{after} {unit}"],
        ]
        if random.random() < 0.5:
            rows.append([f"{random.uniform(0.5, 0.95) * duration} d", f"{before} {unit}"])
        return rows

    shore = [at(0, random.choice([0, 0.2, 0.45])), at(0, random.choice([0.55, 0.8, 1]))]
    sea = {"name": "sea", "kind": "head", "line": shore, "head": "20 m"}
    case = {
        "domain": {"outline": outline},
        "zone": [zone(1)],
        "boundary": [sea],
        "recharge": [],
        "well": [],
    }
    places = [somewhere()]
    near = min(reach, width / 8) if transient else width / 8
    if "tide" in features:
        times = np.linspace(0, duration, 25)
        sea["head"] = {
            "points": [[f"{t} d", f"{20 + np.sin(6 * np.pi * t / duration):.4f} m"] for t in times]
        }
    elif "step" in features:
        sea["head"] = in_time(20, 20 + random.choice([-3, 2]), "m")
    if features & {"tide", "step"}:
        places.append(np.array([near * random.uniform(0.2, 1), np.mean(shore, axis=0)[1]]))
    if "basin" in features:
        centre = somewhere()
        side = height * spread(0.01, 0.2)
        rate = 3 * transmissivity / min(side, 3 * reach) ** 2
        case["recharge"].append(
            {
                "rate": in_time(0, min(rate, 50), "m/d"),
                "outline": box(centre, side, side * spread(0.3, 1)),
            }
        )
        places += [centre, centre + heading() * (side / 2 + min(near, side) * random.uniform(0, 1))]
    if "river" in features:
        bend = somewhere()
        line = [at(0.5, 0), bend.tolist(), (bend + heading() * 0.12 * height).tolist()]
        river = {"name": "river", "kind": "river", "line": line, "stage": in_time(21, 23, "m")}
        river["conductance"] = f"{transmissivity / width * spread(1, 1000)} m/d"
        case["boundary"].append(river | ({"bottom": "20.5 m"} if random.random() < 0.4 else {}))
        places.append(bend + heading() * near * random.uniform(0.1, 0.7))
    if "wall" in features:
        x = random.uniform(0.05, 0.13)
        tip = at(x, random.uniform(0.5, 0.95))
        wall = {"name": "wall", "kind": "wall", "line": [at(x, 0), tip]}
        if random.random() < 0.4:
            wall |= {
                "conductivity": f"{transmissivity / width / 20} m/d",
                "thickness": "1 m",
                "height": "20 m",
            }
        case["boundary"].append(wall)
        places.append(np.array(at(x + 0.02, 0.4)))
    if "dam" in features:
        case["boundary"].append(
            {"name": "dam", "kind": "dam", "line": [at(0.7, 0), at(0.68, 1)], "crest": "23 m"}
        )
        places.append(np.array(at(0.8, 0.3)))
    if "drain" in features:
        start = somewhere()
        line = [start.tolist(), (start + heading() * height * spread(0.03, 0.14)).tolist()]
        case["boundary"].append(
            {"name": "drain", "kind": "drain", "line": line, "level": in_time(20.2, 18, "m")}
        )
        places.append(start + heading() * near * random.uniform(0.1, 0.7))
    if "well" in features:
        well = somewhere()
        case["well"].append(
            {"name": "well", "at": well.tolist(), "rate": in_time(0, 2 * transmissivity, "m3/d")}
        )
        places.append(well + heading() * near * spread(0.05, 1))
    if "lens" in features:
        centre = somewhere()
        long = height * spread(0.08, 0.5)
        case["zone"].append(
            zone(random.choice([0.01, 0.1, 10, 100]))
            | {"outline": box(centre, long, long * spread(0.05, 1))}
        )
        places.append(centre)
    if "hills" in features:
        line = [at(1, 0.1), at(1, random.uniform(0.15, 0.7))]
        case["boundary"].append(
            {
                "name": "hills",
                "kind": "inflow",
                "line": line,
                "inflow": in_time(0, transmissivity, "m3/d"),
            }
        )
        places.append(np.array(at(1, 0.12)) - [near * random.uniform(0.1, 1), 0])
    if features & {"dam", "wall", "lens", "drain"} or random.random() < 0.3:
        rain = 4 * transmissivity / width**2
        case["recharge"].append({"rate": in_time(rain, 2 * rain, "m/d")})
    inside = shapely.Polygon(outline)
    kept = [place.tolist() for place in places if inside.contains(shapely.Point(place))]
    case["observation"] = [{"name": f"p{number}", "at": place} for number, place in enumerate(kept)]
    if transient:
        case["run"] = {"duration": f"{duration} d", "report_every": f"{duration / 8} d"}
    return case


def _refined(case, mesh, steps):
    finer = case | {
        "domain": case["domain"] | {"refine": mesh},
        "run": case.get("run", {}) | {"refine": steps},
    }
    return simulate(Aquifer(Case.model_validate(finer)), "reference")


def reference(case, at_once=False):
    """The figures with elements and steps a quarter of their usual size, and their scales.

    Unless that is run `at_once`, what the shorter steps change on the usual mesh is added to the
    run on the finer mesh, which takes a quarter of the time.
    """
    run = _refined(case, mesh=4, steps=4 if at_once else 1)
    told = run.to_dict()
    right = figures(told)
    if not (run.steady or at_once):
        usual, shorter = (
            figures(_refined(case, mesh=1, steps=steps).to_dict()) for steps in (1, 4)
        )
        for kind, named in right.items():
            for name, value in named.items():
                named[name] = (np.subtract(shorter[kind][name], usual[kind][name]) + value).tolist()
    heads = told["observations"] | told["wells"]
    largest_change = max(
        np.ptp(run.fields, axis=0).max(),
        *(each["highest_m"] - each["lowest_m"] for each in heads.values()),
    )
    flows = {**run.spills}
    for name in run.aquifer.accounts:
        flows[name] = max(run.balance.inflows.get(name, 0), run.balance.outflows.get(name, 0))
    return {
        "figures": right,
        "least_rise": max(0.05 * float(np.ptp(run.fields[0])), 0.01),
        "least_range": max(0.02 * float(largest_change), 0.01),
        "levels": run.course.levels.tolist(),
        "flows": {name: max(flow, 0.05 * max(flows.values())) for name, flow in flows.items()},
    }


def figures(told):
    heads = {
        name: [
            each["start_m"],
            *(each[key] - each["start_m"] for key in ("end_m", "lowest_m", "highest_m")),
        ]
        for name, each in (told["observations"] | told["wells"]).items()
    }
    flows = {
        name: each["outflow_m3_d"] if each["outflow_m3"] is None else each["outflow_m3"]
        for name, each in told["boundaries"].items()
    }
    return {"heads": heads, "flows": flows}


def errors(told, right):
    """Errors of starting heads by their rise, of changes by their range, of volumes by the flow."""
    found = {}
    own = figures(told)
    for name, (start, *changes) in right["figures"]["heads"].items():
        rise = max(*(abs(start - level) for level in right["levels"]), right["least_rise"])
        found[f"start at {name}"] = abs(own["heads"][name][0] - start) / rise
        size = max(changes[2] - changes[1], right["least_range"])
        found[f"change at {name}"] = (
            float(np.abs(np.subtract(own["heads"][name][1:], changes)).max()) / size
        )
    for name, flow in right["figures"]["flows"].items():
        if right["flows"].get(name):
            found[f"flow of {name}"] = abs(own["flows"][name] - flow) / right["flows"][name]
    return found
