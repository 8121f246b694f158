"""The MON and CSV files of Van Essen's Divers, and Solinst's LEV files in the same layout."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from suimon.core.errors import InputError
from suimon.records.publishers._channels import channel_unit
from suimon.records.publishers._cut_off import cut_off
from suimon.records.publishers._level_loggers import describe_channels
from suimon.records.publishers._lines import cells_in, separator_of, split_at, table_under
from suimon.records.publishers._meanings import keep_only_date, name_format
from suimon.records.table import Table, line_of
from suimon.records.timing.seconds import HOUR_S, MINUTE_S

SIGNATURE = re.compile(
    r"""
    \A\W{0,5}(?:Data[ ]file[ ]for[ ]DataLogger | Logger[ ]settings\])
    | ^"?Date/time"?[,;\t]"?(?:Pressure\[cm|Water[ ](?:head|level)\[).{0,9}?\]  # a bare table,
      (?:[",;\t]{1,3}[\w:. ]{0,12}(?:Temperature|Cond)[\w. ]{0,9}\[.{0,9}?\]){0,3}
      [",;\t]*$                                                                # with no more
    """,
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_TABLE = re.compile(
    r"""
    ^"?\[Data\](?!.*\n"?[^\W\d])             # above the readings of a MON or LEV file
    | ^"?\w{3,8}/\w{3,8}"?[,;\t].{0,60}\[    # the header of a CSV file, such as Date/time
    """,
    re.MULTILINE | re.VERBOSE,
)
_END = re.compile(rb"END OF DATA")
_COUNT = re.compile(r'[ "]*(\d{1,9})[ ",;\t]*')
_CHANNEL = re.compile(r"\[channel (\d)", re.IGNORECASE)
_UNIT_KEYS = ("unit", "range", "reference level", "reference")
_READING = re.compile(
    r"""
    [\s"]*(?P<date>[\d/.-]+)[ ,;\t"]+(?P<time>[\d:]+)
    (?:\.\d+ | ,\d(?=[\s;"]))?   # tenths of a second
    """,
    re.VERBOSE,
)
_MOST_CHANNELS = 9
_FIRST_END = 20
"""The first value ends within so many characters of the time, as each takes about 12."""
_VALUE = re.compile(r'[^\s"]+')
_OFFSET = re.compile(r"Instrument number *= *UTC(?P<sign>[+-])(?P<h>\d\d?)(?::(?P<min>\d\d))?")


class _Channel(NamedTuple):
    name: str
    unit: str | None


def read(text: bytes, name: str, origin: str) -> Table:
    """A file of settings in sections, and then of readings, with or without a header."""
    above, line, below = split_at(_TABLE, text, name)
    settings = "\n".join(above)
    end = _END.search(below)
    if end:
        below = below[: below.rfind(b"\n", 0, end.start()) + 1]

    if "[Data]" in line:
        table = _without_header(below, _channels(above), name, origin, line=len(above) + 2)
    else:
        separator = separator_of(line)
        headers = cells_in(line, separator)
        table = table_under(headers, below, separator, name, origin, line=len(above) + 2)
        keep_only_date(table)
        table.units = [channel_unit(header.partition("[")[2].strip("]")) for header in headers]

    name_format(table, "Solinst LEV" if "[Instrument info" in settings else "Diver")
    offset = _OFFSET.search(settings)
    if offset:
        seconds = int(offset["h"]) * HOUR_S + int(offset["min"] or 0) * MINUTE_S
        table.clock.utc_offset = seconds if offset["sign"] == "+" else -seconds
    describe_channels(table, settings)
    return table


def _channels(lines: Sequence[str]) -> list[_Channel]:
    """The channels in their order. A section "from data header" comes last, and counts."""
    sections: dict[int, dict[str, str]] = {}
    section: dict[str, str] = {}
    for line in lines:
        key, _, value = line.strip(' ",;\t').partition("=")
        if key.startswith("["):
            title = _CHANNEL.match(key)
            section = sections.setdefault(int(title[1]), {}) if title else {}
        else:
            section[key.strip(' ",;\t').lower()] = value.strip()

    channels = []
    for number in range(1, max(sections, default=0) + 1):
        section = sections.get(number, {})
        words = [section[key].rpartition(" ")[2] for key in _UNIT_KEYS if section.get(key)]
        unit = next(filter(None, map(channel_unit, words)), None)
        channels.append(_Channel(section.get("identification") or f"Channel {number}", unit))
    return channels


def _without_header(
    below: bytes, channels: list[_Channel], name: str, origin: str, line: int
) -> Table:
    """The readings of a MON or LEV file, under a line that counts them."""
    lines = below.decode().split("\n")
    count = _COUNT.fullmatch(lines[0])
    if count:
        del lines[0]
        line += 1
    # A whole last line is as long as the one before it. A shorter one may have lost digits.
    if lines and len(lines[-1]) < min(map(len, lines[-3:-1]), default=len(below)):
        del lines[-1]
    is_cut = count is not None and sum(1 for each in lines if each.strip()) < int(count[1])

    rows = _rows(lines, name, line)
    width = max(map(len, rows), default=0)
    channels += [_Channel(f"Channel {number}", None) for number in range(len(channels) + 1, width)]
    headers = ["Date/time", *(channel.name for channel in channels)]
    text = "".join("\t".join(row + [""] * (len(headers) - len(row))) + "\n" for row in rows)
    table = table_under(headers, text.encode(), "\t", name, origin, line=line)
    keep_only_date(table)
    table.layout = origin  # the tabs are not the file's
    table.units = [None, *(channel.unit for channel in channels)]
    if is_cut:
        table.notes.append(cut_off(name))
    return table


def _rows(lines: Sequence[str], name: str, first_line: int) -> list[list[str]]:
    """The time and the values of each line."""
    times = []
    rests = []
    for number, line in enumerate(lines, first_line):
        reading = _READING.match(line)
        if not reading and line.strip(' ",;\t\x1a'):
            raise InputError(
                "{place}: the row does not begin with a date and a time. Correct it, or remove it.",
                place=line_of(name, number),
            )
        times.append(f"{reading['date']} {reading['time']}" if reading else "")
        rests.append(line[reading.end() :].removeprefix('"').rstrip(",;\t") if reading else "")

    separator = next((rest[0] for rest in rests if rest), " ")
    if separator in ",;\t":
        values = [cells_in(rest, separator)[1:] for rest in rests]
    else:
        values = _aligned(rests)
    return [[time, *row[:_MOST_CHANNELS]] for time, row in zip(times, values, strict=True)]


def _aligned(lines: Sequence[str]) -> list[list[str]]:
    """Values between spaces. Where one is blank, the others are placed by where they end."""
    rows = [_VALUE.findall(line)[:_MOST_CHANNELS] for line in lines]
    if not rows:
        return rows
    fullest = max(range(len(rows)), key=lambda row: len(rows[row]))
    ends = [value.end() for value in _VALUE.finditer(lines[fullest])][:_MOST_CHANNELS]
    if ends and ends[0] > _FIRST_END:  # the first channel is blank throughout
        ends.insert(0, ends[0] // 2)
    for row, line in zip(rows, lines, strict=True):
        if len(row) < len(ends):
            row[:] = [""] * len(ends)
            for value in _VALUE.finditer(line):
                distances = [abs(end - value.end()) for end in ends]
                row[distances.index(min(distances))] = value[0]
    return rows
