"""Rain whose dry steps are left blank, or are marked by -1 as in Finland and Austria."""

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.records.gaps import count_steps
from suimon.records.options import ReadOptions
from suimon.records.table import Table
from suimon.records.values.numbers import numbers_of
from suimon.records.values.sample import Sample

_LEAST_DRY_SHARE = 0.2
_MOST_TRACES = 0.4
"""Zero may stand for a trace beside such marks, but in at most this share of the other steps."""
_FEWEST_SPELLS = 3


def settle_dry_steps(
    table: Table, column: int, rain: Floats, seconds: Array, options: ReadOptions
) -> None:
    """Set such steps to zero in place if the user says that they are dry, and else ask."""
    is_measured = rain >= 0
    if not table.form.users_own or is_measured.sum() > (1 - _LEAST_DRY_SHARE) * rain.size:
        return
    if not is_measured.any() or np.mean(rain[is_measured] == 0) > _MOST_TRACES:
        return
    if not Sample.of(np.zeros(seconds.size), seconds).is_complete:
        return  # it lists wet steps, and its blanks are gaps

    written = numbers_of(table.cells[column])
    is_mark = (written >= -1) & (written < 0)
    marks = np.unique(written[is_mark])
    is_dry = is_mark if marks.size == 1 else _unexplained_blanks(table, column)
    if is_dry.mean() < _LEAST_DRY_SHARE or not _comes_in_spells(is_dry):
        return
    facts = {
        "name": table.name,
        "header": table.headers[column],
        "steps": count_steps(int(is_dry.sum())),
        "mark": f"{marks[0]:g}" if marks.size == 1 else Message("blank"),
    }
    if options.get("absent") == "dry":
        rain[is_dry] = 0
        table.options_used.add("absent")
        table.notes.append(
            Message("{name}: '{header}' is {mark} in {steps}, taken as dry.", **facts)
        )
        return
    doubt = Message(
        "{name}: '{header}' is {mark} in {steps}, and is seldom or never zero. If no rain fell "
        "then, pass {option}.",
        option=Option("absent", "dry"),
        **facts,
    )
    if (rain[is_dry] < 0).any() and options.get("negative") != "drop":
        raise InputError(doubt)
    table.notes.append(warning(doubt))


def _unexplained_blanks(table: Table, column: int) -> Array:
    is_blank = table.cells[column].isna().to_numpy()
    for flagged in table.flags:
        if flagged.column == column:
            is_blank = is_blank & ~table.cells[flagged.key].to_numpy(bool)
    return is_blank


def _comes_in_spells(is_dry: Array) -> bool:
    """Dry spells are many and of all lengths, unlike an outage or the rows between daily totals."""
    edges = np.flatnonzero(np.diff(is_dry, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    if lengths.size < _FEWEST_SPELLS or lengths.size < 0.05 * np.count_nonzero(~is_dry):
        return False
    return bool(np.bincount(lengths).max() < 0.8 * lengths.size)
