"""The result of `aquifer plan`."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from suimon.aquifer.case.tables import Case
from suimon.aquifer.planning import views
from suimon.aquifer.planning.planned import planned_tables
from suimon.aquifer.planning.responses import Field
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import case_files, read_case
from suimon.core.result import Files, Result
from suimon.numerics.accuracy import Accuracy


class Limit(TypedDict):
    """A limit that binds, in words, and what easing it by a unit would gain, if that is known."""

    limit: str
    price: float | None


@dataclass(frozen=True, eq=False)
class PlannedWell:
    """A well that pumps in a plan.

    Attributes
    ----------
    name : str
        Its name. Candidates are named c1, c2 and so on.
    at : tuple of float
        Its x and y, in m.
    rate_m3_d : float
        Its mean rate.
    rates_m3_d : numpy.ndarray
        Its rate in each period.
    salinity_kg_m3 : float
        The salinity of its water, or NaN if the case has no transport.
    """

    name: str
    at: tuple[float, float]
    rate_m3_d: float
    rates_m3_d: Floats
    salinity_kg_m3: float

    def to_dict(self) -> dict[str, Any]:
        """The well's JSON keys."""
        values = {
            "name": self.name,
            "at": self.at,
            "rate_m3_d": self.rate_m3_d,
            "salinity_kg_m3": self.salinity_kg_m3,
        }
        if self.rates_m3_d.size > 1:
            values["rates_m3_d"] = self.rates_m3_d
        return values


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PumpingPlan(Mapping[str, Any]):
    """The best rates for one total. It can also be read as a dictionary of its JSON keys.

    Attributes
    ----------
    total_m3_d : float
        The total rate of the wells, as a mean over time.
    feasible : bool
        Whether that total can be had. If not, only `binding` says more.
    binding : list of dict
        The limits that bind, each with its ``"limit"`` in words and its ``"price"``: the gain from
        easing it by a metre.
    wells : tuple of PlannedWell
        The wells that pump.
    mean_head_m, head_sum_m : float or None
        The mean head, and for the objective "node-sum" the sum of the heads over the nodes.
    price_m_per_m3_d : float or None
        The fall of the mean head that the last m³/d causes.
    salinity_kg_m3 : float or None
        The salinity of the wells' mixed water.
    money : dict
        The ``"profit"`` of the most profitable plan, or the ``"cost"`` of least pumping.
    tied : bool
        Whether other rates are as good.
    head_difference_m, breach_m : float
        The checks by a full run: its mean head less that of the linear programme, and the most by
        which any of its heads passes a limit.
    observations : dict
        The heads at the case's observations in that run.
    balance, salt_balance : Balance or None
        The balances of that run.
    rates : numpy.ndarray
        The rate of every well on offer in m³/d, period after period.
    node_salinity : numpy.ndarray or None
        The salinity at each node, in kg/m³.
    notes : tuple of str
        The notes of that run.
    """

    total_m3_d: float
    feasible: bool
    binding: list[Limit] = dataclasses.field(default_factory=list)
    wells: tuple[PlannedWell, ...] = ()
    mean_head_m: float | None = None
    head_sum_m: float | None = None
    price_m_per_m3_d: float | None = None
    salinity_kg_m3: float | None = None
    money: Mapping[str, float | None] = dataclasses.field(default_factory=dict)
    tied: bool = False
    head_difference_m: float = 0.0
    breach_m: float = 0.0
    observations: Mapping[str, Mapping[str, float]] = dataclasses.field(default_factory=dict)
    balance: Balance | None = None
    salt_balance: Balance | None = None
    rates: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))
    node_salinity: Floats | None = None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The plan's JSON keys."""
        values: dict[str, Any] = {
            "total_m3_d": self.total_m3_d,
            "feasible": self.feasible,
            "mean_head_m": self.mean_head_m,
            "price_m_per_m3_d": self.price_m_per_m3_d,
            "salinity_kg_m3": self.salinity_kg_m3,
            "wells": [well.to_dict() for well in self.wells],
            "binding": self.binding,
        }
        if self.balance is None:
            return values
        if self.head_sum_m is not None:
            values["head_sum_m"] = self.head_sum_m
        return values | {
            "tied": self.tied,
            "check": {"head_difference_m": self.head_difference_m, "breach_m": self.breach_m},
            "observations": self.observations,
            "balance": self.balance.to_dict(),
            "salt_balance": self.salt_balance.to_dict() if self.salt_balance else None,
            **self.money,
        }

    @cached_property
    def _keys(self) -> dict[str, Any]:
        return self.to_dict()

    def __getitem__(self, key: str) -> Any:
        return self._keys[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        rates = ", ".join(f"{well.name}: {well.rate_m3_d:.4g}" for well in self.wells)
        outcome = rates if self.feasible else "infeasible"
        return f"<PumpingPlan for {self.total_m3_d:.5g} m³/d. {outcome}>"


@dataclass(frozen=True, eq=False)
class Front:
    """The best plans for a series of totals.

    Attributes
    ----------
    level : float or None
        The lowest head at the guards in m, if it is one of the plan's guard_levels.
    most : float or None
        The largest total, in m³/d. It is None for least pumping, and if no plan keeps the limits.
    limits : list of dict
        The limits that prevent more, as in `PumpingPlan.binding`.
    plans : tuple of PumpingPlan
        The plan for each total.
    prices : numpy.ndarray
        The fall of the mean head, in m, for a first m³/d from each well in each period.
    corners : numpy.ndarray
        The total and the mean head at each corner of the front, if it is piecewise linear.
    extras : dict of PumpingPlan
        ``"most_profitable"`` and ``"within_salinity_limit"``, if the case asks for them.
    """

    level: float | None
    most: float | None
    limits: list[Limit]
    plans: tuple[PumpingPlan, ...]
    prices: Floats
    corners: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    extras: Mapping[str, PumpingPlan] = dataclasses.field(default_factory=dict)

    @property
    def feasible(self) -> list[PumpingPlan]:
        """The plans that can be met, and then the extras."""
        return [plan for plan in (*self.plans, *self.extras.values()) if plan.feasible]

    @property
    def chosen(self) -> PumpingPlan | None:
        """The plan within the salinity limit, else the most profitable, else the last feasible."""
        return self.feasible[-1] if self.feasible else None

    def values(self) -> dict[str, Any]:
        """The front's JSON keys."""
        return {
            "most_m3_d": self.most,
            "limited_by": self.limits,
            "front": [plan.to_dict() for plan in self.plans],
            "corners": [{"total_m3_d": total, "mean_head_m": head} for total, head in self.corners],
            **{key: plan.to_dict() for key, plan in self.extras.items()},
        }

    def frame(self) -> pd.DataFrame:
        """A row for each plan and extra: its total, head, price, salinity, wells and limits."""
        plans = [*self.plans, *self.extras.values()]
        figures = {
            key: np.array([getattr(plan, key) for plan in plans], float)
            for key in ("total_m3_d", "mean_head_m", "price_m_per_m3_d", "salinity_kg_m3")
        }
        well_counts = np.array([len(plan.wells) for plan in plans], int)
        return pd.DataFrame(figures | {"wells": well_counts, "what binds": views.remarks(self)})


@dataclass(frozen=True, repr=False, eq=False)
class Plans(Result):
    """The best pumping plans for an aquifer, from `plan`.

    `plot` draws "The front", "Head and wells of each plan" and, if the case has a transport,
    "Salinity and wells of each plan". ``run(plans)`` simulates the chosen plan.

    Attributes
    ----------
    fronts : tuple of Front
        The front of the case as it is, then one for each of its guard levels.
        ``fronts[0].most`` is the largest total in m³/d, and ``fronts[0].frame()`` lists the plans.
    accuracy : Accuracy
        The estimated error that the mesh causes in the plan with the largest total.
    name : str
        What the title calls the case.
    tables : dict
        The case's tables, whose paths start from `folder`.
    folder : Path
        That folder.
    field : Field
        The model on which the plans were found.
    notes : tuple of str
        What was assumed, not used or doubtful.
    """

    name: str
    tables: Mapping[str, Any]
    folder: Path
    field: Field
    fronts: tuple[Front, ...]
    notes: tuple[str, ...]
    accuracy: Accuracy | None = None

    _views = views

    @property
    def chosen(self) -> PumpingPlan | None:
        """The plan within the salinity limit, else the most profitable, else the last feasible."""
        return self.fronts[0].chosen

    def to_case(self) -> Case | None:
        """The case with the wells of the `chosen` plan, or None if there is no such plan."""
        tables = self.planned_case()
        if tables is None:
            return None
        return read_case(tables | {"folder": self.folder}, Case)

    @property
    def candidates(self) -> pd.DataFrame:
        """Each well on offer: its place, and the fall of the mean head for its first m³/d."""
        periods = self.field.periods
        wells = self.field.wells
        return pd.DataFrame(
            {
                "name": [well.name for well in wells],
                "x_m": [well.at[0] for well in wells],
                "y_m": [well.at[1] for well in wells],
                "price_m_per_m3_d": periods.demands @ periods.by_period(self.fronts[0].prices),
            }
        )

    @property
    def wells(self) -> pd.DataFrame:
        """A row for each well of each plan: the plan's total, and the well's place and rate."""
        rows = [
            (plan.total_m3_d, well.name, *well.at, well.rate_m3_d, well.salinity_kg_m3)
            for plan in self.fronts[0].feasible
            for well in plan.wells
        ]
        columns = ["total_m3_d", "well", "x_m", "y_m", "rate_m3_d", "salinity_kg_m3"]
        return pd.DataFrame(rows, columns=columns)

    def planned_case(self) -> dict[str, Any] | None:
        """The tables of `to_case`, as planned.toml has them. Their paths start from `folder`."""
        if self.chosen is None:
            return None
        return planned_tables(self.tables, self.field, self.chosen.rates)

    def values(self) -> dict[str, Any]:
        return self.fronts[0].values() | {
            "candidates": self.candidates.to_dict("records"),
            "sweep": [{"guard_level_m": front.level} | front.values() for front in self.fronts[1:]],
            "accuracy": self.accuracy.to_dict() if self.accuracy else None,
        }

    def files(self) -> Files:
        fronts = [front.frame().assign(guard_level_m=front.level) for front in self.fronts]
        return {
            "front.csv": pd.concat(fronts).set_index("total_m3_d"),
            "wells.csv": self.wells.set_index("total_m3_d"),
            "candidates.csv": self.candidates.set_index("name"),
        }

    @checked
    def files_in(self, folder: Path) -> Files:
        """What is saved beside the report, with the chosen plan as planned.toml.

        Parameters
        ----------
        folder : Path
            Where the files are to be saved.
        """
        tables = self.planned_case()
        if tables is None:
            return self.files()
        return self.files() | case_files("planned.toml", tables, self.folder, folder)
