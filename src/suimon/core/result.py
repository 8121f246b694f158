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
from suimon.core.errors import InputError, unknown
from suimon.core.messages import current_voice, say
from suimon.core.spelling import readable
from suimon.core.view import Table, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Files = dict[str, pd.DataFrame | str | bytes]


class Result(ABC):
    """The immutable outcome of one job. Subclasses are frozen dataclasses with a `notes` field."""

    notes: tuple[str, ...]
    provenance: Mapping[str, Any] = MappingProxyType({"version": __version__})
    """The version, and from a job also its settings, its seed and the hashes of its inputs."""
    sources: frozenset[str] = frozenset()
    """The files that the job read, or that its case names."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The heading of the report."""

    @property
    @abstractmethod
    def headline(self) -> str:
        """The outcome, in a sentence or two of plain words."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The result's JSON keys, but for `notes`. NumPy numbers, NaN and timestamps are allowed."""

    @abstractmethod
    def summary(self) -> Sequence[Table]:
        """The short tables that a terminal or a notebook shows."""

    @abstractmethod
    def contents(self) -> Sequence[View]:
        """The body of the report, in order."""

    def files(self) -> Files:
        """What is saved beside the report, by file name: a frame as CSV with its index, the rest as it is."""
        return {}

    def files_in(self, folder: Path) -> Files:
        """The same, for a result whose files name others by a path from this folder."""
        return self.files()

    def with_notes(self, notes: Sequence[str]) -> Self:
        """The same result with further notes."""
        if not notes:
            return self
        noted = copy.copy(self)
        object.__setattr__(noted, "notes", (*self.notes, *notes))
        return noted

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data."""
        return {
            key: _plain(value) for key, value in (self.values() | {"notes": self.notes}).items()
        }

    def to_json(self, ensure_ascii: bool = False) -> str:
        """What `--json` prints and result.json holds: `to_dict` and the provenance."""
        whole = self.to_dict() | {"provenance": _plain(self.provenance)}
        return json.dumps(whole, indent=2, ensure_ascii=ensure_ascii)

    def plot(self, title: str | None = None) -> "Figure":
        """The report's chart of that title, or else its first, as a matplotlib figure."""
        from suimon.core.figures import draw

        charts = {
            item.title.lower(): item for item in self.contents() if not isinstance(item, Table)
        }
        if not charts:
            raise InputError("This result has no chart. Its tables are in summary().")
        wanted = next(iter(charts)) if title is None else title.lower()
        if wanted not in charts:
            raise InputError(unknown("chart", wanted, charts))
        return draw(charts[wanted])

    def __str__(self) -> str:
        return readable(f"{self.title}. {self.headline}")

    def __repr__(self) -> str:
        return f"<{self}>"

    def _repr_html_(self) -> str:
        tables = (pd.DataFrame(table.rows, columns=table.frame.columns) for table in self.summary())
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        body = "".join(table.to_html(index=False) for table in tables)
        return f"<h4>{escape(self.title)}</h4><p>{escape(self.headline)}</p>{body}<ul>{notes}</ul>"


def _plain(value: Any) -> Any:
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
    return None if isinstance(value, float) and not math.isfinite(value) else value
