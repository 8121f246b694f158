"""The words, tables, maps and charts of a coastal run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from suimon.coast.case import Case
from suimon.coast.checks import AS_GIVEN
from suimon.coast.gauges import SHARES, toe_column, well_column
from suimon.coast.grid import resampled_at
from suimon.coast.section import well_account
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.messages import Message, listing, sentences
from suimon.core.view import Chart, Map, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.coast.result import Intrusion

_MOST_DRAWN_COLUMNS = 160
_MOST_DRAWN_ROWS = 70

# Arrows are drawn as if the map were so many times as wide as it is high. Their shape is a shaft
# and two barbs, as complex numbers with NaN where the pen lifts.
_MAP_ASPECT = 2.5
_ARROW = np.array([-0.5, 0.5, 0.2 + 0.15j, np.nan, 0.5, 0.2 - 0.15j, np.nan])
_LONGEST_ARROW = 0.09  # as a share of the map's height
_ARROW_COLUMNS = np.linspace(0.04, 0.96, 18)
_ARROW_ROWS = np.linspace(0.04, 0.96, 8)


def title(result: "Intrusion") -> str:
    return Message("Seawater intrusion: {name}", name=result.name)


def headline(result: "Intrusion") -> str:
    return sentences(_toe_sentence(result), *_well_sentences(result))


def _toe_sentence(result: "Intrusion") -> str:
    toe = result.toe_m[50]
    days = result.series.index[-1]
    is_steady = not result.case.run.duration
    if is_steady and math.isnan(toe):
        return Message("In the steady state, half-strength sea water does not reach the base.")
    if is_steady:
        return Message(
            "In the steady state, half-strength sea water meets the base {toe:,.4g} m from the "
            "sea.",
            toe=toe,
        )
    if math.isnan(toe):
        return Message(
            "After {days:,.6g} days, half-strength sea water does not reach the base.", days=days
        )
    return Message(
        "After {days:,.6g} days, half-strength sea water meets the base {toe:,.4g} m from the sea.",
        days=days,
        toe=toe,
    )


def _well_sentences(result: "Intrusion") -> list[str]:
    """What the headline says of the saltiest well, if there is any well."""
    peaks = {name: well.highest_kg_m3 for name, well in result.wells.items()}
    if not peaks:
        return []
    limit = result.case.run.salinity_limit
    salted = [name for name, peak in peaks.items() if peak > limit]
    if not salted:
        return [Message("No well passes the limit of {limit:g} kg/m³.", limit=limit)]
    saltiest = max(salted, key=peaks.__getitem__)
    worst = Message(
        "The well '{name}' reaches {salinity:.3g} kg/m³, over the limit of {limit:g} kg/m³.",
        name=saltiest,
        salinity=peaks[saltiest],
        limit=limit,
    )
    if len(salted) == 1:
        return [worst]
    return [worst, Message("In all, {count} wells pass it.", count=len(salted))]


def _all_runs(result: "Intrusion") -> dict[str, "Intrusion"]:
    return {AS_GIVEN: result, **result.scenarios}


def summary(result: "Intrusion") -> list[Table]:
    return [_toe_table(result), *_well_tables(result)]


def _toe_table(result: "Intrusion") -> Table:
    headings = [Message("case"), *(f"{share} % (m)" for share in SHARES)]
    rows = [[name, *run.toe_m.values()] for name, run in _all_runs(result).items()]
    caption = Message("From the sea, along the base, at the end.")
    return Table.of_rows(Message("Toes"), headings, rows, caption)


def _well_tables(result: "Intrusion") -> list[Table]:
    rows = []
    for name, run in _all_runs(result).items():
        for well, figures in run.wells.items():
            numbers = [math.nan if figure is None else figure for figure in figures]
            rows.append([name, well, *numbers])
    if not rows:
        return []
    headings = [
        Message("case"),
        Message("well"),
        Message("end (kg/m³)"),
        Message("highest (kg/m³)"),
        Message("over the limit on day"),
        Message("recovered on day"),
    ]
    caption = Message("The limit is {limit:g} kg/m³.", limit=result.case.run.salinity_limit)
    return [Table.of_rows(Message("Wells"), headings, rows, caption)]


def contents(result: "Intrusion") -> list[View]:
    views: list[View] = [*summary(result)]
    every_frame = range(result.frames_d.size)
    views.append(_map(result, Message("Isochlors and flow"), every_frame))
    for name, scenario in result.scenarios.items():
        views.append(_map(scenario, name, [_saltiest_frame(scenario)]))
    timed = {name: run for name, run in _all_runs(result).items() if run.case.run.duration}
    if timed:
        views.append(_toe_chart(timed))
        views += _well_charts(timed, result.case.run.salinity_limit)
    return [
        *views,
        result.accuracy.table(),
        _with_well_labels(result.balance, result.case).table(),
        _with_well_labels(result.salt_balance, result.case).table(Message("Salt balance")),
    ]


def _with_well_labels(balance: Balance, case: Case) -> Balance:
    labels = {well_account(well): Message("well {name}", name=well.name) for well in case.well}

    def labelled(terms: Mapping[str, float]) -> dict[str, float]:
        return {labels.get(name, name): amount for name, amount in terms.items()}

    return replace(balance, inflows=labelled(balance.inflows), outflows=labelled(balance.outflows))


def _toe_chart(runs: Mapping[str, "Intrusion"]) -> Chart:
    traces = []
    for name, run in runs.items():
        toes = run.series[toe_column(50)]
        traces.append(Trace(listing([name, "50 %"]), toes.index, toes))
    panel = Panel(Message("From the sea (m)"), tuple(traces))
    return Chart(Message("The toe"), Message("Time (d)"), (panel,))


def _well_charts(runs: Mapping[str, "Intrusion"], limit: float) -> list[Chart]:
    traces = []
    for name, run in runs.items():
        for well in run.case.well:
            salinity = run.series[well_column(well)]
            traces.append(Trace(listing([name, well.name]), salinity.index, salinity))
    if not traces:
        return []
    days = traces[0].x
    ends = [days[0], days[-1]]
    traces.append(Trace(Message("salinity limit"), ends, [limit, limit], colour="muted"))
    panel = Panel(Message("Salinity (kg/m³)"), tuple(traces))
    return [Chart(Message("Salinity of the wells"), Message("Time (d)"), (panel,))]


def _saltiest_frame(result: "Intrusion") -> int:
    salt = np.gradient(result.x_m) @ result.salinity @ np.gradient(result.z_m)
    return int(salt.argmax())


def _map(result: "Intrusion", name: str, frames: Sequence[int]) -> Map:
    """The salinity and the flow in these frames. The saltiest is shown first."""
    case = result.case
    x = _drawn_places(result.x_m, case.section.length, _MOST_DRAWN_COLUMNS)
    z = _drawn_places(result.z_m, case.height, _MOST_DRAWN_ROWS)
    fields = []
    days = []
    arrows = []
    for frame in frames:
        field = resampled_at(result.salinity[frame], (result.x_m, result.z_m), (x, z))
        fields.append(field.T)
        days.append(f"{result.frames_d[frame]:,.4g} d" if case.run.duration else "")
        arrows.append((_arrows(result, frame),))
    return Map(
        title=name,
        labels=(Message("From the land (m)"), Message("Height (m)"), Message("Salinity (kg/m³)")),
        x=x,
        y=z,
        frames=np.array(fields),
        names=tuple(days),
        overlays=_wells_and_walls(case),
        moving=tuple(arrows),
        to_scale=False,
        first=int(np.sum(fields, axis=(1, 2)).argmax()),
    )


def _drawn_places(middles: Floats, end: float, most: int) -> Floats:
    """At most about so many places, which keep the grading of the cells and reach both ends."""
    stride = 1 + middles.size // most
    return np.concatenate([[0], middles[::stride], [end]])


def _wells_and_walls(case: Case) -> tuple[Trace, ...]:
    traces = []
    for well in case.well:
        traces.append(Trace(well.name, [well.at, well.at], list(well.screen), colour="simulated"))
    for wall in case.wall:
        heights = [wall.bottom, wall.top or case.height]
        traces.append(Trace(Message("cutoff wall"), [wall.at, wall.at], heights, colour="observed"))
    return tuple(traces)


def _nearest_indices(places: Floats, wanted: Floats) -> Array:
    distances = np.abs(places[:, None] - wanted)
    return np.unique(distances.argmin(axis=0))


def _arrows(result: "Intrusion", frame: int) -> Trace:
    """Arrows along the flow, whose length goes as the root of the speed."""
    length = result.case.section.length
    height = result.case.height
    columns = _nearest_indices(result.x_m, _ARROW_COLUMNS * length)
    rows = _nearest_indices(result.z_m, _ARROW_ROWS * height)
    i, k = np.reshape(np.meshgrid(columns, rows), (2, -1))

    x_scale = length / _MAP_ASPECT
    seaward, upward = result.velocities[frame]
    velocity = seaward[i, k] / x_scale + 1j * upward[i, k] / height
    fastest = np.abs(velocity).max()
    speed = np.maximum(np.abs(velocity), 1e-9 * fastest + 1e-300)
    arrow = velocity * _LONGEST_ARROW / np.sqrt(speed * fastest + 1e-300)
    path = arrow[:, None] * _ARROW
    x = result.x_m[i, None] + path.real * x_scale
    z = result.z_m[k, None] + path.imag * height
    return Trace(Message("direction of flow"), x.ravel(), z.ravel(), colour="muted")
