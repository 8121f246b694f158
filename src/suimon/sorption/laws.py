"""The four laws that can be fitted to batch tests, and their straight lines (Aoki 2.3)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.sorption.isotherms import PARAMETERS, sorbed_amounts

LAWS = PARAMETERS | {"kinetics": ("rate", "exponent")}
"""The constants of each law."""


class Constant(NamedTuple):
    """What a constant is. Its unit has the slots {q} and {c} for those of the table."""

    meaning: str
    unit: str


CONSTANTS = {
    "kd": Constant(Message("distribution coefficient"), "({q})/({c})"),
    "f": Constant(Message("Freundlich's coefficient"), "({q})/({c})^r"),
    "r": Constant(Message("Freundlich's exponent"), ""),
    "l1": Constant(Message("Langmuir's affinity"), "1/({c})"),
    "l2": Constant(Message("Langmuir's capacity"), "{q}"),
    "rate": Constant(Message("rate constant"), "({q})/({c})/h^exponent"),
    "exponent": Constant(Message("exponent of time"), ""),
}


def evaluate(model: str, constants: Floats, x: Floats) -> Floats:
    """The sorbed amount q at the concentrations x.

    For kinetics (2.3.5), x is the time in hours and the answer is q / C₀ = rate t^exponent.
    """
    if model == "henry":
        (kd,) = constants
        return sorbed_amounts(scale=kd, power=1.0, affinity=0.0, c=x)
    if model == "langmuir":
        l1, l2 = constants
        return sorbed_amounts(scale=l1 * l2, power=1.0, affinity=l1, c=x)
    coefficient, exponent = constants
    return sorbed_amounts(scale=coefficient, power=exponent, affinity=0.0, c=x)


def straight_line(model: str, x: Floats, q: Floats) -> Floats:
    """The constants by the thesis's straight lines, through the points above zero.

    They are C / q against C for Langmuir's law (2.3.4), and log q against log C for a power law
    (2.3.2).
    """
    positive = (x > 0) & (q > 0)
    x = x[positive]
    q = q[positive]
    if model == "henry":
        return np.array([x @ q / (x @ x)])
    if model == "langmuir":
        slope, intercept = np.polyfit(x, x / q, 1)
        return np.array([slope / intercept, 1 / slope])
    slope, intercept = np.polyfit(np.log(x), np.log(q), 1)
    return np.array([np.exp(intercept), slope])


def predicted_desorption(adsorption: pd.DataFrame, ions: list[str]) -> pd.DataFrame:
    """Points of desorption, from the other cations that sodium has driven off (2.3.6, 2.3.7).

    The sodium that took their places stays on the soil, and the rest comes off as it went on.
    """
    means = adsorption.groupby("x").mean(numeric_only=True)
    other_cations = means[ions].sum(axis=1, skipna=False)
    at_highest = other_cations.iloc[-1]
    points = {
        "x": means.index,
        "sorbed": means["sorbed"] + other_cations - at_highest,
        "branch": "predicted desorption",
    }
    return pd.DataFrame(points).dropna()
