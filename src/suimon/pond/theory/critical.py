"""The flood that just fills a pond, and the water that a lag adds (section 2.2 of the paper)."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from suimon.pond.triangles import FLOOD_STEPS, Floods, filling, flood, share

_DRAINING_STEPS = 600


def _critical_peak(exponent: float, position: float, release: float, storage: float) -> float:
    """The peak y of the flood with x = y for which (x y / 2) g(y₀ / y) = z₀."""

    def excess_storage(peak: float) -> float:
        if peak <= release:
            return -storage
        g = float(share(np.array(release / peak), exponent, position))
        return peak * peak / 2 * g - storage

    return float(brentq(excess_storage, release, 1e3 * (release + storage + 1)))


def critical_flood(floods: Floods, release: float, storage: float, lag: float) -> pd.DataFrame:
    """Route the flood of equal peak and duration that just fills the pond. All counts in means."""
    position = 0.5 if floods.position is None else floods.position
    peak = _critical_peak(floods.exponent, position, release, storage)
    step = peak / FLOOD_STEPS
    inflow = np.append(flood(position) * peak, np.zeros(_DRAINING_STEPS))
    fullness = filling(floods.exponent, inflow / release, step * release / storage, each=True)
    stored = storage * fullness

    times = step * np.arange(1, inflow.size + 1)
    total_inflow = np.cumsum(inflow) * step
    total_outflow = total_inflow - stored
    delayed_outflow = np.interp(times - lag, np.append(0, times), np.append(0, total_outflow))
    columns = {
        "inflow": inflow,
        "release": np.diff(delayed_outflow, prepend=0) / step,
        "stored": stored,
        "held": total_inflow - delayed_outflow,
    }
    return pd.DataFrame(columns, index=times)
