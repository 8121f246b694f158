"""The options that say how a table or a record is read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

from suimon.core.arguments import extends

MissingMarks = Sequence[str | float] | str | float
"""One mark of a missing value, or several."""


class TableOptions(TypedDict, total=False):
    """How a table of measurements is read. Most tables need none of these options.

    Parameters
    ----------
    columns : mapping, optional
        The header of each variable whose column is not recognised, as ``{variable: header}``. By
        default, columns are known by their usual headers.
    units : mapping, optional
        The unit of each variable whose header has none or a wrong one, as ``{variable: unit}``.
    missing : list of str or float, optional
        Further marks of a missing value, such as ``[-1]``. Blanks, NA and the like are always
        known.
    decimal : {"comma", "point"}, optional
        The decimal mark. It is needed only where the numbers could be read either way, as 1,500
        can.
    sheet : str, optional
        The sheet of a workbook. It is needed only where several sheets hold tables.
    """

    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    missing: MissingMarks | None
    decimal: str | None
    sheet: str | None


@extends(TableOptions)
class ReadOptions(TableOptions, total=False):
    """How a record is read: the options of any table, and these for its times.

    Parameters
    ----------
    date_format : str, optional
        How dates are written, in the codes of ``strptime``, such as ``"%d/%m/%Y"``. It is needed
        only where the order of day and month is unclear. If the column of dates is not found,
        name it as in ``columns={"date": "Day"}``.
    stamp : {"start", "end"}, optional
        Which end of its step a time of day marks. By default it is the start, unless the file's
        format says otherwise.
    absent : {"gap", "dry"}, default "gap"
        What an absent row means. "dry" is for a file that lists wet steps only.
    """

    date_format: str | None
    stamp: str | None
    absent: str | None


def missing_marks(options: Mapping[str, Any]) -> list[str]:
    """The marks of a missing value that the user has declared, as texts."""
    marks = options.get("missing")
    if marks is None:
        return []
    if isinstance(marks, str) or not isinstance(marks, Iterable):
        return [str(marks)]
    return [str(mark) for mark in marks]
