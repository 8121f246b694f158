"""The codes of the US Geological Survey (USGS): parameters, statistics and qualifiers."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Term
from suimon.records.publishers._meanings import offer_others
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.flags import ESTIMATED, MISSING, PROVISIONAL

PARAMETERS = {
    "00060": Meaning("discharge", "ft3/s"),
    "30208": Meaning("discharge", "m3/s"),
    "00061": Meaning("discharge", "ft3/s"),  # instantaneous
    "30209": Meaning("discharge", "m3/s"),
    "72137": Meaning("discharge", "ft3/s"),  # tidally filtered
    "00045": Meaning("precip", "inch"),
    "00020": Meaning("temperature", "degC"),  # of the air; 00010 is that of the water
    "00021": Meaning("temperature", "degF"),
    "00065": Meaning("stage", "ft"),  # gage height
    "30207": Meaning("stage", "m"),
    "00072": Meaning("stage", "m"),
    "63160": Meaning("stage", "ft"),  # of a stream, above NAVD 88 or NGVD 29
    "63158": Meaning("stage", "ft"),
    "62615": Meaning("stage", "ft"),  # of a lake or a reservoir
    "62614": Meaning("stage", "ft"),
    "00062": Meaning("stage", "ft"),
    "62611": Meaning("head", "ft"),  # above NAVD 88 or NGVD 29
    "62610": Meaning("head", "ft"),
    "62613": Meaning("head", "m"),
    "62612": Meaning("head", "m"),
    "72150": Meaning("head", "ft"),  # above local mean sea level
    "72020": Meaning("head", "ft"),
    "72019": Meaning("head", "ft"),  # below the land surface
    "30210": Meaning("head", "m"),
    "61055": Meaning("head", "ft"),  # below the measuring point
}
"""Of several parameters that give one variable, the first is read."""
_DEPTHS = ("72019", "30210", "61055")
_TIDALLY_FILTERED = "72137"

MAXIMUM = "00001"
MINIMUM = "00002"
MEAN = "00003"
SUM = "00006"
MEDIAN = "00008"
_USUAL_STATISTICS = ("", "00000", "00011", MEAN, SUM)  # the first three are instantaneous
_EXTREME_TEMPERATURES = {MAXIMUM: "max_temperature", MINIMUM: "min_temperature"}

_DRY = Flag(Message("dry"), "missing")
_ZERO_FLOW = Flag(Message("zero flow"), "missing")
_PUMPING = Flag(Message("affected by pumping"), "suspect")
_BOUND = Flag(Message("only a bound of the true value"), "suspect")
_NOT_MEASURED = Flag(Message("not measured"), "missing")
_FLAGS_BY_WORDS = {
    "P PROVISIONAL": PROVISIONAL,
    "E ESTIMATED": ESTIMATED,
    "< LESSTHAN": Flag(Message("less than the value"), "kept"),
    "> GREATERTHAN": Flag(Message("greater than the value"), "kept"),
    "ICE": Flag(Message("ice"), "kept"),
    "EQP EQUIP": Flag(Message("faulty equipment"), "kept"),
    "SSN SEASONAL": Flag(Message("out of season"), "kept"),
    "DIS DISCONTINUED": Flag(Message("discontinued"), "kept"),
    "RAT RATINGDEV": Flag(Message("rating under development"), "kept"),
    "MNT MAINT": Flag(Message("maintenance"), "kept"),
    "FLD FLOOD": Flag(Message("flood damage"), "kept"),
    "BKW BACKWATER": Flag(Message("backwater"), "kept"),
    "PR": Flag(Message("partial record"), "kept"),
    "TST TEST": Flag(Message("test"), "kept"),
    "PMP PUMP": _PUMPING._replace(effect="kept"),
    "*** UNAVAIL": MISSING._replace(effect="kept"),
    "ZFL ZEROFLOW": _ZERO_FLOW,
    "DRY": _DRY,
    # The rest qualify a visit to a well.
    "PUMPING": _PUMPING,
    "ABOVE BELOW": _BOUND,
    "FLOWING": Flag(Message("flowing well"), "suspect"),
    "FROZEN": Flag(Message("ice"), "suspect"),
    "OBSTRUCTED NOMEASUREMENT": _NOT_MEASURED,
}
"""What a word says of the number beside it. Where there is no number, it says why."""
_FLAGS = {word: flag for words, flag in _FLAGS_BY_WORDS.items() for word in words.split()}
_WORD = re.compile(r"[A-Z]+|[<>]|\*\*\*")
_NO_VALUE = "-999999"


class CodedColumn(NamedTuple):
    """A column of values, with its codes, and the column of its qualifiers if it has one."""

    column: int
    parameter: str
    statistic: str = ""
    qualifiers: int | None = None


def describe_series(table: Table, all_series: Sequence[CodedColumn]) -> None:
    """Give the columns their meanings, units and flags."""
    ranks: dict[str, dict[CodedColumn, tuple[bool, int]]] = {}
    for series in all_series:
        variable, unit = PARAMETERS.get(series.parameter, Meaning(None))
        table.meanings[series.column] = None
        table.units[series.column] = table.units[series.column] or unit
        flag_qualifiers(table, series, is_flow=variable == "discharge")
        if series.parameter in _DEPTHS:
            table.downward.add(series.column)
        is_usual = series.statistic in _USUAL_STATISTICS
        if variable == "temperature" and series.statistic in _EXTREME_TEMPERATURES:
            variable = _EXTREME_TEMPERATURES[series.statistic]
        elif not is_usual and variable not in ("head", "stage"):
            continue  # but many a well has only its highest level of each day
        if variable:
            rank = (not is_usual, list(PARAMETERS).index(series.parameter))
            ranks.setdefault(variable, {})[series] = rank
    for variable, candidates in ranks.items():
        _choose(table, variable, candidates)


def _choose(table: Table, variable: str, ranks: Mapping[CodedColumn, tuple[bool, int]]) -> None:
    """Give the variable to each site's best series. Between equals, the user must choose."""
    sites = {series: _sites(table, series.column) for series in ranks}
    has_values = any(sites.values())
    chosen: list[CodedColumn] = []
    for series in sorted(ranks, key=ranks.__getitem__):
        better = [each for each in chosen if ranks[each] < ranks[series]]
        served = {site for each in better for site in sites[each]}
        if sites[series] - served or not (has_values or chosen):
            chosen.append(series)
            table.meanings[series.column] = variable
            _remark_on_kind(table, series)
        for each in better:
            if sites[series] & sites[each] and each.statistic == series.statistic:
                offer_others(table, variable, each.column, [series.column])


