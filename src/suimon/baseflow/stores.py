"""The lower tanks of the long- and short-term runoff model (Fukushima and Tanaka, equations 16 to 28)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError

ONE, SOIL, SHALLOW, DEEP = np.eye(4)
"""The rows that pick 1, S₂, S₃ and S₄ out of a state."""


@dataclass(frozen=True)
class Stores:
    """Rates per day and heights in mm, under the paper's names.

    The soil S₂ gives slow interflow `a3` (S₂ − `z3`) and passes `b2` S₂ down. The shallow store S₃ gives `a4` S₃ and
    passes `b3` S₃ down. The deep store S₄ gives `a5` S₄. The soil can take in `b1` (`z2` + `z3` − S₂).
    """

    a3: float
    a4: float
    a5: float
    b1: float
    b2: float
    b3: float
    z2: float
    z3: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < 1e5 or (value == 0 and name in ("z3", "b1")):
                least = "above zero" if name in ("z3", "b1") else "zero or more"
                raise InputError(
                    f"model.{name} comes to {value:g} (per day or mm). It must be {least}, and below 1e5."
                )

    @property
    def capacity(self) -> Floats:
        """The infiltration capacity f (16), as a row."""
        return np.asarray(self.b1 * ((self.z2 + self.z3) * ONE - SOIL))

    @property
    def wettest_soil(self) -> float:
        """S₂ᵤ (41), at which infiltration at capacity just makes up for the outflow."""
        supply = self.b1 * (self.z2 + self.z3)
        return min(
            (supply + self.a3 * self.z3) / (self.a3 + self.b1 + self.b2),
            supply / (self.b1 + self.b2),
        )

    def full(self, evaporation: "Evaporation") -> Floats:
        """The upper storages (45 to 47, 66, 67): each store is steady under the wettest soil."""
        if not (self.a4 + self.b3 and self.a5):
            raise InputError(
                'A store with no outflow is never full. Raise a4 and a5, or give storages as "start".'
            )
        _, from_shallow, from_deep = evaporation.demands(ONE)[:, 0]
        shallow = max(self.b2 * self.wettest_soil - from_shallow, 0) / (self.a4 + self.b3)
        return np.array(
            [self.wettest_soil, shallow, max(self.b3 * shallow - from_deep, 0) / self.a5]
        )


@dataclass(frozen=True)
class Evaporation:
    """In mm/d. "storage" (25 to 28) falls from `maximum` to `final`; "pan" (13, 14) stays at `maximum`."""

    scheme: Literal["storage", "pan"] = "storage"
    maximum: float = 0.0
    final: float = 0.0
    share: float = 0.6

    def __post_init__(self) -> None:
        if not 0 <= self.final <= self.maximum:
            raise InputError("evaporation.final must lie between zero and evaporation.maximum.")
        if not 0 <= self.share <= 1:
            raise InputError(f"evaporation.share is {self.share:g}. It must be from 0 to 1.")

    def demands(self, wetness: Floats) -> Floats:
        """The rows of E₁, E₂ and E₃, given the row of min(S₂ / z₃, 1)."""
        if self.scheme == "pan":
            return self.maximum * np.array(
                [self.share * wetness, (1 - self.share) * ONE, self.share * (ONE - wetness)]
            )
        lasting = self.final * ONE
        return np.array(
            [
                (self.maximum - self.final) * wetness,
                self.share * lasting,
                (1 - self.share) * lasting,
            ]
        )
