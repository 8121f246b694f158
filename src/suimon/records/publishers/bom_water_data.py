"""Downloads from Water Data Online, of Australia's Bureau of Meteorology."""

import re

from suimon.core.messages import Message
from suimon.records.publishers._channels import channel_unit
from suimon.records.publishers._columns import number_in, set_site
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import keep_only_date, name_format
from suimon.records.table import Flag, Table
from suimon.records.values.flags import ESTIMATED

# Other agencies' servers write the same header with other codes, so the Bureau must show above it.
SIGNATURE = re.compile(
    r"""
    \A(?=[\s\S]{0,3000}?(?:Water[ ]?Course|DMQaQc|Bureau[ ]of[ ]Meteorology|bom\.gov\.au))
    [\s\S]{0,3000}?^"?\#?Timestamp[",;\t]{1,3}Value[",;\t]{1,3}Quality[ ]Code
    """,
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_LATITUDE = r"[Ll]atitude\W{1,4}(-\d\d?[.,]\d+)"
_VALUE = 1
_QUALITY_CODE = 2

_PARAMETERS = {
    "watercoursedischarge": "discharge",
    "watercourselevel": "stage",
    "storagelevel": "stage",
    "groundwaterlevel": "head",
    "rainfall": "precip",
    "dryairtemperature": "temperature",
}
_MEGALITRES_A_DAY = re.compile(r"(?:ml|megalit(?:re|er)s?)(?:/| per )d(?:ay)?")
_UNITS_IN_WORDS = {"cubic meter per second": "m3/s", "cubic metres per second": "m3/s"}
_QUALITY = {
    "90": Flag(Message("compromised"), "kept"),
    "110": ESTIMATED,
    "140": Flag(Message("of unknown quality"), "kept"),
    "210": Flag(Message("not of release quality"), "suspect"),
}
_SINCE_THE_TIME_BEFORE = {"104", "206", "404", "504", "604", "704"}
"""The types of interpolation of a value that holds for the interval before its time."""
_UNTIL_THE_NEXT_TIME = {"103", "205", "403", "503", "603", "703"}


def read(text: bytes, name: str, origin: str) -> Table:
    """One series, whose parameter and unit stand in lines of their own above it."""
    table = table_at(SIGNATURE, text, name, origin)
    name_format(table, "Water Data Online")
    keep_only_date(table)
    table.clock.date_order = "dmy"
    set_site(table, latitude=number_in("\n".join(table.form.preamble), _LATITUDE))
    table.flag_by_codes(_VALUE, _QUALITY_CODE, _QUALITY)

    for line in map(str.lower, table.form.preamble):
        key, *values = re.split(r'[,;:\t"]+', line.strip('#" '))
        for value in map(str.strip, values):
            if "unit" in key:
                table.units[_VALUE] = table.units[_VALUE] or _unit(value)
            elif value.replace(" ", "") in _PARAMETERS:
                table.meanings[_VALUE] = _PARAMETERS[value.replace(" ", "")]

    interpolation = table.position("Interpolation Type")
    if interpolation is not None:
        types = set(table.texts(interpolation).unique()) - {""}
        if types and types <= _SINCE_THE_TIME_BEFORE:
            table.clock.stamp = "end"
        if types and types <= _UNTIL_THE_NEXT_TIME:
            table.clock.stamp = "start"
    return table


def _unit(text: str) -> str | None:
    if _MEGALITRES_A_DAY.fullmatch(text):
        return "ML/d"
    if text in ("ml", "megalitre", "megaliter"):
        return "ML"
    return _UNITS_IN_WORDS.get(text) or channel_unit(text)
