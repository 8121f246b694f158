"""The names of a model's tanks and fluxes: which a user may give, and which are our own words."""

import re
from collections.abc import Iterable

from suimon.core.errors import InputError
from suimon.core.messages import Term
from suimon.runoff.cores import CORES

_NAME = re.compile(r"[^\W\d_]\w*")
_COLUMNS = (
    "time",
    "precip",
    "precip_correction",
    "flow_correction",
    "evaporation",
    "snow",
    "melt",
    "discharge",
    "observed",
    "discharge_low",
    "discharge_high",
)
"""What a result's series has besides the model's own fluxes."""

_BUILT_IN_FLUXES = (
    "flood",
    "surface",
    "interflow",
    "slow_interflow",
    "upper_baseflow",
    "baseflow",
    "recharge",
    "leak",
    "loss",
    "flow_correction",
)
"""The outlets and the lowest drains of the built-in stacks of tanks, and the correction."""


def check_names(names: Iterable[str]) -> None:
    """Refuse names that cannot head a column, or that stand twice."""
    taken = set(_COLUMNS)
    for name in names:
        if not _NAME.fullmatch(name):
            raise InputError(
                "The name {name!r} heads a column, so it must be letters, digits and underscores.",
                name=name,
            )
        if name in taken:
            raise InputError(
                "The name '{name}' is taken. Give each tank and outlet its own.", name=name
            )
        taken.add(name)


def is_users_own(flux: str) -> bool:
    """Whether a user made up the name of this flux, so that no language changes it."""
    of_a_core = any(flux in kind.components for kind in CORES.values())
    return not of_a_core and flux not in _BUILT_IN_FLUXES


def flux_label(flux: str) -> str:
    """A model's flux as a chart or a note names it."""
    words = flux.replace("_", " ")
    return words if is_users_own(flux) else Term(words)
