"""Goswami and Clement's laboratory tank as a case. The tests use it too."""

import numpy as np
import pandas as pd

from suimon.coast.intrusion import reach

STATES = {"SS1": (0.267, 1.42, 1.12), "SS2": (0.262, 0.59, 3.29), "SS3": (0.2655, 1.19, 1.09)}
"""The fresh head in m, the measured flow in cm³/s, and MODFLOW 6's RMSE in cm."""


def tank(state, fresh=1000):
    """MODFLOW's runs took fresh water as 1000 kg/m³; the tank's was 998.7."""
    sand = {"thickness": "0.26 m", "conductivity": "1050 m/d", "porosity": 0.385}
    return {
        "section": {"length": "0.53 m"},
        "layer": [sand | {"longitudinal_dispersivity": "1 mm", "transverse_dispersivity": "0.1 mm"}],
        "land": {"head": f"{STATES[state][0]} m", "density": f"{fresh} kg/m3"},
        "sea": {"level": "0.255 m", "density": "1026 kg/m3"},
    }


def compared(folder, state, found):
    """The fresh flow in cm³/s, and the RMSE in cm of the 50 % line."""
    seen = pd.read_csv(folder / "goswami_clement_wedge.csv").query("state == @state")
    line = np.nan_to_num([53 - 100 * reach(found.x_m, row, 17.5) for row in found.salinity[-1].T])
    misses = np.interp(seen.z_cm, 100 * found.z_m, line) - seen.x_cm
    return found.balance.inflows["land"] * 0.027 * 1e6 / 86400, np.sqrt(np.mean(misses**2))
