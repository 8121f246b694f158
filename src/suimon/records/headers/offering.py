"""The refusal of a table without a known variable, and the column that it offers."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, sentences
from suimon.records.headers.meanings import read_header
from suimon.records.headers.spellings import kind_of
from suimon.records.headers.vocabulary import OTHER_QUANTITIES
from suimon.records.headers.wording import words_of
from suimon.records.table import Table
from suimon.records.text import list_headers
from suimon.records.values.numbers import numbers_of
from suimon.records.variables import VARIABLES

_ROWS_FOR_VALUES = 400
_DRY_SHARE = 0.2
"""Rain is zero in at least this share of its steps, and flow seldom is."""
_FEWEST_VALUES = 20


class _Offer(NamedTuple):
    """A column that the user might name. Each field counts for more than those below it."""

    is_named_alike: bool
    has_numbers: bool
    is_no_row_number: bool
    varies: bool
    is_like_rain: bool
    follows_the_time: bool
    nearness: int
    variable: str


def no_variable(table: Table, times: Collection[int]) -> InputError:
    """The refusal of a table in which only the columns of the `times` are known."""
    others = [column for column in range(len(table.headers)) if column not in times]
    if not others:
        return _only_times(table, times)
    offers = {
        column: _offer(table, column, max(times))
        for column in others
        if _may_be_a_variable(table, column)
    }
    facts = {"name": table.name, "variables": listing(VARIABLES)}
    if not offers:
        return InputError(
            "{name}: none of the columns {headers} is a known variable, or seems to hold one. "
            "If one does, name it with {option}. The variables are {variables}.",
            headers=list_headers(table.headers),
            option=Option("columns"),
            **facts,
        )
    likeliest = max(offers, key=offers.__getitem__)
    example = Option("columns", {offers[likeliest].variable: table.handle(likeliest)})
    if not table.form.has_header:
        return InputError(
            "{name} has no header to say what its columns hold. Name them by position, as in "
            "{example}. The variables are {variables}.",
            example=example,
            **facts,
        )
    return InputError(
        "{name}: none of the columns {headers} is a known variable. Name them, as in "
        "{example}. The variables are {variables}.",
        headers=list_headers(table.headers),
        example=example,
        **facts,
    )


def _only_times(table: Table, times: Collection[int]) -> InputError:
    fault = Message("{name} has times, but no column of values.", name=table.name)
    has_clock = any(":" in str(cell) for column in times for cell in table.cells[column].head(1))
    if len(times) > 2 or not has_clock or not table.form.users_own:
        return InputError(fault)
    remedy = Message(
        "If each is the tip of a bucket, give its depth, as in {option}.",
        option=Option("units", {"precip": "0.2 mm"}),
    )
    return InputError(sentences(fault, remedy))


def _may_be_a_variable(table: Table, column: int) -> bool:
    """Whether neither unit nor header shows another quantity. A format's own codes have no unit."""
    header = table.headers[column]
    kind = kind_of(table.units[column] or "")
    if kind == "foreign" or not OTHER_QUANTITIES.isdisjoint(words_of(header)):
        return False
    return table.form.users_own or bool(kind) or read_header(header).meaning in VARIABLES


def _offer(table: Table, column: int, last_time: int) -> _Offer:
    numbers = pd.Series(numbers_of(table.cells[column].iloc[:_ROWS_FOR_VALUES].dropna()))
    by_header = read_header(table.headers[column]).meaning
    variable = _likely_variable(numbers.dropna(), kind_of(table.units[column] or ""))
    if variable == "discharge":
        variable = table.likely_flow
    return _Offer(
        is_named_alike=by_header in VARIABLES,
        has_numbers=2 * numbers.count() > len(numbers),
        is_no_row_number=len(numbers) <= 3 or not (numbers.diff().iloc[1:] == 1).all(),
        varies=numbers.nunique() > 1,
        is_like_rain=variable == "precip",
        follows_the_time=column > last_time,
        nearness=-column,
        variable=by_header if by_header and by_header in VARIABLES else variable,
    )


def _likely_variable(numbers: "pd.Series[float]", kind_of_unit: str | None) -> str:
    """An example of what the values could be, so that no temperature is offered as rain."""
    if kind_of_unit == "temperature":
        return "temperature"
    if kind_of_unit == "volume":
        return "discharge"
    is_signed = numbers[numbers < 0].nunique() > 2  # one or two such values are marks
    if len(numbers) < _FEWEST_VALUES or (not is_signed and (numbers == 0).mean() >= _DRY_SHARE):
        return "precip"
    if kind_of_unit == "length" or numbers.std() < 0.05 * abs(numbers.mean()):
        return "head"
    return "temperature" if is_signed else "discharge"
