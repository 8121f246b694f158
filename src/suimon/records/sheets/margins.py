"""The rows and columns of a calendar sheet that are not read, such as its totals."""

import re
from collections.abc import Mapping

from suimon.core.messages import Message, Option, listing, warning
from suimon.records.patterns import pattern
from suimon.records.sheets.blocks import Block
from suimon.records.table import Table, line_of

_MOST_LISTED = 8
_MARKS = (999, 999.9, 9999, 9999.9)
_TOTAL = pattern(r"totals?|totaal|sum(?:me|a)?|som|[月日年]?合?計", re.IGNORECASE)
_NUMBER = pattern(r"-?\d{1,9}(?:[.,]\d{1,9})?")


def notes_on_columns(table: Table, block: Block) -> list[str]:
    """Notes on the columns that are left out, and on those that may be gauges and not hours."""
    notes: list[str] = []
    across = {column for columns in block.axis.series.values() for column in columns}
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
            columns=listing([repr(header) for header in dict.fromkeys(others)][:_MOST_LISTED]),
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
    sums = []
    for line, row in others.items():
        if any(map(_TOTAL.fullmatch, row[: block.first])) and len(row) > block.axis.columns[-1]:
            for column in block.axis.columns:
                sums.append((line, row[column], [each[column] for each in rows.values()]))
    for column, header in enumerate(block.headers):
        if _TOTAL.fullmatch(header):
            for line, row in rows.items():
                sums.append((line, row[column], [row[each] for each in block.axis.columns]))

    notes: list[str] = []
    for line, total, parts in sums:
        numbers = [float(each.replace(",", ".")) for each in parts if _NUMBER.fullmatch(each)]
        has_marks = any(re.search(r"\d", each) and not _NUMBER.fullmatch(each) for each in parts)
        has_gaps = any(number < 0 or number in _MARKS for number in numbers)
        if has_marks or has_gaps or not _NUMBER.fullmatch(total) or re.search(r"[.,]\d{3}$", total):
            continue
        stated = float(total.replace(",", "."))
        if stated >= 0 and abs(sum(numbers) - stated) > 1 + 0.01 * stated:
            doubt = Message(
                "{place} gives a total of {total:g}, but its cells add up to {sum:g}.",
                place=line_of(name, line),
                total=stated,
                sum=sum(numbers),
            )
            notes.append(warning(doubt))
            break
    labels = [" ".join(row[: block.first]).strip() or "?" for row in others.values()]
    if labels:
        note = Message(
            "{name}: these rows have no date and are left out: {labels}.",
            name=name,
            labels=listing(list(dict.fromkeys(labels))[:_MOST_LISTED]),
        )
        notes.append(note)
    return notes
