"""Columns that speak of another column: its quality, its unit, or the period of its amounts."""

import re
from collections.abc import Mapping

import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message
from suimon.records.headers.long_tables import sole_unit
from suimon.records.headers.meanings import understand
from suimon.records.headers.spellings import unit_of
from suimon.records.headers.two_units import doubt_unit
from suimon.records.patterns import pattern, phrase
from suimon.records.remarks.codes import DRY, GOOD, flag_of_word, keyed_codes
from suimon.records.remarks.phrases import fits, leading_unit
from suimon.records.remarks.preamble import UNIT_KEY, Remark
from suimon.records.table import Flag, Table
from suimon.records.text import first_few, plain, without_unit
from suimon.records.values.flags import ESTIMATED, MISSING, TRACE
from suimon.records.values.marks import holds_a_measurement
from suimon.records.variables import TIME_PARTS, WEATHER_DEPTHS

_QUALITY = phrase(
    r"""
    (?:data|value|measurement)?[ _.-]?
    (?: flags? | flg | quality | qualit[éäa]t? | qualifi(?:ers?|cation) | symbole? | grade
      | (?<![a-z])(?:qual|q[acf]|sym)(?![a-z]) | (?:pr(?:ü|ue)f|freigabe)?status | statut
      | approval(?:[ ]level)? | kwaliteit | calidad | kvalitet | 品質(?:情報)? | フラグ | 記号 )
    (?:[ _.-]?(?:code|flag|cd))?
    """
)
_COMMENT = pattern(r"remarks?|comments?|notes?|bemerkung(?:en)?|opmerking|備考", re.IGNORECASE)
_UNIT = phrase(rf"[ _.-]?{UNIT_KEY}")
_PERIOD = phrase(
    r"""
    period[ ]over[ ]which | days[ _](?:of[ _])?accum | accum\w*[ _](?:period|days)
    | (?:number[ _]of[ _]|no\.?[ _]of[ _]|n_?)days[ _](?:accum|in[ ]total|covered)
    | ^period[ _]?[(\[]?days | ^dapr$ | 積算日数
    """
)
_MOST_CODES = 30
_MOST_LISTED = 6


def is_about_another(header: str) -> bool:
    """Whether a header is that of flags or of units."""
    return bool(_QUALITY.search(header) or _COMMENT.fullmatch(header) or is_unit_header(header))


def is_unit_header(header: str) -> bool:
    return bool(_UNIT.fullmatch(header))


def take_unit_columns(table: Table, variables: Mapping[int, str], given: Mapping[str, str]) -> None:
    """Give a column the unit that stands in a column of units beside it."""
    for column, header in enumerate(table.headers):
        if column in variables or not _UNIT.search(header):
            continue
        for owner in _owners(table, column, _UNIT.sub("", header), variables)[-1:]:
            if variables[owner] in given:
                continue
            if table.units[owner]:
                _compare_units(table, column, owner, variables[owner])
                continue
            written = sole_unit(table, column)
            unit = leading_unit(written or "")
            if not written or (unit and not fits(unit, variables[owner])):
                continue
            if unit or len(variables) == 1:
                table.units[owner] = unit or written
                table.consulted.add(column)
                note = Message(
                    "{name}: '{header}' is in {unit}, as the column '{other}' says.",
                    name=table.name,
                    header=table.headers[owner],
                    unit=unit or written,
                    other=header,
                )
                table.notes.append(note)


def _compare_units(table: Table, column: int, owner: int, variable: str) -> None:
    """Hold a column of units against the unit that its `owner` has already."""
    texts = table.texts(column).drop_duplicates().head(_MOST_CODES)
    units = {line: unit for line, text in texts.items() if (unit := unit_of(text))}
    if len(set(units.values())) > 1:
        sole_unit(table, column)  # which refuses the change
    for line, unit in units.items():
        doubt_unit(table, owner, variable, unit, table.place(line))


def take_periods(table: Table, variables: Mapping[int, str]) -> None:
    """Find the column that says over how many days the rain has gathered."""
    periods = [column for column, header in enumerate(table.headers) if _PERIOD.search(header)]
    for column in periods:
        amounts = [each for each in variables if variables[each] in WEATHER_DEPTHS]
        before = [each for each in amounts if each < column]
        if before or len(amounts) == 1:
            table.periods.setdefault(max(before or amounts), column)
            table.consulted.add(column)
            if re.search("day|日|dapr", table.headers[column], re.IGNORECASE):
                table.units[column] = "d"


