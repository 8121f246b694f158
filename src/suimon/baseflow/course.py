"""The stores' course through wet and dry spells.

It covers the five stages of the paper's Table 1 under the four conditions of its Table 2. The
stores are one linear system until a threshold is crossed: the soil passes z₃, the soil fills, or a
lower store empties or begins to refill. A course is the list of the pieces between such crossings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from suimon.baseflow.cascade import Cascade
from suimon.baseflow.stores import DEEP, ONE, SHALLOW, SOIL, Evaporation, Stores
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError

NEGLIGIBLE = 0.01
"""The paper's S₂₀*, in mm. A store that only approaches a level has reached it when this near."""
FLOWS = ("interflow", "shallow_flow", "deep_flow")
"""The three fluxes that make up the river's flow."""

# The stages of Table 1.
DRAINING = 1
"""There is no recharge, and the soil is above z₃."""
DRYING = 2
"""There is no recharge, and the soil is below z₃."""
WETTING = 3
"""There is recharge, and the soil is below z₃."""
FILLING = 4
"""There is recharge, and the soil is above z₃."""
SATURATED = 5
"""The soil is full."""

_MOST_CROSSINGS = 50
"""In one spell. More would mean that rounding tosses a store to and fro across a threshold."""
_ROUNDED_START = 1.001
"""A start may be this much above the soil's capacity, so that a rounded value passes."""

_Condition = Literal["interflow", "soil_full", "shallow_empty", "deep_empty"]


@dataclass(frozen=True)
class Spell:
    """A stretch of days with the same recharge.

    Parameters
    ----------
    days : float
        Its length, in days.
    recharge : float or "capacity", optional
        A steady rate in mm/d, or "capacity" for as much as the soil can take in. Nothing
        evaporates during recharge. By default the spell is dry.

    Examples
    --------
    >>> from suimon import baseflow
    >>> spells = [baseflow.Spell(3, recharge="capacity"), baseflow.Spell(30)]
    """

    days: float
    recharge: float | Literal["capacity"] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.recharge, str) and self.recharge != "capacity":
            raise InputError(
                'A spell\'s recharge is {recharge!r}. Give a number of mm/d, or "capacity".',
                recharge=self.recharge,
            )
        is_negative = isinstance(self.recharge, float | int) and self.recharge < 0
        if is_negative or not self.days > 0:
            raise InputError(
                "A spell needs a duration above zero, and a recharge that is not negative."
            )


Spell.__init__ = checked(Spell.__init__)  # type: ignore[method-assign]


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch over which the stores are one linear system. Each of its `fluxes` is a row."""

    begins: float
    days: float
    stage: int
    cascade: Cascade
    fluxes: dict[str, Floats]

    @property
    def flow(self) -> Floats:
        """The row of the river's flow."""
        return np.asarray(np.sum([self.fluxes[name] for name in FLOWS], axis=0))


class _System(NamedTuple):
    """The stores' equations while some conditions hold and the others do not."""

    matrix: Floats
    fluxes: dict[str, Floats]
    guards: dict[_Condition, Floats]
    """For each condition, the row that stays positive until the condition changes."""


def _system(
    stores: Stores, evaporation: Evaporation, spell: Spell, conditions: set[_Condition]
) -> _System:
    """Equations 13 to 28 under these conditions."""
    nothing = np.zeros(4)
    guards: dict[_Condition, Floats] = {}

    excess = SOIL - stores.z3 * ONE
    if "interflow" in conditions:
        interflow = stores.a3 * excess
        wetness = ONE
        guards["interflow"] = excess
    else:
        interflow = nothing
        wetness = SOIL / stores.z3
        guards["interflow"] = -excess
    shallow_flow = stores.a4 * SHALLOW
    deep_flow = stores.a5 * DEEP
    to_shallow = stores.b2 * SOIL
    to_deep = stores.b3 * SHALLOW

    if spell.recharge is None:
        recharge = nothing
        soil_loss, shallow_loss, deep_loss = evaporation.demands(wetness)
    else:
        soil_loss = shallow_loss = deep_loss = nothing
        if spell.recharge == "capacity":
            recharge = stores.capacity
            full_level = stores.wettest_soil - NEGLIGIBLE  # which the soil only approaches
        else:
            recharge = spell.recharge * ONE
            full_level = stores.wettest_soil
        if "soil_full" not in conditions:
            guards["soil_full"] = full_level * ONE - SOIL
        elif spell.recharge != "capacity":
            recharge = interflow + to_shallow

    matrix = np.zeros((4, 4))
    matrix[1] = recharge - interflow - to_shallow - soil_loss
    # An empty store gives up to the air what comes in, and no more.
    if "shallow_empty" in conditions:
        guards["shallow_empty"] = shallow_loss - to_shallow
        shallow_loss = to_shallow
    else:
        guards["shallow_empty"] = SHALLOW
        matrix[2] = to_shallow - shallow_flow - to_deep - shallow_loss
    if "deep_empty" in conditions:
        guards["deep_empty"] = deep_loss - to_deep
        deep_loss = to_deep
    else:
        guards["deep_empty"] = DEEP
        matrix[3] = to_deep - deep_flow - deep_loss

    fluxes = {
        "recharge": recharge,
        "evaporation": soil_loss + shallow_loss + deep_loss,
        "interflow": interflow,
        "shallow_flow": shallow_flow,
        "deep_flow": deep_flow,
    }
    return _System(matrix, fluxes, guards)


