"""Cells as numbers, under either decimal mark."""

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.records.variables import plain

MISSING_MARKS = (
    "", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none", "nil", "missing", "nd", "n.d.", "nodata", "no data",
    "-", "--", "---", "–", "—", ".", "?", "*", "**", "***", "/", "//", "///", "×", "x", "m", "欠測", "欠", "未観測",
)  # fmt: skip

_GROUPED = r"[1-9]\d{{0,2}}(?:[{} ']\d{{3}})+"
_NUMBER = r"[+-]?(?:(?:\d+|{0})(?:[{1}]\d*)?|[{1}]\d+)(?:e[+-]?\d+)?"
_FORMS = {
    "point": re.compile(_NUMBER.format(_GROUPED.format(","), "."), re.IGNORECASE | re.ASCII),
    "comma": re.compile(_NUMBER.format(_GROUPED.format("."), ","), re.IGNORECASE | re.ASCII),
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way: 1,5 or 1.5, but not 1,500 or 1.500."""
    for cell in cells:
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            return fitting[0]
    return None


def to_numbers(
    cells: pd.Series,
    missing: Collection[str],
    chosen: str | None,
    likely: str | None,
    blame: Callable[[int], str],
) -> Floats:
    """The numbers of a column, with NaN for missing marks.

    The decimal mark is the one `chosen` by the user, else the column's own, else the `likely` one of the file.
    `blame` names the place of a row.
    """
    marks = {plain(mark).lower() for mark in (*MISSING_MARKS, *missing)}
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = cells.to_numpy(np.float64, na_value=np.nan, copy=True)
    else:
        codes, distinct = pd.factorize(cells)
        texts = [plain(cell).replace("−", "-").lstrip("'") for cell in distinct]
        mark = chosen or decimal_mark(text for text in texts if text.lower() not in marks) or likely
        doubtful = {None: ",", "unclear": ",."}.get(mark, "")
        mark = "point" if doubtful else mark
        read = np.full(len(texts) + 1, np.nan)
        for code, text in enumerate(texts):
            if text.lower() in marks:
                continue
            if set(doubtful) & set(text) and _FORMS["comma"].fullmatch(text):
                raise InputError(
                    f"{blame(int(np.argmax(codes == code)))} is {text}, where the separator may mark decimals or "
                    "thousands. Settle it with --decimal comma or --decimal point."
                )
            if not _FORMS[mark or "point"].fullmatch(text):
                raise InputError(
                    f"{blame(int(np.argmax(codes == code)))} is '{text[:40]}', which is not a number with a decimal "
                    f"{mark or 'point'}. Correct it, or declare it with --missing '{text[:40]}'."
                )
            read[code] = float(
                re.sub("[. ']", "", text).replace(",", ".")
                if mark == "comma"
                else re.sub("[, ']", "", text)
            )
        values = read[codes]
    for declared in map(plain, missing):
        if _FORMS["point"].fullmatch(declared) and "," not in declared:
            values[values == float(declared)] = np.nan
    if np.isinf(values).any():
        raise InputError(
            f"{blame(int(np.isinf(values).argmax()))} is infinite. Correct it, or leave the cell empty."
        )
    return values
