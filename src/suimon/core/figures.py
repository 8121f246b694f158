"""Charts drawn with matplotlib, for papers."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from suimon.core.view import Chart, Map, Panel


def _draw_map(field: Map) -> Figure:
    figure, axis = plt.subplots(figsize=(9, 6), layout="constrained")
    low, high, step = field.levels()
    levels = np.arange(low, high + step / 2, step)
    shades = axis.contourf(
        field.x, field.y, field.frames[field.first], levels, cmap="YlGnBu", extend="both"
    )
    figure.colorbar(shades, label=field.labels[2])
    _draw_panel(
        Panel(
            field.labels[1], field.overlays + (field.moving[field.first] if field.moving else ())
        ),
        axis,
    )
    axis.set_xlabel(field.labels[0], parse_math=False)
    axis.set_aspect("equal" if field.to_scale else "auto")
    figure.suptitle(f"{field.title} {field.names[field.first]}", parse_math=False)
    return figure


def draw(chart: Chart | Map) -> Figure:
    if isinstance(chart, Map):
        return _draw_map(chart)
    heights = [panel.height for panel in chart.panels]
    size = (9, 1 + 3 * sum(heights))
    figure, axes = plt.subplots(
        len(heights),
        sharex=True,
        squeeze=False,
        height_ratios=heights,
        figsize=size,
        layout="constrained",
    )
    for number, panel in enumerate(chart.panels):
        _draw_panel(panel, axes[number, 0], chart.panels[:number])
    lowest = axes[-1, 0]
    along_top = lowest.get_xaxis_transform()
    for span in chart.spans:
        lowest.axvline(span.start, color="grey", linestyle=":")
        lowest.text(
            span.start, 0.98, f" {span.name}", va="top", transform=along_top, parse_math=False
        )
    if chart.log_x:
        lowest.set_xscale("log", nonpositive="mask")
    lowest.set_xlabel(chart.x_label, parse_math=False)
    figure.suptitle(chart.title, parse_math=False)
    if any(trace.name for panel in chart.panels for trace in panel.traces):
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _bar_width(x: Any) -> float:
    """Most of the smallest spacing. matplotlib counts times in days, and sets labels one apart."""
    places = np.asarray(date2num(x) if isinstance(x, pd.DatetimeIndex) else x)  # type: ignore[no-untyped-call]
    return 0.8 * (
        float(np.diff(np.sort(places)).min())
        if places.size > 1 and places.dtype.kind in "fiu"
        else 1
    )


def _draw_panel(panel: Panel, axis: Axes, earlier: tuple[Panel, ...] = ()) -> None:
    above = below = np.zeros(1)
    for trace, colour in zip(panel.traces, panel.colours(earlier), strict=True):
        x, y, label = trace.x, np.asarray(trace.y, float), trace.name.replace("$", r"\$")
        if trace.style == "band":
            axis.fill_between(x, y, trace.upper, color=colour, alpha=0.22, linewidth=0, label=label)
        elif trace.style == "stacked-area":
            axis.fill_between(x, above, above + y, color=colour, linewidth=0, label=label)
            above = above + y
        elif trace.style == "stacked-bars":
            axis.bar(
                x, y, _bar_width(x), bottom=np.where(y < 0, below, above), color=colour, label=label
            )
            above, below = above + np.maximum(y, 0), below + np.minimum(y, 0)
        elif trace.style == "bars":
            axis.fill_between(x, y, step="mid", color=colour, linewidth=0.4, label=label)
        else:
            axis.plot(
                x,
                y,
                "o" if trace.style == "points" else "-",
                color=colour,
                linewidth=0.9,
                label=label,
            )
    axis.set_ylabel(panel.y_label, parse_math=False)
    if panel.log:
        axis.set_yscale("log", nonpositive="mask")
    if panel.downward:
        axis.invert_yaxis()
