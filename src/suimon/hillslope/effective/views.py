"""The words, tables and charts of effective rain."""

from typing import TYPE_CHECKING, Any

from suimon.core.messages import Message, Term
from suimon.core.view import Chart, Panel, Style, Table, Trace, View

if TYPE_CHECKING:
    from suimon.hillslope.effective.result import EffectiveRain

_MOST_BARS = 600


def _label(method: str) -> str:
    """A model's name is the user's own, but the entropy method's is translated."""
    return Term(method) if method == "entropy" else method


def title(result: "EffectiveRain") -> Message:
    return Message("Effective rain: {record}", record=result.record)


def headline(result: "EffectiveRain") -> Message:
    method = result.effective.columns[0]
    return Message(
        "Of {rain:,.1f} mm of rain, {effective:,.1f} mm become flow, by {method}.",
        rain=result.rain.sum(),
        effective=result.effective[method].sum(),
        method=_label(method),
    )


def summary(result: "EffectiveRain") -> list[Table]:
    totals = result.effective.sum()
    columns: dict[str, Any] = {
        Message("method"): [_label(method) for method in totals.index],
        Message("effective (mm)"): totals,
        Message("loss (mm)"): result.rain.sum() - totals,
    }
    return [Table.of_columns(Message("Totals"), columns)]


def contents(result: "EffectiveRain") -> list[View]:
    splits = [_split(result, method) for method in result.effective.columns]
    return [*splits, _running_totals(result), *summary(result)]


def _split(result: "EffectiveRain", method: str) -> Chart:
    """Each step's rain, as its effective and its lost part."""
    times = result.rain.index
    effective = result.effective[method]
    style: Style = "stacked-bars" if len(times) < _MOST_BARS else "stacked-area"
    parts = (
        Trace(Term("effective"), times, effective, style, colour="rain"),
        Trace(Term("lost"), times, result.rain - effective, style, colour="muted"),
    )
    panel = Panel(Message("Rain (mm a step)"), parts, height=0.7)
    return Chart(Message("By {method}", method=_label(method)), "", (panel,))


def _running_totals(result: "EffectiveRain") -> Chart:
    times = result.rain.index
    lines = [Trace(Term("rain"), times, result.rain.cumsum(), colour="muted")]
    for method in result.effective.columns:
        lines.append(Trace(_label(method), times, result.effective[method].cumsum()))
    panel = Panel(Message("Total (mm)"), tuple(lines))
    return Chart(Message("Running totals"), "", (panel,))
