"""What the remarks around a table say of its site: the area, the latitude, and any move."""

import re
from collections.abc import Iterator, Sequence

from suimon.core.messages import Message, warning
from suimon.records.patterns import pattern, phrase
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Table

_MOST_QUOTED = 100
_TO_THE_VALUE = r"[ ]?(?P<brackets>[(\[][^)\]]{0,50}[)\]])?[\s:=;,]*"

_AREA = phrase(
    rf"""
    (?: (?:catchment|drainage|basin|watershed)[ _-]?(?:area|size) | einzugsgebiet(?:sfl\w+|sgr\w+)?
      | \bA_?Eo\b | (?:surface|superficie)[ ]du[ ](?:bassin(?:[ ]versant)?|bv) | stroomgebied
      | (?:[áa]rea|superficie)[ ]de[ ](?:la[ ])?(?:cuenca|drenaje) | (?:流域|集水)面積 )
    {_TO_THE_VALUE}
    (?P<number>\d[\d.,']{{0,15}})[\s;,]*(?P<after>.{{0,25}})
    """
)
_AREA_UNITS_M2 = {
    r"km\^?2|sq\.? ?km|square kilomet|平方キロ": 1e6,
    r"mi\^?2|sq\.? ?mi|square mile": 1609.344**2,
    r"ha\b|hectare": 1e4,
    r"acres?\b": 4046.8564224,
    r"m\^?2": 1.0,
}
_LATITUDE = phrase(
    rf"""
    (?: (?<![a-z])(?:lat(?:itude?|itud)?|breite(?:ngrad)?|breedte(?:graad)?)\.? | 緯度
      | (?=[北南]緯) )
    [ ]*{_TO_THE_VALUE}
    (?P<before>[NS北南])?緯?[\s:,]*(?P<sign>[-+])?
    (?P<degrees>\d\d?(?:\.\d+|,\d+(?![\d.]))?)(?!\d)
    (?: (?:[ ]?[°o度:d][ ]?|[ ])(?P<minutes>[0-5]?\d(?:\.\d+)?)(?![\d.])
        (?=[ ]?['′分:]|[ ]\d|[ ]?[NS]\b)
        (?: (?:[ ]?['′分:][ ]?|[ ])(?P<seconds>[0-5]?\d(?:\.\d+)?)(?![\d.]) )?
    )?
    (?:[\s°'′度分秒]|deg(?:rees)?)*(?P<after>(?:[NS]|north|south|süd|sud|sur)\b)?
    """
)
_MOVED = phrase(
    r"""
    relocated | re-?sited
    | (?:station|site|gauge|gage|well)[ ](?:\w+[ ]){0,3}(?:moved|move|relocation)\b
    | verlegt | verlegung | d[ée]plac[ée] | verplaatst | trasladad | reubicad | 移設 | 移転
    | ^location\b.*\b(?:until|onwards|after|from|to)[ ](?:\w+[ ])?\d{4}\b
    """
)
_NEVER_MOVED = pattern(r"\b(?:not|never|no|nicht|niet)\b|なし|ありません", re.IGNORECASE)


def take_site(table: Table, remarks: Sequence[Remark]) -> None:
    """Take the area and the latitude where the remarks agree on them, and warn of a move."""
    areas = dict(_areas_m2(remarks))
    if len(areas) == 1 and table.site.area_m2 is None:
        table.site.area_m2, remark = areas.popitem()
        what = Message("the catchment's area is {area:,.6g} km².", area=table.site.area_m2 / 1e6)
        table.notes.append(remark.note(table, what))

    latitudes = dict(_latitudes(remarks))
    if latitudes and max(latitudes) - min(latitudes) < 0.5 and table.site.latitude is None:
        table.site.latitude, remark = latitudes.popitem()
        table.notes.append(
            remark.note(
                table, Message("the latitude is {degrees:.4g}°.", degrees=table.site.latitude)
            )
        )

    for remark in remarks:
        if _MOVED.search(remark.text) and not _NEVER_MOVED.search(remark.text):
            doubt = Message(
                "{place} says that the station has moved, so its record may have a break: '{text}'",
                place=table.place(remark.line),
                text=remark.text[:_MOST_QUOTED],
            )
            table.notes.append(warning(doubt))
            break


def _areas_m2(remarks: Sequence[Remark]) -> Iterator[tuple[float, Remark]]:
    for remark in remarks:
        found = _AREA.search(remark.text)
        if not found:
            continue
        number = _number(found["number"].rstrip(".,"), remark.text)
        written = (found["brackets"] or found["after"]).lstrip("([")
        for unit, size in _AREA_UNITS_M2.items():
            if number and re.match(unit, written, re.IGNORECASE):
                yield number * size, remark


def _number(text: str, line: str) -> float | None:
    """A number with either decimal mark, or None if its mark may as well separate thousands."""
    text = text.replace("'", "")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        is_english = re.search(r"area|size|面積", line, re.IGNORECASE) and " de " not in line
        return float(text.replace(",", "")) if is_english or "." in text else None
    if re.fullmatch(r"(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+", text):
        return float(text.replace(".", "").replace(",", "."))
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) and re.search("einzug|cuenca|stroom", line, re.I):
        return None
    return float(text) if re.fullmatch(r"\d+(\.\d+)?", text) else None


def _latitudes(remarks: Sequence[Remark]) -> Iterator[tuple[float, Remark]]:
    for remark in remarks:
        found = _LATITUDE.search(remark.text)
        if not found or re.search(r"lon\w*\W{1,3}$", remark.text[: found.start()], re.IGNORECASE):
            continue  # after "Lon/Lat", the first number is the longitude
        degrees = float(found["degrees"].replace(",", "."))
        degrees += float(found["minutes"] or 0) / 60 + float(found["seconds"] or 0) / 3600
        in_brackets = (found["brackets"] or "").strip("()[]° ")
        sides = [(side or "").lower() for side in (found["before"], found["after"])]
        is_south = any(side.startswith(("s", "南")) for side in sides) or in_brackets == "S"
        if degrees <= 90:
            yield (-degrees if is_south or found["sign"] == "-" else degrees), remark
