"""A text as a table, in a publisher's format or in an ordinary one, perhaps from a given line."""

from collections.abc import Collection
from typing import NamedTuple

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.records.files.body import Text
from suimon.records.files.foreign import check_not_markup
from suimon.records.files.lines import is_known
from suimon.records.files.parsing import parse_table
from suimon.records.files.single_cells import out_of_single_cells
from suimon.records.publishers import has_own_layout, read_own_layout, recognised
from suimon.records.sheets.unfolding import read_sheet
from suimon.records.table import Table
from suimon.records.text import plain


class Hints(NamedTuple):
    """What the user and the job know of a table.

    `wanted` are the headers or positions that are expected, beside the usual headers. `skip` is the
    number of lines to leave out, and `is_alone` says that it can be meant for no other file. The
    `sheet_title` of a workbook may give the year of a calendar sheet.
    """

    wanted: Collection[str] = ()
    skip: int = 0
    is_alone: bool = True
    sheet_title: str = ""

    def knows(self, header: str) -> bool:
        return is_known(header, {plain(wanted).lower() for wanted in self.wanted})


def read_text(text: Text, name: str, origin: str, hints: Hints) -> Table:
    """The table in a text.

    One number of lines to skip serves all the files of a job. So it is not applied where it would
    cut off a known header, or a publisher's preamble, unless the user counts the columns too.
    """
    if not hints.skip:
        return _whole(text, name, origin, hints)
    if hints.is_alone and any(wanted.isdigit() for wanted in hints.wanted):
        return _after_skip(text, name, origin, hints)
    try:
        whole = _whole(text, name, origin, hints)
    except InputError:
        return _after_skip(text, name, origin, hints)
    if has_own_layout(text) or whole.form.is_sheet:
        return whole
    has_known_header = whole.form.has_header and any(map(hints.knows, whole.headers))
    try:
        rest = _after_skip(text, name, origin, hints)
    except InputError:
        if has_known_header:
            return whole
        raise
    if has_known_header and not any(map(hints.knows, rest.headers)):
        return whole
    return rest


def _whole(text: Text, name: str, origin: str, hints: Hints) -> Table:
    text = out_of_single_cells(text)
    table = read_own_layout(text, name, origin)
    if table is not None:
        return table
    check_not_markup(text.head, name)
    table = read_sheet(text, name, origin, hints.wanted, hints.sheet_title)
    if table is not None:
        return table
    return recognised(parse_table(text, name, origin, hints.wanted, cuts_times=True))


def _after_skip(text: Text, name: str, origin: str, hints: Hints) -> Table:
    rest = out_of_single_cells(text.after(hints.skip))
    if not rest.head.strip():
        raise InputError(
            "{name} has nothing left after {option}. Give fewer lines.",
            name=name,
            option=Option("skip", hints.skip),
        )
    table = recognised(parse_table(rest, name, origin, hints.wanted, first_line=hints.skip + 1))
    table.options_used.add("skip")
    if has_own_layout(text):
        note = Message(
            "{name} is in a known format, whose units and flags count only without {option}.",
            name=name,
            option=Option("skip"),
        )
        table.notes.append(warning(note))
    return table
