"""The formats of agencies, recognised by their content."""

import re

from suimon.records.agencies import japan, usa
from suimon.records.body import Text
from suimon.records.table import Table

_READERS = [
    (re.compile("ダウンロードした時刻|,品質情報,均質番号"), japan.read_jma),
    (re.compile(r"^\"?観測所記号\"?,(?s:.*)フラグ", re.MULTILINE), japan.read_mlit),
    (re.compile(r"^\"?agency_cd\W+site_no\W+datetime", re.MULTILINE), usa.read_rdb),
    (
        re.compile(r"^Year\s+Mnth\s+Day\s+Hr\s+dayl", re.MULTILINE | re.IGNORECASE),
        usa.read_camels_forcing,
    ),
    (re.compile(r"\A\s*\d{7,15} +\d{4} +\d\d? +\d\d? +-?[\d.]+ +[A-Z]"), usa.read_camels_flow),
]


def read_agency(text: Text, name: str, origin: str) -> Table | None:
    """The table of an agency's file, or None if the text is not one."""
    head = text.read(30_000).decode(errors="ignore")
    return next(
        (read(text.read(), name, origin) for sign, read in _READERS if sign.search(head)), None
    )
