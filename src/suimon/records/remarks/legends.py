"""The variables of columns, as a legend or the title of their table gives them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from suimon.core.messages import Message
from suimon.records.patterns import phrase
from suimon.records.remarks.phrases import (
    OTHER,
    fits,
    variable_of,
    variables_in,
)
from suimon.records.remarks.preamble import VARIABLE_KEY, Remark
from suimon.records.table import Table
from suimon.records.text import without_unit
from suimon.records.values.numbers import numbers_of
from suimon.records.variables import TIME_PARTS, VARIABLES, in_words

_LONGEST_SYMBOL = 2
"""A header of so few letters only suggests its variable, and a legend may overrule it."""
_MOST_COLUMNS = 200

_BEFORE_A_LEGEND = r"(?:^(?:(?:col(?:umn)?\.?[ ]*)?\d+(?:-[ ]?\d+)?[.:)]?[ ]+|-[ ])?)"
_VARIABLE_STATEMENT = phrase(rf"{VARIABLE_KEY}(?:\(s\))?[ ]*[:=;,\t][\s:;,]*(?P<value>.+)")
_NUMBERED = phrase(r"(?:col(?:umn)?\.?[ ]*)?(?P<number>\d{1,3})[.:)=\s-]+(?P<text>[^\W\d].*)")
_RUNNING_TOTAL = phrase(r"cumulative|running[ ]total|kumul|summenlinie|累加|累積")
_ABOUT_THE_SOURCE = phrase(
    r"""
    (?:station|site|location|name|source|quelle|river|operator|agency|contact|messstelle|gew[äa]sser
       |観測所|地点|河川名|水系|所在地|出典)[^:=;,\t]{0,12}[:=;,\t]
    """
)


def legends_of(table: Table, remarks: Sequence[Remark]) -> dict[int, Remark]:
    """The description of each column that has one, as in "RR : precipitation in 0.1 mm"."""
    if not table.form.has_header:
        return _numbered_legends(remarks, len(table.headers))
    columns = {without_unit(header): column for column, header in enumerate(table.headers)}
    names = [name for name in list(columns)[:_MOST_COLUMNS] if re.search(r"[^\W\d]", name)]
    if not names or not remarks:
        return {}
    any_name = "|".join(map(_as_pattern, sorted(names, key=len, reverse=True)))
    start = re.compile(
        rf"""
        {_BEFORE_A_LEGEND}(?P<first>{any_name})
          (?:[ ]*[:=;,\t]|[ ]+[-–][ ]|[ ][ ]|[ ]?(?=[(\[])|[ ](?=in[ ]))
        | (?<=[,;:\s、])(?P<further>{any_name})[ ]*[:=]
        """,
        re.VERBOSE,
    )
    by_name = {name.lower(): column for name, column in columns.items()} | columns
    legends: dict[int, Remark] = {}
    for remark in remarks:
        starts = list(start.finditer(remark.text))
        ends = [found.start() for found in starts[1:]] + [len(remark.text)]
        for found, end in zip(starts, ends, strict=False):
            name = found["first"] or found["further"]
            column = by_name.get(name, by_name.get(name.lower()))
            text = remark.text[found.end() : end].strip(" \t:;,、")
            if column is not None and text:
                legends.setdefault(column, Remark(remark.line, text))
    return legends


def _numbered_legends(remarks: Sequence[Remark], width: int) -> dict[int, Remark]:
    """A list of all the columns by number, as in "9 precipitation (mm)"."""
    matches = [(remark.line, _NUMBERED.fullmatch(remark.text)) for remark in remarks]
    listed = [(line, found) for line, found in matches if found]
    if [int(found["number"]) for _, found in listed] != list(range(1, width + 1)):
        return {}
    return {column: Remark(line, found["text"]) for column, (line, found) in enumerate(listed)}


def _as_pattern(name: str) -> str:
    """The letter case tells symbols apart, such as t and T, but not words."""
    if len(name) <= _LONGEST_SYMBOL:
        return re.escape(name)
    return f"(?i:{re.escape(name)})"


def take_variables(table: Table, legends: Mapping[int, Remark], context: str) -> None:
    """Give columns the variables of their legends, where their headers say less."""
    claims = {}
    for column, legend in legends.items():
        meaning = table.meaning(column)
        is_symbol = len(without_unit(table.headers[column])) <= _LONGEST_SYMBOL
        if column in table.meanings or meaning in TIME_PARTS or (meaning and not is_symbol):
            continue
        # What follows in brackets or after a semicolon explains, and may name other things.
        variable = variable_of(re.split(r"(?<=.)[(\[;]", legend.text)[0], context)
        if variable is None or variable == meaning:
            continue
        if meaning:
            table.meanings[column] = None
        if variable != OTHER:
            claims[column] = variable
        elif meaning:
            what = Message(
                "'{header}' is '{text}', and is not read as {variable}.",
                header=table.headers[column],
                text=legend.text,
                variable=in_words(meaning),
            )
            table.notes.append(legend.note(table, what))

    known = {table.meaning(column) for column in range(len(table.headers))} & set(VARIABLES)
    counts = Counter(claims.values())
    for column, variable in claims.items():
        # Rivals are left to the user, who is asked only if there is nothing else to read.
        if variable not in known and (counts[variable] == 1 or not known):
            take_variable(table, column, variable, legends[column])


def take_variable(table: Table, column: int, variable: str, remark: Remark) -> None:
    table.meanings[column] = variable
    if variable == "precip" and _RUNNING_TOTAL.search(remark.text) and _rises(table, column):
        table.counters.add(column)
    what = Message(
        "'{header}' is {variable}.", header=table.headers[column], variable=in_words(variable)
    )
    table.remark(column, remark.note(table, what))


def _rises(table: Table, column: int) -> bool:
    """Whether the values rise or stay, as a running total does between its resets."""
    changes = pd.Series(numbers_of(table.cells[column])).dropna().diff()
    return bool((changes > 0).sum() > 4 * (changes < 0).sum())


def variable_of_table(
    remarks: Sequence[Remark], context: str, units: Sequence[str]
) -> tuple[str, Remark] | None:
    """The variable of a table with one column of values: from a line for it, or from a title.

    A title counts only if its variable can have one of the `units` that the table states.
    """
    for remark in remarks:
        stated = _VARIABLE_STATEMENT.match(remark.text)
        variable = variable_of(stated["value"], context) if stated else None
        if variable:
            return None if variable == OTHER else (variable, remark)

    named: dict[str, Remark] = {}
    for remark in remarks:
        if _ABOUT_THE_SOURCE.match(remark.text):
            continue
        variables = variables_in(remark.text, context)
        if variables == {OTHER} and named:
            continue  # a later line may speak of quality or of snow, but a title comes first
        for variable in variables:
            if variable == OTHER or not units or any(fits(unit, variable) for unit in units):
                named.setdefault(variable, remark)
    if len(named) != 1 or OTHER in named:
        return None
    return named.popitem()
