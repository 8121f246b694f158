"""The rows and columns of a calendar sheet that are not read, such as its totals."""

import re
from collections.abc import Iterator, Mapping

from suimon.core.messages import Message, Option, warning
from suimon.records.patterns import pattern
from suimon.records.sheets.blocks import Block
from suimon.records.table import Table, line_of
from suimon.records.text import first_few

_MOST_LISTED = 8
_ROUNDING = 1
_SHARE_OF_ROUNDING = 0.01
_MAY_BE_THOUSANDS = pattern(r"[.,]\d{3}$")
_MARKS = (999, 999.9, 9999, 9999.9)
_TOTAL = pattern(r"totals?|totaal|sum(?:me|a)?|som|[月日年]?合?計", re.IGNORECASE)
_NUMBER = pattern(r"-?\d{1,9}(?:[.,]\d{1,9})?")


def notes_on_columns(table: Table, block: Block) -> list[str]:
    """Notes on the columns that are left out, and on those that may be gauges and not hours."""
    notes: list[str] = []
    across = block.axis.all_columns
    labels = [block.headers[column] for column in block.axis.columns]
    others = [
        header
        for column, header in enumerate(block.headers)
        if header and column > block.first and column not in across
    ]
    if others:
        note = Message(
            "{name}: these columns are not used: {columns}.",
            name=table.name,
            columns=first_few(list(map(repr, dict.fromkeys(others))), _MOST_LISTED),
        )
        notes.append(note if set(others).isdisjoint(labels) else warning(note))
    if block.axis.part == "hour" and next(iter(block.axis.series)):
        doubt = Message(
            "{name}: the columns {first} to {last} are taken as the hours of a day. If they are "
            "gauges, choose one as in {option}.",
            name=table.name,
            first=labels[0],
            last=labels[-1],
            option=Option("columns", {"precip": labels[0]}),
        )
        notes.append(warning(doubt))
    return notes


def check_totals(name: str, block: Block, rows: Mapping[int, list[str]]) -> list[str]:
    """A note on the rows that are left out, and a warning if a total is not its cells' sum."""
    others = {line: row for line, row in block.rows.items() if line not in rows}
    notes: list[str] = []
    for line, total, cells in _totals(block, rows, others):
        stated = _amount(total)
        added = _sum(cells)
        if stated is None or added is None or _MAY_BE_THOUSANDS.search(total):
            continue
        if stated >= 0 and abs(added - stated) > _ROUNDING + _SHARE_OF_ROUNDING * stated:
            doubt = Message(
                "{place} gives a total of {total:g}, but its cells add up to {sum:g}.",
                place=line_of(name, line),
                total=stated,
                sum=added,
            )
            notes.append(warning(doubt))
            break

    labels = [" ".join(row[: block.first]).strip() or "?" for row in others.values()]
    if labels:
        note = Message(
            "{name}: these rows have no date and are left out: {labels}.",
            name=name,
            labels=first_few(list(dict.fromkeys(labels)), _MOST_LISTED),
        )
        notes.append(note)
    return notes


def _totals(
    block: Block, rows: Mapping[int, list[str]], others: Mapping[int, list[str]]
) -> Iterator[tuple[int, str, list[str]]]:
    """Each total below the `rows` or beside them: its line, its text, and the cells it sums."""
    across = block.axis.columns
    for line, row in others.items():
        is_total = any(map(_TOTAL.fullmatch, row[: block.first]))
        if is_total and len(row) > across[-1]:
            for column in across:
                yield line, row[column], [each[column] for each in rows.values()]
    for column, header in enumerate(block.headers):
        if _TOTAL.fullmatch(header):
            for line, row in rows.items():
                yield line, row[column], [row[each] for each in across]


def _amount(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _sum(cells: list[str]) -> float | None:
    """The sum of the cells, or None if a number among them has a mark or is one."""
    added = 0.0
    for cell in cells:
        if not re.search(r"\d", cell):
            continue
        amount = _amount(cell)
        if amount is None or amount < 0 or amount in _MARKS:
            return None
        added += amount
    return added
