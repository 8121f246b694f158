"""The stores' course through wet and dry spells: the five stages of Table 1 under the four conditions of Table 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from suimon.baseflow.cascade import Cascade
from suimon.baseflow.stores import DEEP, ONE, SHALLOW, SOIL, Evaporation, Stores
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError

NEGLIGIBLE = 0.01
"""The paper's S₂₀*, in mm: a store that only approaches a level has reached it when it is this near."""
FLOWS = ("interflow", "shallow_flow", "deep_flow")
_MOST_CHANGES = 50


@dataclass(frozen=True)
class Spell:
    """Days without recharge (None), or with it: at the infiltration "capacity", or at a steady rate in mm/d."""

    days: float
    recharge: float | Literal["capacity"] | None = None


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch over which the stores are one linear system, with each flux as a row."""

    begins: float
    days: float
    stage: int
    cascade: Cascade
    fluxes: dict[str, Floats]


def _system(
    stores: Stores, evaporation: Evaporation, spell: Spell, flags: set[str]
) -> tuple[Floats, dict[str, Floats], dict[str, Floats]]:
    """The matrix and fluxes, and for each flag the row that stays positive while it keeps its state."""
    over = SOIL - stores.z3 * ONE
    flows = [stores.a3 * over * ("wet" in flags), stores.a4 * SHALLOW, stores.a5 * DEEP]
    guards = {"wet": over if "wet" in flags else -over}
    demands = evaporation.demands(ONE if "wet" in flags else SOIL / stores.z3) * (
        spell.recharge is None
    )
    supply = stores.capacity if spell.recharge == "capacity" else (spell.recharge or 0.0) * ONE
    if "full" in flags:
        supply = flows[0] + stores.b2 * SOIL if spell.recharge != "capacity" else supply
    elif spell.recharge is not None:
        guards["full"] = (
            stores.wettest_soil - NEGLIGIBLE * (spell.recharge == "capacity")
        ) * ONE - SOIL
    inflows = [supply, stores.b2 * SOIL, stores.b3 * SHALLOW, 0 * ONE]
    matrix = np.zeros((4, 4))
    for number, (name, level) in enumerate([("soil", SOIL), ("shallow", SHALLOW), ("deep", DEEP)]):
        if name in flags:  # empty: it gives up to the air what comes in, and no more
            guards[name], demands[number] = demands[number] - inflows[number], inflows[number]
        else:
            matrix[number + 1] = (
                inflows[number] - flows[number] - inflows[number + 1] - demands[number]
            )
            guards |= {name: level} if number else {}
    return (
        matrix,
        {"recharge": supply, "evaporation": demands.sum(axis=0)}
        | dict(zip(FLOWS, flows, strict=True)),
        guards,
    )


class Course:
    """The exact storages and fluxes from `start` (S₂, S₃ and S₄ in mm) through the spells."""

    def __init__(
        self,
        stores: Stores,
        evaporation: Evaporation,
        start: Sequence[float],
        spells: Sequence[Spell],
    ) -> None:
        if len(start) != 3 or not all(0 <= storage < np.inf for storage in start):
            raise InputError(
                "recession.start needs three storages of zero or more: soil, shallow and deep."
            )
        if start[0] > stores.wettest_soil * 1.001:  # the margin lets a rounded value pass
            raise InputError(
                f"recession.start has {start[0]:g} mm in the soil, above its capacity of {stores.wettest_soil:.2f} mm. "
                'Lower it, or use start = "full".'
            )
        self.stores = stores
        self.pieces: list[Piece] = []
        state, now = np.array([1.0, *start]), 0.0
        for spell in spells:
            if not spell.days > 0 or (
                isinstance(spell.recharge, float | int) and spell.recharge < 0
            ):
                raise InputError(
                    "A spell needs a duration above zero, and a recharge that is not negative."
                )
            flags, ends = {"wet"} if state[1] > stores.z3 else set(), now + spell.days
            for _ in range(_MOST_CHANGES):
                matrix, fluxes, guards = _system(stores, evaporation, spell, flags)
                if (
                    "full" in guards
                    and state[1] >= stores.wettest_soil
                    and (matrix @ state)[1] <= 0
                ):
                    del guards["full"]  # too little comes in to keep it full
                cascade = Cascade(matrix, state)
                changes = cascade.first_below(np.array(list(guards.values())), ends - now)
                days = min(float(changes.min()), ends - now)
                stage = (
                    5
                    if "full" in flags
                    else (2, 1, 3, 4)[("wet" in flags) + 2 * (spell.recharge is not None)]
                )
                if days > 0:
                    self.pieces.append(Piece(now, days, stage, cascade, fluxes))
                    state = np.maximum(cascade.at(days), 0)
                if changes.min() >= ends - now:
                    break
                now += days
                flags ^= {list(guards)[int(changes.argmin())]}
            else:
                raise ComputationError(
                    f"The stores keep changing stage at day {now:g}. Alter the start a little."
                )
            now = ends
        self.days, self.end = now, state[1:]

    def when_below(self, row: Floats | None, level: float, after: float = 0.0) -> float | None:
        """The first day, in the pieces from `after` on, when a row (None: the total flow) is down to a level."""
        for piece in self.pieces:
            if piece.begins >= after:
                watched = (
                    np.sum([piece.fluxes[name] for name in FLOWS], axis=0) if row is None else row
                )
                if piece.cascade.start @ watched <= level + 1e-10:
                    return piece.begins
                if (
                    day := piece.cascade.first_below(np.array([watched - level * ONE]), piece.days)[
                        0
                    ]
                ) < np.inf:
                    return piece.begins + float(day)
        return None

    def series(self, days: Floats) -> pd.DataFrame:
        """Stage, storages and fluxes on the given days, which must rise."""
        owners = np.searchsorted([piece.begins for piece in self.pieces], days, "right") - 1
        frames = []
        for number in np.unique(owners):
            piece, times = self.pieces[number], days[owners == number]
            states = np.maximum(piece.cascade.at(times - piece.begins), 0)
            rows = piece.fluxes | {"infiltration_capacity": self.stores.capacity}
            columns = {f"{name}_mm_d": np.maximum(states @ row, 0) for name, row in rows.items()}
            columns |= {
                f"{name}_mm": states[:, at]
                for at, name in enumerate(("soil", "shallow", "deep"), 1)
            }
            total = sum(columns[f"{name}_mm_d"] for name in FLOWS)
            frames.append(
                pd.DataFrame(
                    {"stage": piece.stage, "flow_mm_d": total} | columns,
                    pd.Index(times, name="time_d"),
                )
            )
        return pd.concat(frames)

    def balance(self, until: float) -> Balance:
        """The water balance from the start to a day."""
        totals = dict.fromkeys(self.pieces[0].fluxes, 0.0)
        for piece in (piece for piece in self.pieces if piece.begins < until):
            days = min(piece.days, until - piece.begins)
            summed, last = piece.cascade.integral(days), piece.cascade.at(days)
            totals = {
                name: total + float(piece.fluxes[name] @ summed) for name, total in totals.items()
            }
        change = float((last - self.pieces[0].cascade.start).sum())
        return Balance(
            {"recharge": totals.pop("recharge")}, totals, change, storage=float(last[1:].sum())
        )
