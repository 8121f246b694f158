"""What a result shows, described apart from any way of drawing it.

The report draws these with plotly, `Result.plot` with matplotlib, and the command line prints the tables.
"""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

Style = Literal["line", "dashed", "points", "bars", "stacked-bars", "stacked-area", "band"]
Colour = Literal["observed", "simulated", "rain", "muted"]


@dataclass(frozen=True)
class Table:
    """A titled table. Its index is not shown, and NaN or None is an empty cell."""

    title: str
    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Trace:
    """One series: `x` holds numbers, times or labels, and NaN in `y` is a gap.

    A band lies between `y` and `upper`. Without a colour, a trace takes the next one of the palette.
    """

    name: str
    x: Any
    y: Any
    style: Style = "line"
    colour: Colour | None = None
    upper: Any = None


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `height` is relative to the chart's other panels; `downward` hangs it, as for rain."""

    y_label: str
    traces: tuple[Trace, ...]
    log: bool = False
    downward: bool = False
    height: float = 1.0


@dataclass(frozen=True)
class Span:
    """A named stretch of the x axis, such as the validation period."""

    name: str
    start: Any
    end: Any


@dataclass(frozen=True)
class Chart:
    """Panels stacked over one x axis."""

    title: str
    x_label: str
    panels: tuple[Panel, ...]
    caption: str = ""
    log_x: bool = False
    spans: tuple[Span, ...] = ()