def _stage(spell: Spell, conditions: set[_Condition]) -> int:
    if "soil_full" in conditions:
        return SATURATED
    if spell.recharge is None:
        return DRAINING if "interflow" in conditions else DRYING
    return FILLING if "interflow" in conditions else WETTING


def _check_start(start: Sequence[float], stores: Stores) -> None:
    if len(start) != 3 or not all(0 <= storage < np.inf for storage in start):
        raise InputError(
            "recession.start needs three storages of zero or more: soil, shallow and deep."
        )
    if start[0] > stores.wettest_soil * _ROUNDED_START:
        raise InputError(
            "recession.start has {soil:g} mm in the soil, above its capacity of {capacity:.2f} mm. "
            'Lower it, or use start = "full".',
            soil=start[0],
            capacity=stores.wettest_soil,
        )


class Course:
    """The exact storages and fluxes through a list of spells.

    Parameters
    ----------
    stores : Stores
        The constants of the three stores.
    evaporation : Evaporation
        What they lose in dry spells.
    start : sequence of three floats
        The storages S₂, S₃ and S₄ on day 0, in mm.
    spells : sequence of Spell
        The spells, in order.

    Attributes
    ----------
    days : float
        The length of all the spells together, in days.
    end : ndarray
        The three storages at the end, in mm.
    pieces : list of Piece
        The stretches over which the stores are one linear system.

    Examples
    --------
    >>> from suimon.baseflow import Course, Evaporation, Spell, Stores
    >>> stores = Stores(a3=0.6, a4=0.05, a5=0.02, b1=1, b2=0.09, b3=0.03, z2=100, z3=25)
    >>> evaporation = Evaporation(maximum=7, final=1)
    >>> course = Course(stores, evaporation, stores.full(evaporation), [Spell(100)])
    >>> round(course.when_below(None, 1.0))
    43
    >>> course.series([0, 10, 50])["stage"].tolist()
    [1, 2, 2]
    """

    @checked
    def __init__(
        self,
        stores: Stores,
        evaporation: Evaporation,
        start: Sequence[float],
        spells: Sequence[Spell],
    ) -> None:
        _check_start(start, stores)
        self.stores = stores
        self.evaporation = evaporation
        self.pieces: list[Piece] = []
        self.days = 0.0
        state = np.array([1.0, *start])
        for spell in spells:
            state = self._follow(spell, state)
            self.days += spell.days
        self.end = state[1:]

    def _follow(self, spell: Spell, state: Floats) -> Floats:
        """Add the pieces of the next spell, and return the state at its end."""
        now = self.days
        end = now + spell.days
        conditions: set[_Condition] = set()
        if state @ SOIL > self.stores.z3:
            conditions.add("interflow")

        for _ in range(_MOST_CROSSINGS):
            matrix, fluxes, guards = _system(self.stores, self.evaporation, spell, conditions)
            soil_rise = (matrix @ state)[1]
            if state @ SOIL >= self.stores.wettest_soil and soil_rise <= 0:
                guards.pop("soil_full", None)  # too little comes in to keep it full

            cascade = Cascade(matrix, state)
            remaining = end - now
            crossings = cascade.first_below(np.array(list(guards.values())), remaining)
            days = min(float(crossings.min()), remaining)
            if days > 0:
                self.pieces.append(Piece(now, days, _stage(spell, conditions), cascade, fluxes))
                state = np.maximum(cascade.at(days), 0)
            if days == remaining:
                return state

            now += days
            crossed = list(guards)[int(crossings.argmin())]
            conditions ^= {crossed}
        raise ComputationError(
            "The stores keep changing stage at day {day:g}. Alter the start a little.", day=now
        )

    @checked
    def when_below(
        self, row: Floats | Sequence[float] | None, level: float, after: float = 0.0
    ) -> float | None:
        """The first day on which the flow, or a storage, is down to a level.

        Parameters
        ----------
        row : sequence of four floats, or None
            What is watched, as coefficients on (1, S₂, S₃, S₄). So (0, 1, 0, 0) is the soil's
            storage. None is the river's flow.
        level : float
            In mm for a storage, and in mm/d for the flow.
        after : float, default 0
            Only the pieces that begin on this day or later are searched.

        Returns
        -------
        float or None
            The day, or None if the spells end first.
        """
        if row is not None and len(row) != 4:
            raise InputError("A row needs four coefficients, on 1 and on the three storages.")
        for piece in self.pieces:
            if piece.begins < after:
                continue
            watched = piece.flow if row is None else np.asarray(row)
            if piece.cascade.start @ watched <= level + 1e-10:
                return piece.begins
            above_level = watched - level * ONE
            (day,) = piece.cascade.first_below(np.array([above_level]), piece.days)
            if day < np.inf:
                return piece.begins + float(day)
        return None

    @checked
    def series(self, days: Floats | Sequence[float]) -> pd.DataFrame:
        """The stage, fluxes and storages on some days.

        Parameters
        ----------
        days : sequence of float
            Days from the start, in rising order.

        Returns
        -------
        DataFrame
            By `time_d`: the `stage` of the paper's Table 1, `flow_mm_d` and the other fluxes in
            mm/d, and `soil_mm`, `shallow_mm` and `deep_mm`.
        """
        times = np.asarray(days)
        if not times.size or times.min() < 0 or not self.pieces:
            raise InputError("A series needs a spell, and one or more days from 0 on.")
        beginnings = [piece.begins for piece in self.pieces]
        piece_numbers = np.searchsorted(beginnings, times, "right") - 1
        return pd.concat(
            self._series_in(self.pieces[number], times[piece_numbers == number])
            for number in np.unique(piece_numbers)
        )

    def _series_in(self, piece: Piece, times: Floats) -> pd.DataFrame:
        states = np.maximum(piece.cascade.at(times - piece.begins), 0)
        rows = piece.fluxes | {"infiltration_capacity": self.stores.capacity}
        fluxes = {f"{name}_mm_d": np.maximum(states @ row, 0) for name, row in rows.items()}
        _, soil, shallow, deep = states.T
        columns = {
            "stage": piece.stage,
            "flow_mm_d": sum(fluxes[f"{name}_mm_d"] for name in FLOWS),
            **fluxes,
            "soil_mm": soil,
            "shallow_mm": shallow,
            "deep_mm": deep,
        }
        return pd.DataFrame(columns, pd.Index(times, name="time_d"))

    @checked
    def balance(self, until: float) -> Balance:
        """The water balance from the start to a day.

        Parameters
        ----------
        until : float
            The day, which must be above zero.

        Returns
        -------
        Balance
            Recharge against evaporation, the three flows and the change of storage, in mm.
        """
        pieces = [piece for piece in self.pieces if piece.begins < until]
        if not pieces:
            raise InputError("A balance needs a spell, and a last day above zero.")

        totals = dict.fromkeys(pieces[0].fluxes, 0.0)
        for piece in pieces:
            days = min(piece.days, until - piece.begins)
            integral = piece.cascade.integral(days)
            for name, row in piece.fluxes.items():
                totals[name] += float(row @ integral)

        first_state = pieces[0].cascade.start
        last_state = pieces[-1].cascade.at(days)
        recharge = totals.pop("recharge")
        return Balance(
            inflows={"recharge": recharge},
            outflows=totals,
            storage_change=float((last_state - first_state).sum()),
            storage=float(last_state[1:].sum()),
        )
