"""What the remarks around a table say of its clock: the zone, and which end a time marks."""

import re
from collections.abc import Iterator, Sequence

from suimon.core.messages import Message
from suimon.records.options import ReadOptions
from suimon.records.patterns import pattern, phrase
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Table
from suimon.records.timing.seconds import HOUR_S
from suimon.records.timing.zones import offset_of, zone_in_header
from suimon.records.variables import VARIABLES

_ZONE = phrase(
    r"""
    (?: time[ _-]?zone | utc[ _]offset | \btz\b | zeitzone | zeitbezug | fuseau(?:[ ]horaire)?
      | tijdzone | zona[ ]horaria | タイムゾーン | 時刻(?:は|系)?
      | \b(?:times?|timestamps?|zeiten|zeitangaben|heures|tijden|horas)
        (?:[ ](?:are|is|sind|sont|zijn))?(?:[ ]given)?(?:[ ](?:in|en))? )
    [\s:=;,(]*
    (?: (?P<name>[a-z]{3,4}(?![a-z/])|日本(?:標準)?時間?)[ ]? )?
    (?: (?P<offset>[-+][ ]?\d\d?(?::?[0-5]\d)?)(?![\d.]) )?
    (?P<rest>.{0,12})
    """
)
# CST and IST stand for several zones, and CET is often written for a clock with summer time.
_CLEAR_ZONES = ("UTC", "GMT", "JST", "MEZ", "AEST", "NZST", "PST", "MST", "日本時間", "日本標準時")

_MARKS_THE_END = phrase(
    r"""
    end[ ]of[ ](?:the[ ]|each[ ])?(?:\w+[ ])?(?:interval|period|time[ ]?step|step|hour)\b
    | (?:hour|period|interval)[ -]ending | (?:preceding|previous)[ ](?:hour|interval)
    | intervallende | ende[ ]des[ ](?:mess)?intervalls
    | fin[ ]d[eu][ ](?:l'intervalle|pas|la[ ]période)
    | einde[ ]van[ ]het[ ](?:interval|uur) | final[ ]del[ ](?:intervalo|per[ií]odo) | 前1時間
    | 終了時刻を
    """
)
_NOT_OF_THE_STEP = pattern(r"start|begin|\bnot\b|(?:period|interval)\s*[:=,;]\s*\d", re.I)


def take_clock(table: Table, remarks: Sequence[Remark], options: ReadOptions) -> None:
    """Take the zone and the end that times mark, unless the user or a header gives them."""
    offsets = dict(_offsets_s(remarks))
    if len(offsets) == 1 and not options.get("zone") and not _has_own_zone(table):
        table.clock.utc_offset, remark = offsets.popitem()
        what = Message("times are at UTC{hours:+g}.", hours=table.clock.utc_offset / HOUR_S)
        table.notes.append(remark.note(table, what))
    for remark in remarks:
        is_said = _MARKS_THE_END.search(remark.text) and not _NOT_OF_THE_STEP.search(remark.text)
        if is_said and not options.get("stamp") and table.clock.stamp is None:
            table.clock.stamp = "end"
            table.notes.append(remark.note(table, Message("times mark the end of their step.")))


def _has_own_zone(table: Table) -> bool:
    return any(
        zone_in_header(header)
        for column, header in enumerate(table.headers)
        if table.meaning(column) not in VARIABLES
    )


def _offsets_s(remarks: Sequence[Remark]) -> Iterator[tuple[int, Remark]]:
    for remark in remarks:
        found = _ZONE.search(remark.text)
        if not found or re.match(r"[/+-]|.*\b(?:[A-Z]DT|[A-Z]{2}S[TZ]|BST)\b", found["rest"]):
            continue  # a clock with summer time has no one offset
        name = (found["name"] or "").upper()
        if found["offset"] or name in _CLEAR_ZONES:
            offset = offset_of(name + (found["offset"] or ""))
            if offset is not None:
                yield offset, remark
