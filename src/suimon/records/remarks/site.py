"""What the remarks around a table say of its site and its clock."""

import re
from collections.abc import Iterator, Mapping, Sequence

from suimon.core.messages import Message, Option, warning
from suimon.records.options import ReadOptions
from suimon.records.remarks.phrases import names_a_well
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Table
from suimon.records.timing.dates import HOUR_S, MINUTE_S

_FLAGS = re.IGNORECASE | re.VERBOSE
_MOST_QUOTED = 100
_TO_THE_VALUE = r"[ ]?(?P<brackets>[(\[][^)\]]{0,50}[)\]])?[\s:=;,]*"

_AREA = re.compile(
    rf"""
    (?: (?:catchment|drainage|basin|watershed)[ _-]?(?:area|size) | einzugsgebiet(?:sfl\w+|sgr\w+)?
      | \bA_?Eo\b | (?:surface|superficie)[ ]du[ ](?:bassin(?:[ ]versant)?|bv) | stroomgebied
      | (?:[áa]rea|superficie)[ ]de[ ](?:la[ ])?(?:cuenca|drenaje) | (?:流域|集水)面積 )
    {_TO_THE_VALUE}
    (?P<number>\d[\d.,']{{0,15}})[\s;,]*(?P<after>.{{0,25}})
    """,
    _FLAGS,
)
_AREA_UNITS_M2 = {
    r"km\^?2|sq\.? ?km|square kilomet|平方キロ": 1e6,
    r"mi\^?2|sq\.? ?mi|square mile": 1609.344**2,
    r"ha\b|hectare": 1e4,
    r"acres?\b": 4046.8564224,
    r"m\^?2": 1.0,
}
_LATITUDE = re.compile(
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
    """,
    _FLAGS,
)
_ZONE = re.compile(
    r"""
    (?: time[ _-]?zone | utc[ _]offset | \btz\b | zeitzone | zeitbezug | fuseau(?:[ ]horaire)?
      | tijdzone | zona[ ]horaria | タイムゾーン | 時刻(?:は|系)?
      | \b(?:times?|timestamps?|zeiten|zeitangaben|heures|tijden|horas)
        (?:[ ](?:are|is|sind|sont|zijn))?(?:[ ]given)?(?:[ ](?:in|en))? )
    [\s:=;,(]*
    (?: (?P<name>[a-z]{3,4}(?![a-z/])|日本(?:標準)?時間?)[ ]? )?
    (?: (?P<sign>[-+])[ ]?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?(?![\d.]) )?
    (?P<rest>.{0,12})
    """,
    _FLAGS,
)
# CST and IST stand for several zones, and CET is often written for a clock with summer time.
_ZONE_HOURS = {"utc": 0, "gmt": 0, "jst": 9, "mez": 1, "aest": 10, "nzst": 12, "pst": -8, "mst": -7}
_ZONE_HOURS |= {"日本時間": 9, "日本標準時": 9}
_MARKS_THE_END = re.compile(
    r"""
    end[ ]of[ ](?:the[ ]|each[ ])?(?:\w+[ ])?(?:interval|period|time[ ]?step|step|hour)\b
    | (?:hour|period|interval)[ -]ending | (?:preceding|previous)[ ](?:hour|interval)
    | intervallende | ende[ ]des[ ](?:mess)?intervalls
    | fin[ ]d[eu][ ](?:l'intervalle|pas|la[ ]période)
    | einde[ ]van[ ]het[ ](?:interval|uur) | final[ ]del[ ](?:intervalo|per[ií]odo) | 前1時間
    | 終了時刻を
    """,
    _FLAGS,
)
_NOT_OF_THE_STEP = re.compile(r"start|begin|\bnot\b|(?:period|interval)\s*[:=,;]\s*\d", re.I)
_BELOW_GROUND = re.compile(
    r"""
    below[ ](?:the[ ])?(?:ground|land|surface|top[ ]of|casing|measuring|reference[ ]point)
    | \bm?[ ]?b(?:gl|gs|toc)\b | depth[ ]to[ ](?:ground)?water
    | unter[ ](?:gel[äa]nde|gok|messpunkt)
    | u\.[ ]?gok | abstich | flurabstand | (?:onder|beneden)[ ]maaiveld
    | profondeur[ ]de[ ](?:la[ ])?nappe
    | sous[ ]le[ ](?:sol|rep[eè]re) | profundidad[ ]del[ ](?:agua|nivel)
    | (?:地表面?|地盤面?|管頭)(?:下|からの深)
    """,
    _FLAGS,
)
_OF_THE_WELL_ITSELF = re.compile(
    r"""
    screen | filter | sensor | logger | (?:well|hole|total)[ ]depth | depth[ ]of | casing[ ]depth
    | negative | above | ストレーナ | \d[ ]?(?:m|ft|cm|feet)\b
    """,
    _FLAGS,
)
_MOVED = re.compile(
    r"""
    relocated | re-?sited
    | (?:station|site|gauge|gage|well)[ ](?:\w+[ ]){0,3}(?:moved|move|relocation)\b
    | verlegt | verlegung | d[ée]plac[ée] | verplaatst | trasladad | reubicad | 移設 | 移転
    | ^location\b.*\b(?:until|onwards|after|from|to)[ ](?:\w+[ ])?\d{4}\b
    """,
    _FLAGS,
)
_NAMES_A_RIVER = re.compile(
    r"""
    (?:^|[,;\t])(?:river(?:[ _]name)?|stream|gew[äa]sser|cours[ ]d'eau|rivier|r[ií]o|河川名?)
      [ ]?[:=;,\t]
    | river[ ](?:water[ ])?(?:level|stage|gauge) | 河川水位
    """,
    _FLAGS,
)
_NEVER_MOVED = re.compile(r"\b(?:not|never|no|nicht|niet)\b|なし|ありません", re.IGNORECASE)


def take_site(table: Table, remarks: Sequence[Remark]) -> None:
    """Take the area, the latitude and the clock, where the remarks agree on them."""
    areas = dict(_areas_m2(remarks))
    if len(areas) == 1 and table.area_m2 is None:
        table.area_m2, remark = areas.popitem()
        what = Message("the catchment's area is {area:,.6g} km².", area=table.area_m2 / 1e6)
        table.notes.append(remark.note(table, what))

    latitudes = dict(_latitudes(remarks))
    if latitudes and max(latitudes) - min(latitudes) < 0.5 and table.latitude is None:
        table.latitude, remark = latitudes.popitem()
        table.notes.append(
            remark.note(table, Message("the latitude is {degrees:.4g}°.", degrees=table.latitude))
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


def take_clock(table: Table, remarks: Sequence[Remark], options: ReadOptions) -> None:
    """Take the zone and the end that times mark, unless the user or a header gives them."""
    has_own_zone = any(re.search(r"UTC|GMT|JST|\bZ\b", header) for header in table.headers)
    zone = not options.get("zone") and not has_own_zone
    stamp = not options.get("stamp")
    offsets = dict(_offsets_s(remarks))
    if zone and len(offsets) == 1:
        table.utc_offset, remark = offsets.popitem()
        what = Message("times are at UTC{hours:+g}.", hours=table.utc_offset / HOUR_S)
        table.notes.append(remark.note(table, what))
    for remark in remarks:
        is_said = _MARKS_THE_END.search(remark.text) and not _NOT_OF_THE_STEP.search(remark.text)
        if stamp and is_said and table.stamp is None:
            table.stamp = "end"
            table.notes.append(remark.note(table, Message("times mark the end of their step.")))


def take_direction(
    table: Table,
    remarks: Sequence[Remark],
    legends: Mapping[int, Remark],
    variables: Mapping[int, str],
) -> None:
    """Mark a level as a depth, where the remarks say that it counts down from the ground."""
    legend_lines = {legend.line for legend in legends.values()}
    general = [remark for remark in remarks if remark.line not in legend_lines]
    for column, variable in variables.items():
        if variable != "head":
            continue
        for remark in [legends[column]] if column in legends else general:
            if _BELOW_GROUND.search(remark.text) and not _OF_THE_WELL_ITSELF.search(remark.text):
                table.downward.add(column)
                what = Message("'{header}' is a depth below ground.", header=table.headers[column])
                table.notes.append(remark.note(table, what))
                break


def warn_of_a_river(table: Table, remarks: Sequence[Remark], column: int) -> None:
    """Warn of the head in that column, if the remarks name a river and nothing names a well."""
    header = table.headers[column]
    rivers = [remark for remark in remarks if _NAMES_A_RIVER.search(remark.text)]
    if not rivers or any(map(names_a_well, [header, *(remark.text for remark in remarks)])):
        return
    doubt = Message(
        "{place} names a river, but '{header}' is taken as a groundwater head. If it is the "
        "river's level, pass {option}.",
        place=table.place(rivers[0].line),
        header=header,
        option=Option("columns", {"stage": table.handle(column)}),
    )
    table.remark(column, warning(doubt))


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


def _offsets_s(remarks: Sequence[Remark]) -> Iterator[tuple[int, Remark]]:
    for remark in remarks:
        found = _ZONE.search(remark.text)
        if not found or re.match(r"[/+-]|.*\b(?:[A-Z]DT|[A-Z]{2}S[TZ]|BST)\b", found["rest"]):
            continue  # a clock with summer time has no one offset
        name = (found["name"] or "").lower()
        if found["sign"] and name in ("", "utc", "gmt") and int(found["hours"]) <= 14:
            offset = int(found["hours"]) * HOUR_S + int(found["minutes"] or 0) * MINUTE_S
            yield (-offset if found["sign"] == "-" else offset), remark
        elif not found["sign"] and name in _ZONE_HOURS:
            yield _ZONE_HOURS[name] * HOUR_S, remark
