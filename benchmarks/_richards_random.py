"""Seeded random columns and slopes, and their errors against finer runs. The tests use them too."""

from unittest.mock import patch

import numpy as np
from _richards_cases import TEXTURES

from suimon.core.casefile import read_case
from suimon.hillslope import Case, ColumnCase
from suimon.hillslope.richards import grid
from suimon.hillslope.richards.solution import solve_once
from suimon.hillslope.richards.solver import Solver
from suimon.numerics.accuracy import Figure

LAWS = ["vg", "gardner", "bc", "ko", "ahuja", "haverkamp", "dual-vg", "vg with air entry"]
BASES = ["free", "head", "leaky", "closed", "seepage", "flux"]
TOPS = [
    "storm",
    "days",
    "drying",
    "blocks",
    "head",
    "flux",
    "closed",
    "hours",
    "storm",
    "days",
    "drying",
]


def _between(random, low, high):
    """Evenly in the logarithm."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def soil(random, law, textures=12):
    """A soil of that law, on the scales of one of the first texture classes."""
    theta_r, theta_s, alpha, n, ks = TEXTURES[random.integers(textures)]
    conductivity = {"ks": f"{ks} cm/d"}
    if law == "gardner":
        shape = {"alpha": f"{alpha} 1/cm"}
    elif law == "bc":
        shape = {"hb": f"{1 / alpha:.3g} cm", "lambda": round(n - 1, 2)}
    elif law == "ko":
        shape = {"hm": f"{2 / alpha:.3g} cm", "sigma": _between(random, 0.4, 2.5)}
    elif law == "ahuja":
        shape = {"a": f"{alpha / 2} 1/cm", "n": _between(random, 1, 3)}
        conductivity["beta"] = _between(random, 3, 7)
    elif law == "haverkamp":
        beta = _between(random, 1.3, 4)
        shape = {"a": (2 / alpha) ** beta, "beta": beta}
        conductivity |= {"A": (1 / alpha) ** (beta + 0.8), "gamma": beta + 0.8}
    elif law == "dual-vg":
        shape = {
            "w1": 0.2,
            "alpha1": f"{2 * alpha} 1/cm",
            "n1": 2.5,
            "alpha2": f"{alpha / 10} 1/cm",
            "n2": n,
        }
    else:
        shape = {"alpha": f"{alpha} 1/cm", "n": n}
        if law == "vg with air entry":
            shape["air_entry"] = "2 cm"
        conductivity["p"] = float(random.choice([0.5, 0.5, -1]))
    retention = {"model": law.split()[0], "theta_r": theta_r, "theta_s": theta_s, **shape}
    return {"retention": retention, "conductivity": conductivity}


def _base(random, kind):
    more = {
        "head": {"head": f"{random.choice([0, 0, 10, -50])} cm"},
        "leaky": {"ks": f"{_between(random, 0.5, 30)} mm/d", "beta": _between(random, 2, 5)},
        "flux": {"flux": f"{_between(random, 0.1, 2)} mm/d"},
    }
    return {"kind": kind, **more.get(kind, {})}


def _weather(random, kind):
    """The tables that say what happens at the surface, and for how long."""
    hours = _between(random, 0.5, 12)
    rate = _between(random, 3, 80)
    tables = {"run": {"duration": f"{6 * hours:.3g} h"}}
    if kind == "storm":
        tables["rain"] = {
            "points": [
                ["0 h", "0 mm/h"],
                [f"{hours} h", f"{rate} mm/h"],
                [f"{2 * hours} h", "0 mm/h"],
            ]
        }
    elif kind == "blocks":
        tables["rain"] = {
            "rate": [
                [f"{at * hours:.4g} h", f"{rate * part:.3g} mm/h"]
                for at, part in enumerate([1, 0, 0.4, 0])
            ]
        }
    elif kind in ("days", "hours"):
        unit = kind[0]
        depths = random.exponential(12 if unit == "d" else 4, 40) * (random.random(40) < 0.4)
        tables["rain"] = {
            "rate": [[f"{at} {unit}", f"{depth:.1f} mm/{unit}"] for at, depth in enumerate(depths)]
        }
        tables["run"] = {"duration": f"40 {unit}"}
    elif kind == "drying":
        tables["run"] = {"duration": f"{_between(random, 5, 300)} d"}
    elif kind == "head":
        return tables | {"top": {"kind": "head", "head": f"{random.choice([5, 0, -20, -500])} cm"}}
    elif kind == "flux":
        return {
            "top": {"kind": "flux", "flux": f"{_between(random, 0.5, 4)} mm/d"},
            "run": {"duration": "3 d"},
        }
    else:
        return {"top": {"kind": "closed"}, "run": {"duration": "5 d"}}
    if kind in ("days", "drying") or random.random() < 0.5:
        tables["evaporation"] = {"rate": f"{_between(random, 1, 8)} mm/d"}
    return tables


def random_column(seed):
    """One to three layers of any laws, with each kind of base and top in turn."""
    random = np.random.default_rng([1, seed])
    laws = [LAWS[seed % len(LAWS)]] * random.integers(1, 4)
    if random.random() < 0.4:
        laws[1:] = random.choice(LAWS, len(laws) - 1).tolist()
    thickness = [_between(random, 10, 200) for _ in laws]
    start = {"pressure_head": f"-{_between(random, 30, 5000)} cm"}
    if random.random() < 0.4:
        start = {"water_table_depth": f"{sum(thickness) * random.uniform(0.6, 2):.3g} cm"}
    return {
        "layer": [
            soil(random, law) | {"thickness": f"{cm} cm"}
            for law, cm in zip(laws, thickness, strict=True)
        ],
        "base": _base(random, BASES[seed // 3 % len(BASES)]),
        "start": start,
        **_weather(random, TOPS[seed % len(TOPS)]),
    }


def random_slope(seed):
    """One or two layers of sand to loam under rain, some with a stream or with water from above."""
    random = np.random.default_rng([2, seed])
    laws = [LAWS[seed % len(LAWS)]] * (2 if seed % 3 == 2 else 1)
    thickness = [_between(random, 30, 150) / len(laws) for _ in laws]
    layers = [
        soil(random, law, textures=4)
        | {"thickness": f"{cm} cm", "anisotropy": _between(random, 1, 10)}
        for law, cm in zip(laws, thickness, strict=True)
    ]
    boundaries = {
        3: [
            {
                "side": "foot",
                "kind": "head",
                "total_head": f"{0.4 * sum(thickness):.3g} cm",
                "name": "stream",
            }
        ],
        6: [{"side": "upslope", "kind": "flux", "flux": "50 mm/d"}],
    }
    return {
        "slope": {
            "length": f"{_between(random, 5, 80)} m",
            "angle": f"{random.uniform(3, 35):.1f} deg",
        },
        "layer": layers,
        "base": _base(random, ["closed", "leaky", "closed", "leaky", "free"][seed % 5]),
        "boundary": boundaries.get(seed % 7, []),
        "start": {"water_table_depth": f"{sum(thickness) * random.uniform(1, 1.4):.3g} cm"},
        **_weather(random, ["storm", "blocks", "storm"][seed // 2 % 3]),
    }


def figures_at(tables, fineness):
    """The headline figures with cells and steps finer by that factor, and no further refining."""
    case = read_case(tables, Case if "slope" in tables else ColumnCase)
    return solve_once(case, case.weather(), Solver(case, fineness)).figures


def figures_by_direction(tables, fineness):
    """A slope's figures with its cells along, its cells down and its steps refined in turn.

    The three changes are added. All three at once take some 600 times as long as the run, and these
    about 40 times.
    """
    case = read_case(tables, Case)
    depths = grid._slope_depths
    distances = grid._slope_distances

    def finer(along, down, steps):
        def finer_distances(case, breaks, capillary_length, _):
            return distances(case, breaks, capillary_length, along * fineness)

        def finer_depths(case, breaks, capillary_length, _):
            return depths(case, breaks, capillary_length, down * fineness)

        with patch.multiple(grid, _slope_distances=finer_distances, _slope_depths=finer_depths):
            return solve_once(case, case.weather(), Solver(case, steps * fineness)).figures

    own = finer(1, 1, 1)
    runs = [finer(4, 1, 1), finer(1, 4, 1), finer(1, 1, 4)]
    return {
        name: Figure(each.value + sum(run[name].value - each.value for run in runs), each.floor)
        for name, each in own.items()
    }


def error_of(flow, reference):
    """The largest relative error of a result's headline figures."""
    end = flow.series.iloc[-1]
    found = {name.removesuffix("_mm").replace("_", " "): value for name, value in end.items()}
    found |= {"drainage": end["loss_mm"], "peak runoff": flow.peak_mm_h}
    return max(
        abs(found[name] - each.value) / max(abs(each.value), each.floor)
        for name, each in reference.items()
    )
