"""Published trials of Richards solvers, and seeded hard cases. The tests use them too."""

import tomllib

import numpy as np
import pandas as pd

# θr, θs, α (1/cm), n and Ks (cm/d) of the twelve texture classes, from Carsel and Parrish (1988).
TEXTURES = [
    (0.045, 0.43, 0.145, 2.68, 712.8),
    (0.057, 0.41, 0.124, 2.28, 350.2),
    (0.065, 0.41, 0.075, 1.89, 106.1),
    (0.078, 0.43, 0.036, 1.56, 24.96),
    (0.034, 0.46, 0.016, 1.37, 6.0),
    (0.067, 0.45, 0.020, 1.41, 10.8),
    (0.100, 0.39, 0.059, 1.48, 31.44),
    (0.095, 0.41, 0.019, 1.31, 6.24),
    (0.089, 0.43, 0.010, 1.23, 1.68),
    (0.100, 0.38, 0.027, 1.23, 2.88),
    (0.070, 0.36, 0.005, 1.09, 0.48),
    (0.068, 0.38, 0.008, 1.09, 4.8),
]
COLUMNS = ["celia_haverkamp", "celia_new_mexico", "miller_sand", "miller_loam", "miller_clayloam"]
_BASES = [
    {"kind": "free"},
    {"kind": "closed"},
    {"kind": "head", "head": "0 m"},
    {"kind": "leaky", "ks": "1 cm/d", "beta": 3},
]


def _picked(table, *keys):
    return {key: table[key] for key in keys if key in table}


def _layer(soil, thickness_m):
    """A layer of a soil as the trials' set-ups write it, with the unit of time in the key of ks."""
    retention = _picked(soil, "model", "theta_r", "theta_s", "n", "a", "beta")
    retention["model"] = retention["model"].replace("van_genuchten", "vg")
    if "alpha_per_m" in soil:
        retention["alpha"] = f"{soil['alpha_per_m']} 1/m"
    ks_key = next(key for key in soil if key.startswith("ks"))
    time_unit = ks_key.split("_")[-1]
    conductivity = {"ks": f"{soil[ks_key]} m/{time_unit}", **_picked(soil, "A", "gamma")}
    return {"thickness": f"{thickness_m} m", "retention": retention, "conductivity": conductivity}


def _setup(folder, name):
    return tomllib.loads((folder / "richards_setups.toml").read_text("utf-8"))[name]


def column(folder, name):
    """The case, and the infiltration in mm of the peers' finest clean run."""
    setup = _setup(folder, name)
    start = {"water_table_depth": f"{setup['depth_m']} m"}
    if "initial_head_m" in setup:
        start = {"pressure_head": f"{setup['initial_head_m']} m"}
    seconds = setup.get("duration_s") or setup["duration_day"] * 86400
    case = {
        "layer": [_layer(setup["soil"], setup["depth_m"])],
        "top": {"kind": "head", "head": f"{setup['top_head_m']} m"},
        "base": {"kind": "head", "head": f"{setup['bottom_head_m']} m"},
        "start": start,
        "run": {"duration": f"{seconds} s"},
    }
    runs = pd.read_csv(folder / "infiltration_runs.csv")
    clean = runs[(runs.problem == name) & (runs.clean_finish == "yes")]
    finest = clean.sort_values("nodes").iloc[-1]
    return case, 1000 * finest.infiltration_m


def ten_years(folder):
    """The case, and the reference storage above residual in mm."""
    soil = _setup(folder, "column_10yr")["soil"]
    table = pd.read_csv(folder / "column_10yr.csv")
    rates = [[f"{day} d", f"{rain} mm/d"] for day, rain in enumerate(table.rain_mm[1:])]
    case = {
        "layer": [_layer(soil, 1.5)],
        "base": {"kind": "free"},
        "start": {"pressure_head": "-3.59 m"},
        "rain": {"rate": rates},
        "run": {"duration": "3653 d", "report_every": "1 d"},
    }
    return case, table.openre_fine_storage_mm.to_numpy() - 1500 * soil["theta_r"]


def vauclin(folder):
    return {
        "slope": {"length": "3 m", "angle": "0 rad"},
        "layer": [_layer(_setup(folder, "vauclin")["soil"], 2)],
        "base": {"kind": "closed"},
        "boundary": [
            {"side": "top", "kind": "flux", "flux": "0.148 m/h", "between": ["0 m", "0.5 m"]},
            {"side": "foot", "kind": "head", "total_head": "0.65 m", "between": ["1.35 m", "2 m"]},
        ],
        "start": {"water_table_depth": "1.35 m"},
        "run": {"duration": "8 h", "report_every": "1 h"},
    }


def vauclin_error(folder, flow):
    """The RMSE of the water table in cm."""
    measured = pd.read_csv(folder / "vauclin_measured.csv")
    heights_by_hour = 2 - flow.water_table()
    heights = [
        np.interp(x, flow.distance_m, heights_by_hour[hour])
        for hour, x in zip(measured.time_h, measured.x_m, strict=True)
    ]
    return 100 * np.sqrt(np.mean((heights - measured.water_table_height_m) ** 2))


def _texture_layer(texture, thickness_m):
    theta_r, theta_s, alpha, n, ks = TEXTURES[texture]
    soil = {
        "model": "vg",
        "theta_r": theta_r,
        "theta_s": theta_s,
        "alpha_per_m": 100 * alpha,
        "n": n,
        "ks_day": ks / 100,
    }
    return _layer(soil, thickness_m)


def _cloudbursts(peak, hours):
    """A triangular storm, and two blocks of rain."""
    triangle = [
        ["1 h", "0 mm/h"],
        [f"{1 + hours} h", f"{peak} mm/h"],
        [f"{1 + 2 * hours} h", "0 mm/h"],
    ]
    blocks = [
        ["0 h", f"{peak} mm/h"],
        [f"{hours} h", "0 mm/h"],
        ["20 h", f"{peak / 3} mm/h"],
        ["22 h", "0 mm/h"],
    ]
    return [{"points": triangle}, {"rate": blocks}]


def hard(seed):
    """One or two textures, from very dry to saturated, under a cloudburst and then sun.

    A tenth of the cases are slopes.
    """
    random = np.random.default_rng(seed)
    further_layers = int(random.random() < 0.3)
    textures = [seed % 12, *random.integers(12, size=further_layers)]
    layers = [_texture_layer(texture, round(random.uniform(0.2, 1.5), 2)) for texture in textures]
    peak = 10 ** random.uniform(0.5, 2.4)
    hours = random.uniform(0.3, 6)
    unsaturated = {"pressure_head": f"{-(10 ** random.uniform(-1, 6))} cm"}
    saturated = {"pressure_head": "0 cm"}
    on_a_water_table = {"water_table_depth": f"{random.choice([0, 0.3, 2])} m"}
    case = {
        "layer": layers,
        "start": random.choice([*[unsaturated] * 3, saturated, on_a_water_table]),
        "base": random.choice(_BASES),
        "rain": random.choice(_cloudbursts(peak, hours)),
        "evaporation": {"rate": f"{random.choice([0, 6])} mm/d"},
        "run": {"duration": "48 h"},
    }
    if seed // 12 % 10 == 9:  # on the first grid, since these try whether a run finishes
        case |= {"slope": {"length": "20 m", "angle": "0.3 rad"}, "grid": {"refine": 1}}
    return case
