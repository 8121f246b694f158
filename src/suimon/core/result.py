"""What every result can do."""

import copy
import datetime
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from suimon import __version__
from suimon.core.arguments import checked
from suimon.core.errors import InputError, unknown
from suimon.core.messages import current_voice, is_warning, say
from suimon.core.spelling import readable
from suimon.core.view import Table, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Files = dict[str, pd.DataFrame | str | bytes]


class Result(ABC):
    """The outcome of one job, which cannot be changed.

    A subclass is a frozen dataclass of numbers with a `notes` field. Its subject's `views` module
    makes its tables and charts.
    """

    notes: tuple[str, ...]
    provenance: Mapping[str, Any] = MappingProxyType({"version": __version__})
    """The version, and from a job also its settings, its seed and the hashes of its inputs."""
    sources: frozenset[str] = frozenset()
    """The files that the job read, or that its case names."""

    _views: Any
    """The module whose functions title, headline, summary and contents take this result."""

    @property
    def title(self) -> str:
        """The heading of the report."""
        title: str = self._views.title(self)
        return title

    @property
    def headline(self) -> str:
        """The outcome, in a sentence or two of plain words."""
        headline: str = self._views.headline(self)
        return headline

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes which say that the result may be wrong, and what to check."""
        return tuple(filter(is_warning, self.notes))

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The result's JSON keys, but for `notes`, still with NumPy's numbers and timestamps."""

    def summary(self) -> Sequence[Table]:
        """The short tables that a terminal or a notebook shows."""
        return list(self._views.summary(self))

    def contents(self) -> Sequence[View]:
        """The body of the report, in order."""
        return list(self._views.contents(self))

    def files(self) -> Files:
        """What is saved beside the report, by file name. A frame becomes CSV, with its index."""
        return {}

    def files_in(self, folder: Path) -> Files:
        """The same as `files`, for a result whose files name others by their paths.

        Parameters
        ----------
        folder : Path
            Where they will be saved.
        """
        return self.files()

    def with_notes(self, notes: Sequence[str]) -> Self:
        """The same result with further notes.

        Parameters
        ----------
        notes : list of str
            Whole sentences.
        """
        if not notes:
            return self
        noted = copy.copy(self)
        object.__setattr__(noted, "notes", (*self.notes, *notes))
        return noted

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data. Keys end in their unit, and a missing number is None."""
        values = self.values() | {"notes": self.notes, "warnings": self.warnings}
        return {key: _plain(value) for key, value in values.items()}

    def to_json(self, ensure_ascii: bool = False) -> str:
        """What ``--json`` prints and result.json holds: `to_dict` and the provenance.

        Parameters
        ----------
        ensure_ascii : bool, default False
            Whether other letters are written as escapes.
        """
        whole = self.to_dict() | {"provenance": _plain(self.provenance)}
        return json.dumps(whole, indent=2, ensure_ascii=ensure_ascii)

    @property
    def chart_titles(self) -> list[str]:
        """The titles that `plot` takes."""
        return [view.title for view in self.contents() if not isinstance(view, Table)]

    @checked
    def plot(self, title: str | None = None) -> "Figure":
        """Draw one of the report's charts with matplotlib.

        Parameters
        ----------
        title : str, optional
            One of `chart_titles`, in any case. Left out, it is the first.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``, or show it with ``matplotlib.pyplot.show()``.
        """
        from suimon.core.figures import draw

        charts = [view for view in self.contents() if not isinstance(view, Table)]
        if not charts:
            raise InputError("This result has no chart. Its tables are in summary().")
        if title is None:
            return draw(charts[0])
        by_title = {chart.title.lower(): chart for chart in charts}
        if title.lower() not in by_title:
            raise InputError(unknown("chart", title.lower(), by_title))
        return draw(by_title[title.lower()])

    def __str__(self) -> str:
        return readable(f"{self.title}. {self.headline}")

    def __repr__(self) -> str:
        return f"<{self}>"

    def _repr_html_(self) -> str:
        parts = [f"<h4>{escape(self.title)}</h4>", f"<p>{escape(self.headline)}</p>"]
        for table in self.summary():
            cells = pd.DataFrame(table.rows, columns=table.frame.columns)
            parts.append(cells.to_html(index=False))
        notes = "".join(map(_html_item, self.notes))
        return "".join([*parts, f"<ul>{notes}</ul>"])


def _html_item(note: str) -> str:
    if is_warning(note):
        return f"<li><strong>{escape(note)}</strong></li>"
    return f"<li>{escape(note)}</li>"


def _plain(value: Any) -> Any:
    """A value for JSON. Messages are in English, and name options for the present caller."""
    if isinstance(value, str):
        return readable(say(value, current_voice().in_english()))
    if isinstance(value, Mapping):
        return {readable(str(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
