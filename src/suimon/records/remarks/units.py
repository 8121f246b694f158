"""The units that the remarks around a table give.

A column's own header and the user's options come first, then a legend for that column, then a
statement about the whole table.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from suimon.core.messages import Message, Option, listing, warning
from suimon.records.headers.spellings import kind_of, split_scale, unit_of
from suimon.records.headers.two_units import doubt_unit
from suimon.records.patterns import phrase
from suimon.records.remarks.phrases import (
    fits,
    leading_unit,
    units_in_phrase,
    unscaled,
    usual_variables,
    variables_in,
)
from suimon.records.remarks.preamble import UNIT_KEY, Remark
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.variables import in_words

_SAMPLE_ROWS = 2000
_OF_ANY_KIND = ("cm", "inch")
"""Rain is in mm and a level in m as a rule, but either may be in these."""
_UNIT_STATEMENT = phrase(
    rf"""
    (?: (?:^|[,;\t(\[]|[ ][ ]|(?=単位)|[ ](?=\w+[ ]?[:=]))[ ]? {UNIT_KEY}
        (?:[ ](?:are|is)(?:[ ]in)?[ ] | [ ]in[ ] | [\s:=;,は]+ | (?=[(\[]) | (?<=単位))
      | \b(?:values|data|readings|figures|werte|angaben|valeurs|waarden|valores)
        (?:[ ](?:are|is|sind|sont|zijn))?(?:[ ](?:given|expressed))?[ ](?:in|en)[ ]
    )(?P<value>.+)
    """
)
_BARE_UNIT_STATEMENT = phrase(rf"{UNIT_KEY}[ ]?[:=;,\t][\s:;,]*(?!si\b|metric)[^\d\s:;,-].{{0,20}}")
_UNIT_LABEL = phrase(rf"{UNIT_KEY}:?")
_SCALE_STATEMENT = phrase(
    r"(?:scal(?:e|ing)(?:[ _]?factor)?|multiplier|倍率)[\s:=;,]+(?P<number>0\.0*1|10+)"
)
_BETWEEN_CLAUSES = phrase(
    r"""
    [,;、\t](?![^()]*\))(?!\d) | \.[ ] | [ ]and[ ]
    | (?<=\))(?=[ ]?[^\x00-\x7f])    # Japanese goes on after a bracket without a comma
    """
)
_A_SCALE = phrase(r"\b(?:in|en)[ ](?:0[.,]0*1|1/10+|tenths?|hundredths?)\b")
_ABOUT_SOMETHING_ELSE = phrase(
    r"""
    elevation | altitude | \bh[öo]he | hoogte | 標高 | 零点 | coordinat | koordinat | \barea\b
    | 面積
    | resolution | accuracy | precision | threshold | aufl[öo]sung | per[ ]tip | bucket | 分解能
    | convert | original | formerly | umgerechnet | 換算
    | [)\]][ ]?[:=,;\t][\s,;]*-?[\d.,]+$    # a figure of its own, as in "Mean rainfall (mm): 812"
    """
)


def take_units(
    table: Table,
    remarks: Sequence[Remark],
    legends: Mapping[int, Remark],
    variables: Mapping[int, str],
    given: Mapping[str, str],
) -> None:
    """Give a unit to each column of `variables` that has none, and for which none is `given`."""
    has_own_unit = {column: bool(table.units[column]) for column in variables}
    for column, variable in variables.items():
        if has_own_unit[column] or variable in given:
            continue
        stated = dict(_units_of_column(table, column, variable, remarks, legends))
        if len(stated) == 1:
            take_unit(table, column, *stated.popitem())
        elif stated:
            _warn_of_unit(table, {column: variable}, *stated.popitem())
        elif column in legends and _A_SCALE.search(legends[column].text):
            _warn_of_unknown(table, column, variable, legends[column])

    legend_lines = {legend.line for legend in legends.values()}
    statements = list(unit_statements([each for each in remarks if each.line not in legend_lines]))
    for remark, unit in sorted(statements, key=lambda each: unscaled(each[1]) in _OF_ANY_KIND):
        fitting = {column: name for column, name in variables.items() if fits(unit, name)}
        usual = {column: name for column, name in fitting.items() if name in usual_variables(unit)}
        owners = fitting if unscaled(unit) in _OF_ANY_KIND else usual or fitting
        # A unit that one of them has already, perhaps from the user, was meant for that one.
        own_units = [given.get(name) or table.units[column] for column, name in owners.items()]
        if unscaled(unit) in (unscaled(own or "") for own in own_units):
            continue
        bare = {
            column: name
            for column, name in owners.items()
            if not table.units[column] and name not in given
        }
        if not bare:
            continue
        is_one_kind = bare.keys() <= usual.keys() or len(bare) == 1
        has_rival = any(
            other != unit and usual_variables(other) == usual_variables(unit)
            for _, other in statements
        )
        may_be_another = not bare.keys() <= usual.keys() and _has_other_numbers(table, variables)
        if is_one_kind and not has_rival and not may_be_another:
            for column in bare:
                take_unit(table, column, unit, remark)
        else:
            _warn_of_unit(table, bare, unit, remark)

    if len(variables) == 1:
        ((column, variable),) = variables.items()
        if variable not in given and not has_own_unit[column]:
            _warn_of_the_unread(table, remarks, column, variable)
        elif len(statements) == 1 and sum(map(bool, table.units)) == 1:
            remark, unit = statements[0]
            if fits(unit, variable) and not _has_other_numbers(table, variables):
                doubt_unit(table, column, variable, unit, table.place(remark.line))


def _warn_of_the_unread(
    table: Table, remarks: Sequence[Remark], column: int, variable: str
) -> None:
    """Warn of a unit or a scale that can be meant only for this column, and has not been taken."""
    unit = table.units[column]
    for remark in remarks:
        scale = _SCALE_STATEMENT.fullmatch(remark.text)
        if scale and unit and unit == unscaled(unit):
            _warn_of_unit(table, {column: variable}, f"{scale['number']} {unit}", remark)
            return
        is_unread = scale or (not unit and _BARE_UNIT_STATEMENT.fullmatch(remark.text))
        if is_unread and not _has_other_numbers(table, {column: variable}):
            _warn_of_unknown(table, column, variable, remark)
            return


def _units_of_column(
    table: Table,
    column: int,
    variable: str,
    remarks: Sequence[Remark],
    legends: Mapping[int, Remark],
) -> Iterator[tuple[str, Remark]]:
    """The units that are stated for one column: by its legend, its place, or its variable."""
    if column in legends:
        legend = legends[column]
        units = units_in_phrase(legend.text) or [leading_unit(legend.text) or ""]
        units = [unit for unit in units if fits(unit, variable) or unit in ("m", "ft")]
        if units and not re.search("convert|original", legend.text, re.IGNORECASE):
            yield units[0], legend
            return
    legend_lines = {legend.line for legend in legends.values()}
    for remark in remarks:
        if remark.line in legend_lines or _ABOUT_SOMETHING_ELSE.search(remark.text):
            continue
        if row := _row_of_units(table, remark):
            units = [unit_of(row[column]) or leading_unit(row[column]) or ""]
        else:
            units = list(_units_beside_name(remark.text, variable))
        yield from ((unit, remark) for unit in units if fits(unit, variable))


def _row_of_units(table: Table, remark: Remark) -> list[str]:
    """The cells of a line that has a unit above each column, as in "Unit,mm,m3/s" or ",mm,m3/s"."""
    cells = remark.cells()
    if len(cells) == len(table.headers) > 2 and _UNIT_LABEL.fullmatch(cells[0]):
        return cells
    if remark.line != len(table.form.preamble):
        return []
    # A remark has lost the empty cells at its ends, so they are counted in the line itself.
    cells = Remark(remark.line, table.form.preamble[-1].replace('"', "")).cells()
    filled = [cell for cell in cells[1:] if cell]
    are_units = 2 * sum(bool(kind_of(plain(cell))) for cell in filled) > len(filled)
    is_labelled_otherwise = len(cells) == 2 and cells[0] != ""
    is_as_wide = len(cells) == len(table.headers)
    return cells if is_as_wide and are_units and not is_labelled_otherwise else []


def _units_beside_name(text: str, variable: str) -> Iterator[str]:
    """The units in the clauses that name the variable, as in "Rain in inches, flow in cfs"."""
    is_about_units = bool(_UNIT_STATEMENT.search(text))
    clauses = _BETWEEN_CLAUSES.split(text)
    for clause, following in zip(clauses, [*clauses[1:], ""], strict=True):
        named = variables_in(clause)
        if {_kind(name) for name in named} != {_kind(variable)}:
            continue
        units = units_in_phrase(clause)
        if is_about_units and not units:  # as in "Units: rain mm, flow m3/s"
            units = [leading_unit(re.split(r"[ :=]|[^\x00-\x7f°]", clause.strip())[-1]) or ""]
        if not any(units) and not variables_in(following) and not re.match(r"\s*\d", following):
            units = [leading_unit(following.strip().removeprefix("in ").removeprefix("IN ")) or ""]
        yield from units


def _kind(variable: str) -> str:
    return "head" if variable == "stage" else variable.removeprefix("max_").removeprefix("min_")


def unit_statements(remarks: Sequence[Remark]) -> Iterator[tuple[Remark, str]]:
    """Each unit that is stated without a variable, as in "Unit: ft"."""
    for remark in remarks:
        found = _UNIT_STATEMENT.search(remark.text)
        if not found or _ABOUT_SOMETHING_ELSE.search(remark.text[: found.start("value")][-40:]):
            continue
        for part in re.split(r"[;\t、]|,(?!\d)", found["value"]):
            unit = leading_unit(part)
            if unit:
                yield remark, unit


def _has_other_numbers(table: Table, variables: Mapping[int, str]) -> bool:
    """Whether a column that is not read could be the one that a unit is meant for."""
    return any(
        column not in variables
        and column not in table.consulted
        and table.meaning(column) is None
        and not table.units[column]
        and pd.api.types.is_float_dtype(table.cells[column])
        and table.cells[column].iloc[:_SAMPLE_ROWS].nunique() > 1
        for column in range(len(table.headers))
    )


def take_unit(table: Table, column: int, unit: str, remark: Remark) -> None:
    header = table.headers[column]
    scale, bare = split_scale(unit)
    if scale < 1 and _has_fractions(table, column):
        table.units[column] = bare
        doubt = Message(
            "{place}: '{header}' is said to be in {unit}, but has decimals, so it is read "
            "in {bare}.",
            place=table.place(remark.line),
            header=header,
            unit=unit,
            bare=bare,
        )
        table.notes.append(warning(doubt))
        return
    table.units[column] = unit
    table.remark(
        column, remark.note(table, Message("'{header}' is in {unit}.", header=header, unit=unit))
    )


def _has_fractions(table: Table, column: int) -> bool:
    """Counts of tenths are whole. Where values are not, a tenth is only their precision."""
    texts = table.cells[column].iloc[:_SAMPLE_ROWS].dropna().astype(str)
    return bool(texts.str.fullmatch(r"\s*\d+[.,]0*[1-9]\d*\s*").any())


def _warn_of_unit(table: Table, columns: Mapping[int, str], unit: str, remark: Remark) -> None:
    doubt = Message(
        "{place} gives the unit {unit}, which is not applied, since it may not be meant for "
        "{headers}. If it is, pass {options}.",
        place=table.place(remark.line),
        unit=unit,
        headers=listing([repr(table.headers[column]) for column in columns], last=" or "),
        options=listing([Option("units", {name: unit}) for name in columns.values()], last=" or "),
    )
    table.notes.append(warning(doubt))


def _warn_of_unknown(table: Table, column: int, variable: str, remark: Remark) -> None:
    doubt = Message(
        "{place} says '{text}', which is not understood as a unit of {variable}. Give the unit "
        "with {option}.",
        place=table.place(remark.line),
        text=remark.text[:60],
        variable=in_words(variable),
        option=Option("units"),
    )
    table.remark(column, warning(doubt))
