"""Marks that stand in a cell with its number or in its place, such as 12.3E, T and <0.1."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option, sentences, warning
from suimon.records.gaps import count_steps
from suimon.records.options import ReadOptions, missing_marks
from suimon.records.patterns import pattern
from suimon.records.remarks.codes import DRY, GOOD, ICE, NO_RAIN, flag_of_word
from suimon.records.table import Flag, Table
from suimon.records.text import plain
from suimon.records.values.flags import ESTIMATED, MISSING, PROVISIONAL, SUSPECT, TRACE
from suimon.records.values.numbers import MISSING_MARKS
from suimon.records.values.written_forms import to_bare_numbers
from suimon.records.variables import AMOUNTS, READINGS, VARIABLES

_NUMBER = r"[-+]?(?:\d[\d.,]{0,20}|[.,]\d{1,10})"
_MARKED_NUMBER = pattern(
    rf"""
    (?P<before>[(\[<*] | [eE](?=\d))? [ ]?
    (?P<number>{_NUMBER}) [ ]?
    (?P<after>[A-Za-z]{{1,3}} | [^\w\s]{{1,2}})?
    """,
    re.VERBOSE,
)
_USUAL_MARKS = {
    "E": ESTIMATED,
    "e": ESTIMATED,
    "P": PROVISIONAL,
    "s": SUSPECT,
    "?": SUSPECT,
    # These differ from one publisher to the next, so they are quoted and not explained.
    **{mark: Flag(mark, "kept") for mark in ("*", ")", "#")},
    **{mark: Flag(mark, "suspect") for mark in ("]", "()", "[]")},
}
_TRACES = ("t", "tr", "tr.", "ip")
_OUT_OF_ORDER = ("eqp", "ssn", "bkw", "mnt", "rat", "dis")

_DASHES = ("", "-", "--", "---", "–", "—", "―", "ー", ".", "・", "·", "nil", "none")
"""In a table of rain these often mean that none fell. The empty text is a blank in a sheet."""
_DRY_SHARE = 0.3
_POSITIVE_MARK = pattern(r"(?:99+|888+|777+|32767|65535)(?:\.\d+)?")
"""Another positive number in a key may be a count or a code of quality, and not a mark."""
_LOWEST_READING = -60


def marks_as_flags(table: Table, columns: Mapping[str, int], options: ReadOptions) -> None:
    """Flag the known marks in the columns of variables."""
    for variable, column in columns.items():
        if variable in VARIABLES:
            if table.form.users_own:
                to_bare_numbers(table, variable, column)
            _flag_marks(table, variable, column, options)


def _flag_marks(table: Table, variable: str, column: int, options: ReadOptions) -> None:
    """Turn the marks in a column's cells into flags, and leave their numbers."""
    keyed = table.codes.get(column, {})
    by_number = _numbers_as_marks(keyed, variable, is_alone=len(table.codes) == 1)
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        for mark, meaning in by_number.items():
            table.flag(column, (cells == mark).fillna(False), meaning)
        return

    declared = {plain(mark).lower() for mark in missing_marks(options)}
    codes, distinct = pd.factorize(cells)
    numbers = np.array([*distinct, None], object)
    codes_by_flag: dict[Flag, list[int]] = {}
    dashes = {}
    for code, cell in enumerate(distinct):
        if not by_number and _is_plain(cell):
            continue
        text = plain(cell).replace("−", "-")
        if text.lower() in declared:
            continue
        number, flag = _read(text, variable, keyed, by_number)
        if flag:
            numbers[code] = number
            codes_by_flag.setdefault(flag, []).append(code)
        elif variable == "precip" and text.lower() in _DASHES and (text or table.form.is_sheet):
            dashes[code] = text
    if codes_by_flag:
        table.cells[column] = numbers[codes]
    for flag, flagged in codes_by_flag.items():
        table.flag(column, np.isin(codes, flagged), flag)
    if dashes and table.form.users_own:
        has_zeros = any(re.fullmatch(r"\s*0+[.,]?0*\s*", str(cell)) for cell in distinct)
        is_dash = np.isin(codes, list(dashes))
        _settle_dashes(table, column, is_dash, set(dashes.values()), has_zeros, options)


def _is_plain(cell: object) -> bool:
    """A quick test that passes over most numbers."""
    return not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit())


def _stands_for_a_value(code: str, flag: Flag) -> bool:
    if flag.effect not in ("missing", "zero") or not re.fullmatch(r"-?\d+(\.\d+)?", code):
        return False
    is_tiny = flag.effect == "zero" and 0 < float(code) < 0.01
    return float(code) < 0 or bool(_POSITIVE_MARK.fullmatch(code)) or is_tiny


def _numbers_as_marks(
    keyed: Mapping[str, Flag], variable: str, is_alone: bool
) -> dict[float, Flag]:
    """The flag of each number that the file's key gives as a mark."""
    marks = {float(code): flag for code, flag in keyed.items() if _stands_for_a_value(code, flag)}
    if variable not in READINGS:
        return marks
    # A mark of -1 may be meant for the rain alone, and be a true temperature.
    return {
        mark: flag._replace(effect="suspect")
        if _LOWEST_READING < mark < 0 and not is_alone
        else flag
        for mark, flag in marks.items()
        if flag.effect == "missing"
    }


def _read(
    text: str, variable: str, keyed: Mapping[str, Flag], by_number: Mapping[float, Flag]
) -> tuple[str | None, Flag | None]:
    """A cell's number and its flag. Without a flag, the cell is to be left as it is."""
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return text, by_number.get(float(text.replace(",", ".")))
    found = _MARKED_NUMBER.fullmatch(text)
    if not found:
        return None, _in_place_of_a_number(text, variable, keyed)

    number = found["number"]
    mark = (found["before"] or "") + (found["after"] or "")
    is_small = bool(re.fullmatch(r"0*[.,]?0*|0*[.,][0-4]\d*|0*[.,]50*", number))
    if mark == "<" and variable in AMOUNTS and is_small:
        return None, TRACE if variable == "precip" else Flag(text, "zero")
    if mark.lower() in _TRACES and variable == "precip" and not number.strip("0.,"):
        return None, TRACE
    if mark == "()" and variable in READINGS and mark not in keyed:
        return None, None  # a spreadsheet may write a negative number so
    flag = keyed.get(mark) or _USUAL_MARKS.get(mark)
    if flag and flag.effect == "zero" and number.strip("0.,"):
        return None, None
    return number, flag


def _in_place_of_a_number(text: str, variable: str, keyed: Mapping[str, Flag]) -> Flag | None:
    if text in keyed and keyed[text].effect in ("missing", "zero"):
        flag: Flag | None = keyed[text]
    elif text.lower() in MISSING_MARKS:
        return None
    elif text.lower() in _TRACES:
        flag = TRACE
    elif text.lower() in _OUT_OF_ORDER:
        flag = MISSING
    else:
        flag = flag_of_word(text)

    if flag is None or flag == GOOD:
        return None
    if flag == DRY and variable not in AMOUNTS:
        return Flag(text, "missing")  # the water is somewhere below the gauge
    if flag.effect == "zero":
        return flag if variable == "precip" or flag == DRY else None
    if flag in (MISSING, ICE):
        return Flag(text, "missing")
    return flag._replace(effect="missing")


def _settle_dashes(
    table: Table,
    column: int,
    is_dash: Array,
    dashes: Collection[str],
    has_zeros: bool,
    options: ReadOptions,
) -> None:
    """Dashes in rain are missing, unless the user says otherwise. Where they look dry, warn."""
    is_common = is_dash.mean() > _DRY_SHARE
    # Japanese tables write 0 for a little rain and -- for none, so zeros do not settle it.
    may_be_dry = table.form.is_sheet or (is_common and (not has_zeros or "--" in dashes))
    if may_be_dry and options.get("absent") == "dry":
        table.options_used.add("absent")
        table.flag(column, is_dash, NO_RAIN)
        return
    mark = max(dashes)
    facts = {
        "name": table.name,
        "header": table.headers[column],
        "steps": count_steps(int(is_dash.sum())),
    }
    if mark:
        note = Message(
            "{name}: {header} is '{mark}' in {steps}, taken as missing.", mark=mark, **facts
        )
    else:
        note = Message("{name}: {header} is blank in {steps}, taken as missing.", **facts)
    if not may_be_dry:
        table.notes.append(note)
        return
    remedy = Message("If no rain fell then, pass {option}.", option=Option("absent", "dry"))
    table.notes.append(warning(note, remedy) if is_common else sentences(note, remedy))
