"""The lower tanks of the long- and short-term runoff model (Fukushima and Tanaka, 16 to 28).

Every flux is linear in the state (1, S₂, S₃, S₄), and is written as a row of four coefficients.
With the unit rows below, such a row reads like its equation: a₃ (S₂ − z₃) is
``a3 * (SOIL - z3 * ONE)``.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError

ONE, SOIL, SHALLOW, DEEP = np.eye(4)
"""The rows that pick 1, S₂, S₃ and S₄ out of a state."""

_LARGEST = 1e5
"""No rate, per day, and no height, in mm, is as large as this."""
_NEVER_ZERO = ("z3", "b1")


@dataclass(frozen=True)
class Evaporation:
    """How the three stores lose water to the air on days without recharge.

    Parameters
    ----------
    scheme : {"storage", "pan"}, default "storage"
        With "storage" (equations 25 to 28), evaporation falls from `maximum` to `final` as the
        soil dries. With "pan" (13 and 14) it stays at `maximum`, and comes from deeper stores.
    maximum : float, default 0
        The rate from a wet soil, in mm/d.
    final : float, default 0
        The rate Ec that is left when the soil is dry, in mm/d.
    share : float, default 0.6
        The paper's γ, from 0 to 1. With "storage" it is the shallow store's share of the final
        rate. With "pan" it is a wet soil's share of the whole.

    Examples
    --------
    >>> from suimon import baseflow
    >>> baseflow.Evaporation("storage", maximum=7.0, final=1.0).share
    0.6
    """

    scheme: Literal["storage", "pan"] = "storage"
    maximum: float = 0.0
    final: float = 0.0
    share: float = 0.6

    def __post_init__(self) -> None:
        if self.scheme not in ("storage", "pan"):
            raise InputError(
                'evaporation.scheme is "{scheme}". It must be "storage" or "pan".',
                scheme=self.scheme,
            )
        if not 0 <= self.final <= self.maximum:
            raise InputError("evaporation.final must lie between zero and evaporation.maximum.")
        if not 0 <= self.share <= 1:
            raise InputError(
                "evaporation.share is {share:g}. It must be from 0 to 1.", share=self.share
            )

    @checked
    def demands(self, wetness: Floats) -> Floats:
        """The evaporation E₁, E₂ and E₃ from the soil, the shallow store and the deep store.

        Parameters
        ----------
        wetness : ndarray
            The row of min(S₂ / z₃, 1): four coefficients on the state (1, S₂, S₃, S₄).

        Returns
        -------
        ndarray
            One such row for each store, in mm/d.
        """
        gamma = self.share
        if self.scheme == "pan":
            soil = gamma * wetness
            shallow = (1 - gamma) * ONE
            deep = gamma * (ONE - wetness)
            return self.maximum * np.array([soil, shallow, deep])

        final = self.final * ONE
        soil = (self.maximum - self.final) * wetness
        shallow = gamma * final
        deep = (1 - gamma) * final
        return np.array([soil, shallow, deep])


@dataclass(frozen=True)
class Stores:
    """The constants of the soil S₂, the shallow store S₃ and the deep store S₄.

    They have the paper's names. With recharge f and evaporation E₁ to E₃::

        dS₂/dt = f − a3 (S₂ − z3)⁺ − b2 S₂ − E₁
        dS₃/dt = b2 S₂ − (a4 + b3) S₃ − E₂
        dS₄/dt = b3 S₃ − a5 S₄ − E₃

    Parameters
    ----------
    a3 : float
        The rate of slow interflow from the soil above `z3`, in 1/d.
    a4 : float
        The rate at which the shallow store feeds the river, in 1/d.
    a5 : float
        The rate at which the deep store feeds the river, in 1/d.
    b1 : float
        The rate in the infiltration capacity b1 (z2 + z3 − S₂), in 1/d.
    b2 : float
        The rate of percolation from the soil to the shallow store, in 1/d.
    b3 : float
        The rate of percolation from the shallow store to the deep store, in 1/d.
    z2 : float
        The soil's room above `z3`, in mm.
    z3 : float
        The soil storage below which there is no interflow, in mm.

    Examples
    --------
    >>> from suimon import baseflow
    >>> stores = baseflow.Stores(a3=0.6, a4=0.05, a5=0.02, b1=1, b2=0.09, b3=0.03, z2=100, z3=25)
    >>> round(stores.wettest_soil, 1)
    82.8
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
            if name in _NEVER_ZERO and not 0 < value < _LARGEST:
                raise InputError(
                    "model.{name} comes to {value:g} (per day or mm). It must be above zero, and "
                    "below 1e5.",
                    name=name,
                    value=value,
                )
            if not 0 <= value < _LARGEST:
                raise InputError(
                    "model.{name} comes to {value:g} (per day or mm). It must be zero or more, and "
                    "below 1e5.",
                    name=name,
                    value=value,
                )

    @property
    def capacity(self) -> Floats:
        """The infiltration capacity f = b1 (z2 + z3 − S₂) of equation 16, as a row."""
        return np.asarray(self.b1 * ((self.z2 + self.z3) * ONE - SOIL))

    @property
    def wettest_soil(self) -> float:
        """S₂ᵤ (equation 41) in mm, at which infiltration at capacity just makes up for outflow."""
        supply = self.b1 * (self.z2 + self.z3)
        with_interflow = (supply + self.a3 * self.z3) / (self.a3 + self.b1 + self.b2)
        without_interflow = supply / (self.b1 + self.b2)
        return min(with_interflow, without_interflow)

    @checked
    def full(self, evaporation: Evaporation) -> Floats:
        """The upper storages, which are steady under the wettest soil (45 to 47, 66 and 67).

        Parameters
        ----------
        evaporation : Evaporation
            What the two lower stores lose meanwhile.

        Returns
        -------
        ndarray
            S₂ᵤ, S₃ᵤ and S₄ᵤ, in mm.
        """
        if self.a4 + self.b3 == 0 or self.a5 == 0:
            raise InputError(
                "A store with no outflow is never full. Raise a4 and a5, or give storages as "
                '"start".'
            )
        _, shallow_loss, deep_loss = evaporation.demands(ONE)[:, 0]
        soil = self.wettest_soil
        shallow = max(self.b2 * soil - shallow_loss, 0) / (self.a4 + self.b3)
        deep = max(self.b3 * shallow - deep_loss, 0) / self.a5
        return np.array([soil, shallow, deep])


Evaporation.__init__ = checked(Evaporation.__init__)  # type: ignore[method-assign]
Stores.__init__ = checked(Stores.__init__)  # type: ignore[method-assign]
