"""The words, tables and chart of a water balance."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from suimon.core.messages import Message, Term
from suimon.core.view import Chart, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.weather.result import WaterBalance

_MOST_MONTHS_IN_SUMMARY = 24


def title(balance: "WaterBalance") -> str:
    return Message("Water balance: {name}", name=balance.record)


def headline(balance: "WaterBalance") -> str:
    months = balance.months
    surplus = months["surplus_mm"][months["complete"]].dropna()
    if surplus.empty:
        return Message("The record has no whole month without a gap.")
    return Message(
        "Over the {months:,} whole months without gaps, {total:,.1f} mm is left for storage and "
        "groundwater outflow. {deficits:,} months draw on storage; the lowest is {month}, at "
        "{lowest:,.1f} mm.",
        months=len(surplus),
        total=surplus.sum(),
        deficits=(surplus < 0).sum(),
        month=surplus.idxmin(),
        lowest=surplus.min(),
    )


def summary(balance: "WaterBalance") -> list[Table]:
    if len(balance.months) > _MOST_MONTHS_IN_SUMMARY:
        return [_by_year(balance)]
    return [_by_month(balance), _by_year(balance)]


def contents(balance: "WaterBalance") -> list[View]:
    return [_by_year(balance), _chart(balance), _by_month(balance)]


def _by_month(balance: "WaterBalance") -> Table:
    return _table(Message("By month"), balance.months)


def _by_year(balance: "WaterBalance") -> Table:
    return _table(Message("By year"), balance.years)


def _table(title: str, periods: pd.DataFrame) -> Table:
    names = [
        name if is_complete else Message("{period} (part)", period=name)
        for name, is_complete in periods["complete"].items()
    ]
    columns: dict[str, Any] = {Message("period"): names}
    for column in periods.columns.drop("complete"):
        heading = Message("{term} mm", term=_term(column))
        columns[heading] = periods[column].round(1)
    caption = Message("The surplus goes into storage or leaves as groundwater.")
    return Table.of_columns(title, columns, caption)


def _chart(balance: "WaterBalance") -> Chart:
    """Gains are drawn upward, and losses downward."""
    months = balance.months
    times = pd.DatetimeIndex(months.index)
    terms = []
    for column in months.columns.drop(["surplus_mm", "complete"]):
        depths = months[column].to_numpy()
        if column not in balance.gains:
            depths = -depths
        terms.append(Trace(_term(column), times, depths, style="stacked-bars"))
    surplus = Trace(
        name=_term("surplus_mm"),
        x=times,
        y=months["surplus_mm"].to_numpy(),
        style="stacked-bars",  # so that its bars are as wide as those above
        colour="muted",
    )
    return Chart(
        title=Message("Monthly balance"),
        x_label="",
        panels=(
            Panel(Message("In and out (mm)"), tuple(terms)),
            Panel(Message("Surplus (mm)"), (surplus,), height=0.6),
        ),
        caption=Message("Snow, soil or groundwater is drawn on where the surplus is below zero."),
    )


def _term(column: str) -> Term:
    return Term(column.removesuffix("_mm"))
