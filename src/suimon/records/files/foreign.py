"""Kinds of file that hold no table which can be read, each refused with the way to get one."""

import re

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.patterns import pattern

_EXPORT = Message("Save its table as CSV.")
_UNPACK = Message("Unpack it first.")
_FROM_GRID = Message(
    "Take out the series of your site, as with xarray's to_dataframe, and save it as CSV."
)
_KINDS = {
    rb"CDF[\x01\x02\x05]": ("NetCDF", _FROM_GRID),
    rb"\x89HDF": ("NetCDF-4, HDF5", _FROM_GRID),
    rb"GRIB[\s\S]{3}[\x01\x02]": ("GRIB", _FROM_GRID),
    rb"PAR1\x15": ("Parquet", _EXPORT),
    rb"SQLite format 3": ("SQLite", _EXPORT),
    rb"%PDF-": ("PDF", _EXPORT),
    rb'"TOB[123]",': ("Campbell TOB", Message("Convert it to TOA5.")),
    rb"HOBO[\x80-\xff]": ("HOBO", _EXPORT),
    rb"7z\xbc\xaf": ("7z", _UNPACK),
    rb"Rar!": ("RAR", _UNPACK),
    rb"BZh\d1AY": ("bzip2", _UNPACK),
    rb"\xfd7zXZ": ("xz", _UNPACK),
    rb"[\s\S]{257}ustar": ("tar", _UNPACK),
}
_WEB_PAGE = pattern(r"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|table)", re.IGNORECASE)
_XML = pattern(r"\s*<\?xml")
_JSON = pattern(r'\s*(?:\[\s*)?\{\s*"')


def check_not_foreign(raw: bytes, name: str) -> None:
    """Refuse a binary file of a known kind."""
    for beginning, (kind, remedy) in _KINDS.items():
        if re.match(beginning, raw[:300]):
            raise _refusal(name, kind, remedy)


def check_not_markup(head: str, name: str) -> None:
    """Refuse a text that begins as a web page, XML or JSON does."""
    if _WEB_PAGE.match(head):
        raise InputError(
            "{name} is a web page, as a failed download often is. Download it again, or copy its "
            "table into a spreadsheet.",
            name=name,
        )
    if _XML.match(head):
        raise _refusal(name, "XML", _EXPORT)
    if _JSON.match(head):
        raise _refusal(name, "JSON", _EXPORT)


def _refusal(name: str, kind: str, remedy: str) -> InputError:
    return InputError(
        "{name} is in a format that is not read ({kind}). {remedy}",
        name=name,
        kind=kind,
        remedy=remedy,
    )