def take_quality(
    table: Table,
    variables: Mapping[int, str],
    legends: Mapping[int, Remark],
    general: Mapping[str, Flag],
) -> None:
    """Flag values by the columns of quality. `general` has the codes that the file explains."""
    for column, header in enumerate(table.headers):
        if column in variables or table.meaning(column) in TIME_PARTS:
            continue
        is_comment = bool(_COMMENT.fullmatch(header))
        if is_comment:
            owners = list(variables) if len(variables) == 1 else []
        elif _QUALITY.search(header):
            owners = _owners(table, column, _QUALITY.sub("", header), variables)
        elif header.startswith(("Q", "q")) and header[1:].strip("_"):  # as in Q_RR
            owners = _named(table, header[1:], variables)
        else:
            continue
        if not owners:
            continue
        rows_by_code = _rows_by_code(table, column, is_comment)
        if rows_by_code is None:
            continue
        own = keyed_codes(table, [legends[column]] if column in legends else [])
        if not is_comment:
            table.consulted.add(column)
        for owner in owners:
            codes = {**general, **own}
            opaque = _flag(table, owner, variables[owner], rows_by_code, codes, len(owners) > 1)
            if opaque and len(rows_by_code) > 1 and not is_comment and owner == owners[0]:
                table.remark(owner, _opaque_note(table, column, opaque))


def _named(table: Table, name: str, variables: Mapping[int, str]) -> list[int]:
    """The column whose header is that name, with or without its unit."""
    wanted = _letters(name)
    return [
        column
        for column in variables
        if wanted
        in (_letters(without_unit(table.headers[column])), _letters(table.headers[column]))
    ]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _owners(table: Table, column: int, rest: str, variables: Mapping[int, str]) -> list[int]:
    """The columns of which another speaks. `rest` is its header without the word for its kind."""
    if _letters(rest):
        meaning, _ = understand(rest.strip(" _.-"))
        alike = [each for each in variables if variables[each] == meaning]
        return _named(table, rest, variables) or alike

    own_kind = _letters(table.headers[column])
    is_only_one = [_letters(header) for header in table.headers].count(own_kind) == 1
    before = column - 1
    while before >= 0 and before not in variables and is_about_another(table.headers[before]):
        before -= 1
    if is_only_one and (len(variables) == 1 or column > max(variables, default=column)):
        return sorted(variables)
    return [before] if before in variables else []


def _rows_by_code(table: Table, column: int, is_comment: bool) -> dict[str, Array] | None:
    """The rows of each code, or None if the column has too many values to hold codes."""
    codes, distinct = pd.factorize(table.cells[column], use_na_sentinel=False)
    if len(distinct) > _MOST_CODES and not is_comment:
        return None
    rows_by_code: dict[str, Array] = {}
    for code, cell in enumerate(distinct[: _MOST_CODES * 10]):
        text = "" if pd.isna(cell) else plain(cell).removesuffix(".0")
        if re.fullmatch(r"-?\d+[.,]\d+", text) and not is_comment:
            return None
        if not is_comment or flag_of_word(text):
            rows_by_code[text] = (codes == code) | rows_by_code.get(text, False)
    return rows_by_code


def _flag(
    table: Table,
    column: int,
    variable: str,
    rows_by_code: Mapping[str, Array],
    keyed: Mapping[str, Flag],
    is_shared: bool,
) -> dict[str, int]:
    """Flag a column by the codes that are understood, and count the others."""
    opaque = {}
    for code, rows in rows_by_code.items():
        if not code:
            continue
        cells = table.cells[column][rows]
        flag = keyed.get(code) or _by_words(code) or _by_letter(code, cells)
        if flag and flag.effect == "zero":
            can_be_zero = variable == "precip" or (flag == DRY and variable == "discharge")
            flag = flag if can_be_zero and _are_blank_or_zero(cells) else None
        if flag is None:
            opaque[code] = int(rows.sum())
        elif flag.effect == "missing" and is_shared:  # it may be meant for another column alone
            has_value = table.cells[column].notna().to_numpy()
            table.flag(column, rows & has_value, flag._replace(effect="suspect"))
        elif flag != GOOD:
            table.flag(column, rows, flag)
    return opaque


def _by_words(code: str) -> Flag | None:
    """The meaning of a code in words. One that goes on, as "Bad sensor" does, removes no value."""
    flag = flag_of_word(code)
    if flag is None:
        flag = flag_of_word(re.split(r"[\W_]", code)[0])
        if flag and flag.effect in ("missing", "zero"):
            return flag._replace(effect="suspect")
    return flag


def _by_letter(code: str, cells: pd.Series) -> Flag | None:
    """The few letters on which publishers agree. Beside a real value, M may mean "measured"."""
    if code == "M":
        return MISSING if _are_blank_or_zero(cells) else None
    return {"E": ESTIMATED, "e": ESTIMATED, "T": TRACE}.get(code)


def _are_blank_or_zero(cells: pd.Series) -> bool:
    return not any(holds_a_measurement(str(cell)) for cell in cells.dropna().unique())


def _opaque_note(table: Table, column: int, counts: Mapping[str, int]) -> str:
    codes = sorted(counts, key=lambda code: -counts[code])
    listed = [f"{code[:40]} × {counts[code]:,}" for code in codes]
    return Message(
        "{name}: '{header}' has codes that the file does not explain ({codes}). Their values are "
        "kept as given.",
        name=table.name,
        header=table.headers[column],
        codes=first_few(listed, _MOST_LISTED),
    )
