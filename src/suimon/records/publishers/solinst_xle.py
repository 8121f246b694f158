"""The XLE files of Solinst's loggers.

They are XML of one flat shape. Patterns read them, so that no entity is ever expanded and a file
that is cut off still gives its whole readings.
"""

import re

from suimon.core.messages import listing
from suimon.records.publishers._channels import channel_unit
from suimon.records.publishers._cut_off import cut_off
from suimon.records.publishers._level_loggers import describe_channels, keep_whole_seconds
from suimon.records.publishers._lines import table_under
from suimon.records.publishers._meanings import keep_only_date
from suimon.records.table import Table
from suimon.records.text import plain

SIGNATURE = re.compile(r"\A\s*<[\s\S]{0,2000}?Body_xle>")

_ELEMENT = re.compile(r"<(\w{1,30})>([^<>]*)</")
_CHANNEL = re.compile(r"<Ch(\d)_data_header>")
_TIME_ELEMENTS = ("Date", "Time", "ms")
_DATE = 0
_TIME = 1
_MILLISECONDS = 2


def read(text: bytes, name: str, origin: str) -> Table:
    """An XLE file. Messages call each of its logs a row."""
    settings, _, data = text.decode(errors="replace").partition("<Data>")
    _, *parts = _CHANNEL.split(settings)
    channels = {
        f"ch{number}": _elements(part) for number, part in zip(parts[::2], parts[1::2], strict=True)
    }
    *logs, end = data.split("</Log>")
    tags = [*_TIME_ELEMENTS, *channels]
    rows = ["\t".join(log.get(tag, "") for tag in tags) + "\n" for log in map(_elements, logs)]
    names = [channel.get("Identification") or tag for tag, channel in channels.items()]

    headers = [*_TIME_ELEMENTS, *names]
    table = table_under(headers, "".join(rows).encode(), "\t", name, origin, line=1)
    keep_only_date(table)
    table.layout = listing(["Solinst XLE", origin], "; ")
    table.form.row_word = "row"
    table.meanings[_TIME] = "time"
    for column, channel in enumerate(channels.values(), len(_TIME_ELEMENTS)):
        table.units[column] = channel_unit(plain(channel.get("Unit", "")))
    if "</Data>" not in end:
        table.notes.append(cut_off(name))
    keep_whole_seconds(table, _DATE, _MILLISECONDS)
    describe_channels(table, settings)
    return table


def _elements(xml: str) -> dict[str, str]:
    """The text of each innermost element, on one line."""
    return {tag: " ".join(text.split()) for tag, text in _ELEMENT.findall(xml)}
