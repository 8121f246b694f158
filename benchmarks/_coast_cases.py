"""Henry's problem, Goswami and Clement's tank, and random sections. The tests use them too."""

import numpy as np
import pandas as pd
from scipy.optimize import newton_krylov

from suimon.coast.case import Case
from suimon.coast.drivers import Drivers
from suimon.coast.gauges import headline_figures, isochlor_position
from suimon.coast.study import Study
from suimon.core.casefile import read_case

STATES = {"SS1": (0.267, 1.42, 1.12), "SS2": (0.262, 0.59, 3.29), "SS3": (0.2655, 1.19, 1.09)}
"""The fresh head in m, the measured flow in cm³/s, and MODFLOW 6's RMSE in cm."""


def henry(inflow):
    """Henry's problem, with an inflow in m²/d."""
    sand = {
        "thickness": "1 m",
        "conductivity": "864 m/d",
        "porosity": 0.35,
        "diffusion": "1.62925 m2/d",
    }
    return {
        "section": {"length": "2 m"},
        "layer": [sand],
        "land": {"inflow": f"{inflow} m2/d", "salt": "fixed"},
        "sea": {"level": "1 m", "salt": "fixed"},
    }


def henry_toes(inflow):
    """The 25, 50 and 75 % toes in m from the sea, by Henry's own double Fourier series.

    The stream function is z + Σ A sin(mπz) sin((n + ½)πx/2), so that the inflow is even. The
    salinity is x/2 + Σ B cos(mπz) sin(nπx/2). By Galerkin's method they solve a ∇²ψ = ∂c/∂x and
    b ∇²c = ∂ψ/∂z ∂c/∂x − ∂ψ/∂x ∂c/∂z.
    """
    a = inflow / (864 * 0.025)
    b = 0.35 * 1.62925 / inflow
    along = np.pi / 2 * np.arange(100)[:, None]
    up = np.pi * np.arange(25)
    x, x_weights = np.polynomial.legendre.leggauss(400)
    z, z_weights = np.polynomial.legendre.leggauss(100)
    sin_x, cos_x = (wave(np.outer(x + 1, along)) for wave in (np.sin, np.cos))
    half = along + np.pi / 4
    sin_half, cos_half = (wave(np.outer(x + 1, half)) for wave in (np.sin, np.cos))
    sin_z, cos_z = (wave(np.outer((z + 1) / 2, up)) for wave in (np.sin, np.cos))
    laplacian = -np.maximum(along**2 + up**2, 1e-9)

    def coefficients(field, in_x, in_z):
        sizes = np.outer(x_weights @ in_x**2, z_weights @ in_z**2)
        return (in_x.T * x_weights) @ field @ (in_z.T * z_weights).T / np.maximum(sizes, 1e-9)

    def residual(salt):
        c_x = 0.5 + cos_x @ (salt * along) @ cos_z.T
        c_z = -sin_x @ (salt * up) @ sin_z.T
        stream = -coefficients(c_x, sin_half, sin_z) / (a * (half**2 + up**2))
        u = 1 + sin_half @ (stream * up) @ cos_z.T
        w = -cos_half @ (stream * half) @ sin_z.T
        return salt - coefficients(u * c_x + w * c_z, sin_x, cos_z) / (b * laplacian)

    salt = newton_krylov(residual, np.zeros(laplacian.shape), f_tol=1e-8)
    places = np.linspace(0, 2, 20001)
    base = places / 2 + np.sin(np.outer(places, along)) @ salt.sum(axis=1)
    return [2 - places[np.argmax(base > share)] for share in (0.25, 0.5, 0.75)]


def tank(state, fresh=1000):
    """MODFLOW's runs took fresh water as 1000 kg/m³; the tank's was 998.7."""
    sand = {"thickness": "0.26 m", "conductivity": "1050 m/d", "porosity": 0.385}
    return {
        "section": {"length": "0.53 m"},
        "layer": [
            sand | {"longitudinal_dispersivity": "1 mm", "transverse_dispersivity": "0.1 mm"}
        ],
        "land": {"head": f"{STATES[state][0]} m", "density": f"{fresh} kg/m3"},
        "sea": {"level": "0.255 m", "density": "1026 kg/m3"},
    }


def compared(folder, state, found):
    """The fresh flow in cm³/s, and the RMSE in cm of the 50 % line."""
    seen = pd.read_csv(folder / "goswami_clement_wedge.csv").query("state == @state")
    positions = [isochlor_position(found.x_m, row, 17.5) for row in found.salinity[-1].T]
    from_sea_cm = np.nan_to_num(53 - 100 * np.array(positions))
    residuals = np.interp(seen.z_cm, 100 * found.z_m, from_sea_cm) - seen.x_cm
    flow_cm3_s = found.balance.inflows["land"] * 0.027 * 1e6 / 86400  # the tank is 27 mm wide
    return flow_cm3_s, np.sqrt(np.mean(residuals**2))


