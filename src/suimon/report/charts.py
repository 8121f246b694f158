"""Charts as the figures of plotly.js."""

import base64
import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.view import Chart, Map, Panel, Trace

MOST_POINTS = 24_000
_REPORT_POINTS = 270_000  # at 16 bytes each, these and plotly.js stay under 10 MB
_GAP = 0.04
_LAYOUT = {
    "margin": {"l": 55, "r": 10, "t": 30, "b": 30},
    "font": {"family": "system-ui, sans-serif", "size": 12},
    "legend": {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"},
}
_HALO = {"textfont": {"color": "#000", "shadow": "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff"}}
_LOG = {"type": "log", "exponentformat": "power"}
_SHORT_LOG = {"type": "log", "dtick": "D2", "tickformat": ",~g", "minorloglabels": "complete"}
_AXIS = {"gridcolor": "#e8ebee", "zeroline": False, "automargin": True}


def points_per_series(charts: Iterable[Chart], maps: Iterable[Map] = ()) -> int:
    """How many points each series may keep. Short ones leave their share of the report to the long ones."""
    traces = [trace for chart in charts for panel in chart.panels for trace in panel.traces]
    lengths = sorted(
        len(values) for trace in traces for values in (trace.y, trace.upper) if values is not None
    )
    room = max(
        _REPORT_POINTS - sum(np.size(field.frames) for field in maps) // 2, _REPORT_POINTS // 10
    )
    for done, length in enumerate(lengths):
        if (share := room // (len(lengths) - done)) < min(length, MOST_POINTS):
            return max(share, 2)
        room -= min(length, MOST_POINTS)
    return MOST_POINTS


def _log_axis(chart: Chart) -> dict[str, str]:
    """Plain numbers at 1, 2 and 5 over a few decades, where plotly would write bare digits. Else powers of ten."""
    x = np.concatenate(
        [np.asarray(trace.x, float) for panel in chart.panels for trace in panel.traces]
    )
    x = x[x > 0]
    return _SHORT_LOG if x.size and 5 < x.max() / x.min() < 1e4 else _LOG


def figure(chart: Chart, most: int = MOST_POINTS) -> dict[str, Any]:
    """The data and layout of a chart, and a remark if it had to be thinned."""
    total = sum(panel.height for panel in chart.panels)
    first = chart.panels[0].traces[0].x
    x_axis = _AXIS | {
        "title": {"text": _text(chart.x_label)},
        "anchor": f"y{len(chart.panels)}".removesuffix("1"),
    }
    layout: dict[str, Any] = _LAYOUT | {
        "height": round(110 + 280 * total),
        "hovermode": "x unified",
        "barmode": "relative",
        "xaxis": x_axis
        | ({"type": "date"} if isinstance(first, pd.DatetimeIndex) else {})
        | (_log_axis(chart) if chart.log_x else {}),
        "shapes": [],
    }
    data, top = [], 1.0
    for number, panel in enumerate(chart.panels, 1):
        axis = "" if number == 1 else str(number)
        bottom = max(top - panel.height / total, 0)
        layout[f"yaxis{axis}"] = _AXIS | {
            "title": {"text": _text(panel.y_label)},
            "domain": [bottom, top - (_GAP if number > 1 else 0)],
            "type": "log" if panel.log else "linear",
            "autorange": "reversed" if panel.downward else True,
            "minorloglabels": "complete",
            "exponentformat": "power" if panel.log else "none",
            "hoverformat": ".4~g",
        }
        data += [
            trace | {"yaxis": f"y{axis}"}
            for trace in _traces(panel, most, chart.panels[: number - 1])
        ]
        top = bottom
    for number, span in enumerate(chart.spans):
        label = {"text": _text(span.name), "textposition": "top left", "font": {"color": "#55606b"}}
        shade = {
            "fillcolor": _faint("#e69f00" if number % 2 else "#0072b2", 0.05),
            "line": {"width": 0},
        }
        place = {
            "x0": str(span.start),
            "x1": str(span.end),
            "yref": f"y{axis} domain",
            "y0": 0,
            "y1": 1,
        }
        layout["shapes"].append({"type": "rect", "label": label} | shade | place)
    longest = max(len(trace.y) for panel in chart.panels for trace in panel.traces)
    remark = ""
    if longest > most:
        remark = f"Of every {_group(longest, most):,} steps the lowest and the highest are drawn; the CSV file has all."
    return {"data": data, "layout": layout, "remark": remark}


def map_figure(field: Map) -> dict[str, Any]:
    """A contour trace for each frame, of which the slider shows one."""
    low, high, step = field.levels()
    shown, data, owners = field.first % len(field.names), [], []
    for number, frame in enumerate(field.frames):
        z = _packed(np.asarray(frame), "f4") | {"shape": f"{len(field.y)},{len(field.x)}"}
        grid = {
            "x": _packed(np.asarray(field.x), "f8"),
            "y": _packed(np.asarray(field.y), "f8"),
            "z": z,
        }
        look = {
            "colorscale": "YlGnBu",
            "reversescale": True,
            "line": {"width": 0.5, "color": "#55606b"},
        }
        bar = {"title": {"text": _text(field.labels[2]), "side": "right"}, "thickness": 12}
        contours = {"start": low, "end": high, "size": step}
        data.append(
            {"type": "contour", "contours": contours, "colorbar": bar, "name": "", **grid, **look}
        )
        owners.append(number)
    for owner, traces in [*enumerate(field.moving), (-1, field.overlays)]:
        for trace, drawn in zip(traces, _traces(Panel("", traces), 10**9), strict=True):
            labels = {
                "mode": "markers+text",
                "text": list(map(_text, trace.texts)),
                "textposition": "top center",
            }
            data.append(drawn | (labels | _HALO if trace.texts else {}) | {"cliponaxis": False})
            owners.append(owner)
    for drawn, owner in zip(data, owners, strict=True):
        drawn["visible"] = owner in (shown, -1)
    axis = _AXIS | {"showgrid": False, "constrain": "domain", "exponentformat": "none"}
    shape = np.ptp(field.y) / np.ptp(field.x) if field.to_scale else 0.4
    layout: dict[str, Any] = _LAYOUT | {
        "height": round(130 + 70 * (len(field.names) > 1) + np.clip(780 * shape, 160, 480)),
        "xaxis": axis | {"title": {"text": _text(field.labels[0])}},
        "yaxis": axis
        | {"title": {"text": _text(field.labels[1])}}
        | ({"scaleanchor": "x"} if field.to_scale else {}),
    }
    if len(field.names) > 1:
        steps = [
            {
                "label": _text(name),
                "method": "restyle",
                "args": ["visible", [each in (number, -1) for each in owners]],
            }
            for number, name in enumerate(field.names)
        ]
        layout["sliders"] = [{"active": shown, "steps": steps, "pad": {"t": 45}}]
    return {"data": data, "layout": layout, "remark": ""}


def _text(label: str) -> str:
    """plotly reads tags in its labels."""
    return escape(label, quote=False)


def _faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _group(length: int, most: int) -> int:
    return math.ceil(length / (most // 2))


def _kept(low: Floats, high: Floats, most: int) -> Array:
    """The positions to draw: all, or in each group the lowest of `low` and the highest of `high`."""
    if low.size <= most:
        return np.arange(low.size)
    group = _group(low.size, most)
    ends = []
    for values in (low, -high):
        rows = np.pad(values, (0, -low.size % group), "edge").reshape(-1, group)
        ends.append(
            np.where(np.isnan(rows), np.inf, rows).argmin(axis=1) + group * np.arange(len(rows))
        )
    return np.unique(np.minimum(ends, low.size - 1))


def _edges(trace: Trace, panel: Panel) -> tuple[Floats, Floats]:
    """The lower and upper outline of a trace. The members of a stack share one, and so keep the same positions."""
    if not trace.style.startswith("stacked"):
        return np.asarray(trace.y, float), np.asarray(
            trace.y if trace.upper is None else trace.upper, float
        )
    stack = [np.asarray(other.y, float) for other in panel.traces if other.style == trace.style]
    above = sum((np.maximum(y, 0) for y in stack), np.zeros(1))
    below = sum((np.minimum(y, 0) for y in stack), np.zeros(1))
    return (below if (below < 0).any() else above), above


def _packed(values: Array, kind: str) -> dict[str, str]:
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _points(trace: Trace, values: Any, kept: Array) -> dict[str, Any]:
    y = {"y": _packed(np.asarray(values, float)[kept], "f4")}
    if isinstance(trace.x, pd.DatetimeIndex):
        times = trace.x[kept].tz_localize(None)
        milliseconds = times.to_numpy("datetime64[ms]").astype(np.int64)
        if (steps := np.unique(np.diff(milliseconds))).size == 1:
            return y | {"x0": str(times[0]), "dx": int(steps[0])}
        return y | {"x": _packed(milliseconds, "f8")}
    x = np.asarray(trace.x)[kept]
    return y | {
        "x": _packed(x, "f8") if x.dtype.kind in "fiu" else [_text(str(label)) for label in x]
    }


def _traces(panel: Panel, most: int, above: Sequence[Panel] = ()) -> list[dict[str, Any]]:
    drawn: list[dict[str, Any]] = []
    for trace, colour in zip(panel.traces, panel.colours(above), strict=True):
        kept = _kept(*_edges(trace, panel), most)
        common = {
            "name": _text(trace.name),
            "showlegend": bool(trace.name),
            **_points(trace, trace.y, kept),
        }
        line = common | {"mode": "lines", "line": {"color": colour, "width": 1.2}}
        bare = line | {"line": {"color": colour, "width": 0}}
        if trace.style == "band":
            drawn.append(bare | {"showlegend": False, "legendgroup": common["name"]})
            upper = _points(trace, trace.upper, kept) | {
                "fill": "tonexty",
                "fillcolor": _faint(colour, 0.22),
            }
            drawn.append(bare | upper | {"legendgroup": common["name"]})
        elif trace.style == "stacked-area":
            drawn.append(bare | {"stackgroup": "stack", "fillcolor": colour})
        elif trace.style == "bars" and kept.size > 400:
            # Thousands of bars are slow to draw and thinner than a pixel, so they become one stepped shape.
            stepped = {"color": colour, "width": 0.6, "shape": "hvh"}
            drawn.append(line | {"line": stepped, "fill": "tozeroy", "fillcolor": colour})
        elif trace.style in ("bars", "stacked-bars"):
            drawn.append(common | {"type": "bar", "marker": {"color": colour}})
        elif trace.style == "points":
            drawn.append(common | {"mode": "markers", "marker": {"color": colour, "size": 7}})
        else:
            drawn.append(line)
    return drawn
