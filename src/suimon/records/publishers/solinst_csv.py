"""The CSV files that Solinst's software exports from a Levelogger, Barologger or Rainlogger."""

import re

from suimon.records.publishers._channels import channel_unit
from suimon.records.publishers._level_loggers import describe_channels, keep_whole_seconds
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import keep_only_date, name_format
from suimon.records.table import Table

SIGNATURE = re.compile(
    r"""
    \A(?=[\s\S]{0,2000}?(?:Serial|\bms\W{1,3}LEVEL\b(?![ ]?[(\[])))
    [\s\S]{0,4000}?^[",;\t]{0,4}Date[",;\t]{1,3}Time[",;\t]{1,3}   # older files number their rows
    (?:100[ ])?ms[",;\t]
    | \A"?Serial[_ ]number[\s\S]{0,2000}?^"?Date[",;\t]{1,3}Time[",;\t]{1,3}(?:LEVEL|RAIN)
    """,
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_FRACTIONS = ("ms", "100 ms")


def read(text: bytes, name: str, origin: str) -> Table:
    """An export, which lists each channel with its unit above the table."""
    table = table_at(SIGNATURE, text, name, origin)
    name_format(table, "Solinst CSV")
    headers = table.headers
    date = 0 if headers[0] else 1
    keep_only_date(table, date)
    table.meanings[date + 1] = "time"
    settings = [" ".join(re.split(r'[\s";,]+', line)).strip() for line in table.form.preamble]
    for column in range(date + 2, len(headers)):
        if headers[column].lower() in _FRACTIONS:
            keep_whole_seconds(table, date, column)
        elif headers[column]:
            table.units[column] = _unit(headers[column], settings, headers)
    describe_channels(table, "\n".join(settings))
    return table


def _unit(channel: str, settings: list[str], headers: list[str]) -> str | None:
    """The first unit under a channel's name: on a line of its own, or after its offset."""
    if channel not in settings:
        return None
    for setting in settings[settings.index(channel) + 1 :]:
        if setting and setting in headers:
            break
        unit = channel_unit(setting.rpartition(" ")[2]) if setting else None
        if unit:
            return unit
    return None