def _sites(table: Table, column: int) -> set[str]:
    """The sites at which a column has values."""
    is_filled = table.cells[column].notna()
    if not table.site.station_columns:
        return {""} if is_filled.any() else set()
    return set(table.cells.loc[is_filled, table.site.station_columns[0]].unique())


def _remark_on_kind(table: Table, series: CodedColumn) -> None:
    facts = {"name": table.name, "header": table.headers[series.column]}
    if series.parameter == _TIDALLY_FILTERED:
        note = Message("{name}: {header} is the flow with the tide filtered out.", **facts)
        table.remark(series.column, note)
    variable = table.meanings[series.column]
    if variable in ("head", "stage") and series.statistic not in _USUAL_STATISTICS:
        note = Message(
            "{name}: {variable} has no daily mean, so another statistic is read: {header}.",
            variable=Term(variable),
            **facts,
        )
        table.remark(series.column, note)


def flag_qualifiers(table: Table, series: CodedColumn, is_flow: bool) -> None:
    """Turn into flags the words in place of a value or after it, and the value's qualifiers."""
    column = series.column
    words = _take_words(table, column)
    has_number = table.cells[column].notna().to_numpy()
    sources = [] if words is None else [(words, True)]
    if series.qualifiers is not None:
        sources.append((table.texts(series.qualifiers), False))
    for texts, is_in_value in sources:
        texts_by_flag: dict[Flag, list[str]] = {}
        for text in texts.unique():
            for word in _WORD.findall(text.upper()):
                if word in _FLAGS:
                    texts_by_flag.setdefault(_FLAGS[word], []).append(text)
        for flag, flagged in texts_by_flag.items():
            rows = texts.isin(flagged).to_numpy()
            if flag in (_DRY, _ZERO_FLOW) and is_flow:
                table.flag(column, rows & ~has_number, flag._replace(effect="zero"))
            elif flag in (PROVISIONAL, ESTIMATED):
                table.flag(column, rows & has_number, flag)
            else:
                table.flag(column, rows & ~has_number, flag._replace(effect="missing"))
                table.flag(column, rows & has_number, _beside_a_number(flag, is_in_value))


def _beside_a_number(flag: Flag, is_in_value: bool) -> Flag:
    """A value such as 12_Ice has not been corrected for the ice, as one with that qualifier has."""
    if flag == _ZERO_FLOW:  # a river that stands still has a stage
        return flag._replace(effect="kept")
    if flag.effect == "kept" and is_in_value:
        return flag._replace(effect="suspect")
    return flag


def _take_words(table: Table, column: int) -> "pd.Series[str] | None":
    """Take the known words out of a column's cells, such as Ice or 0.00_ZFl, and return them."""
    cells = table.cells[column]
    numbers = {}
    words = {}
    if pd.api.types.is_numeric_dtype(cells) and not (cells == int(_NO_VALUE)).any():
        return None
    texts = table.texts(column)
    for text in texts.unique():
        number, _, word = ("***" if text.split(".")[0] == _NO_VALUE else text).rpartition("_")
        is_known = word.upper() in _FLAGS
        numbers[text] = (number if is_known else text) or None
        words[text] = word if is_known else ""
    table.cells[column] = texts.map(numbers)
    return texts.map(words)


def peaks_refused(name: str) -> InputError:
    return InputError(
        "{name} lists the peak flow of each year, which is no record of steps. Download the "
        "site's daily or continuous values instead.",
        name=name,
    )
