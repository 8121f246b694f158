"""The words, tables and charts of the theory's answer."""

from typing import TYPE_CHECKING

import pandas as pd

from suimon.core.messages import Message, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.pond.theory.result import Theory

_LINE_NAMES = {
    "storage": Message("equi-risk line"),
    "shortcut_fitted": Message("shortcut fitted"),
    "shortcut_by_formula": Message("shortcut by formula"),
}


def title(result: "Theory") -> str:
    return Message("Equi-risk theory, p = {exponent:g}", exponent=result.floods.exponent)


def headline(result: "Theory") -> str:
    risk = f"{result.risk:.4g}"
    if result.error:
        risk += f" ± {result.error:.2g}"
    outcome = Message(
        "With a release of {release} and a storage of {storage}, a flood fails with a chance of "
        "{risk}.",
        release=_flow(result, result.release),
        storage=_volume(result, result.storage),
        risk=risk,
    )
    with_lag = result.storage_with_lag
    if not with_lag:
        return outcome
    lagged = Message("With the lag, it holds {volume} in all.", volume=_volume(result, with_lag))
    return sentences(outcome, lagged)


def _flow(result: "Theory", in_means: float) -> str:
    """A flow with its unit."""
    if result.means is None:
        return Message("{flow:.4g} mean peaks", flow=in_means)
    peak, _ = result.means
    return f"{in_means * peak:.4g} m³/s"


def _volume(result: "Theory", in_means: float) -> str:
    """A volume with its unit."""
    if result.means is None:
        return Message("{volume:,.5g} (mean peak × mean duration)", volume=in_means)
    peak, duration = result.means
    return f"{in_means * peak * duration:,.5g} m³"


def summary(result: "Theory") -> list[Table]:
    headings = [Message("s of the shortcut"), Message("value")]
    rows = [
        (Message("fitted to this line"), result.s),
        (Message("by equation 25"), result.s_formula),
    ]
    return [Table.of_rows(Message("The shortcut"), headings, rows)]


def contents(result: "Theory") -> list[View]:
    views: list[View] = [_line_chart(result)]
    flood = result.critical_flood()
    if flood is not None:
        views.append(_flood_chart(flood, has_lag=bool(result.lag)))
    return [*views, *summary(result)]


def _line_chart(result: "Theory") -> Chart:
    line = result.line
    lines = [Trace(name, line.index, line[key]) for key, name in _LINE_NAMES.items()]
    pond = Trace(
        Message("this pond"),
        [result.release],
        [result.storage],
        style="points",
        colour="simulated",
    )
    panel = Panel(Message("Storage (mean peak × mean duration)"), (*lines, pond))
    return Chart(Message("The equi-risk line"), Message("Release (mean peaks)"), (panel,))


def _flood_chart(flood: pd.DataFrame, has_lag: bool) -> Chart:
    times = flood.index
    flows = (
        Trace(Message("inflow"), times, flood["inflow"]),
        Trace(Message("outflow"), times, flood["release"]),
    )
    volumes = [Trace(Message("stored"), times, flood["stored"])]
    if has_lag:
        volumes.append(Trace(Message("stored, with the lag"), times, flood["held"]))
    return Chart(
        title=Message("A flood that just fills the pond"),
        x_label=Message("Time (mean durations)"),
        panels=(
            Panel(Message("Flow (mean peaks)"), flows),
            Panel(Message("Volume (mean peak × mean duration)"), tuple(volumes)),
        ),
    )