def random_section(seed, timed=False):
    """A made-up coast with one to three layers, and perhaps recharge, a well, a wall or a low sea.

    A `timed` one also has a spell of heavy pumping, a rising sea, a drought or a fresh start.
    """
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    height = between(8, 40)
    length = height * between(4, 25)
    dispersivity = height * between(0.05, 0.4)
    thicknesses = height * random.dirichlet(np.full(random.integers(1, 4), 4.0))
    conductivities = between(4, 40) * np.array([between(0.3, 3) for _ in thicknesses])
    layers = [
        {
            "thickness": f"{thickness} m",
            "conductivity": f"{conductivity} m/d",
            "anisotropy": between(1, 20),
            "porosity": random.uniform(0.2, 0.4),
            "longitudinal_dispersivity": f"{dispersivity} m",
            "transverse_dispersivity": f"{dispersivity * between(0.07, 0.3)} m",
            "diffusion": f"{random.choice([0, 1e-4])} m2/d",
        }
        for thickness, conductivity in zip(thicknesses, conductivities, strict=True)
    ]
    transmissivity = float(thicknesses @ conductivities)
    toe = length * between(0.12, 0.5)  # of a sharp interface
    flow = transmissivity * 0.025 * height / (2 * toe)
    level = height * random.choice([1, 1, 1, 0.9, 1.1])
    case = {
        "section": {"length": f"{length} m"},
        "layer": layers,
        "land": {"inflow": f"{flow} m2/d"},
        "sea": {"level": f"{level} m", "salt": str(random.choice(["inflow", "fixed"]))},
    }
    land_head = level + 0.025 * (level - height / 2) + flow * length / transmissivity
    if random.random() < 0.3:
        case["land"] = {"head": f"{land_head} m"}
    if random.random() < 0.3:
        case["recharge"] = {"rate": f"{flow / length * between(0.1, 0.6)} m/d"}
    if random.random() < 0.3:
        free_end = "top" if random.random() < 0.5 else "bottom"
        wall = {free_end: f"{height * random.uniform(0.3, 0.7)} m"}
        wall["at"] = f"{length - toe * random.uniform(0.15, 0.6)} m"
        case["wall"] = [wall]
    foot = height * random.uniform(0, 0.5)
    well = {"name": "well", "at": f"{length - toe * random.uniform(0.5, 1.3)} m"}
    well["screen"] = [f"{foot} m", f"{foot + height * random.uniform(0.15, 0.4)} m"]
    if random.random() < 0.5:
        case["well"] = [well | {"rate": f"{flow * random.uniform(0.1, 0.5)} m2/d"}]
    if not timed:
        return case

    days = 0.3 * height * toe / flow * between(0.2, 1)
    case["run"] = {"duration": f"{days} d"}
    event = seed % 4
    if event == 0:
        well |= {
            "at": f"{length - 0.7 * toe} m",
            "screen": [f"{0.05 * height} m", f"{0.35 * height} m"],
        }
        rates = [["0 d", f"{flow * between(1, 3)} m2/d"], [f"{0.5 * days} d", "0 m2/d"]]
        case["well"] = [well | {"rate": rates}]
        case["run"]["start"] = "steady-unpumped"
    elif event == 1:
        case["land"] = {"head": f"{land_head} m"}
        rise = 0.5 * flow * length / transmissivity
        case["sea"]["level"] = {
            "points": [["0 d", f"{level} m"], [f"{days} d", f"{level + rise} m"]]
        }
        for layer in layers:
            layer["specific_storage"] = "1e-4 1/m"
    elif event == 2:
        case["land"] = {
            "inflow": [["0 d", f"{flow} m2/d"], [f"{0.1 * days} d", f"{0.3 * flow} m2/d"]]
        }
    else:
        case["run"]["start"] = "fresh"
    if random.random() < 0.25:
        layers[-1] |= {
            "sorption": str(random.choice(["toyoura", "mikata-langmuir"])),
            "bulk_density": "1.7 g/cm3",
        }
    return case


def true_error(tables, found, refine=4):
    """The largest error of a result's headline figures, against one run that is so much finer."""
    case = read_case(tables, Case)
    study = Study(case, Drivers(case), found.frames_d)
    reference = headline_figures(case, study.run(study.graded(), refine).history)
    own = headline_figures(case, found.history)
    return max(figure.distance(own[name]) for name, figure in reference.items())
