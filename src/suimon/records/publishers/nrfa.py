"""Downloads of the UK's National River Flow Archive (NRFA)."""

import re

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.headers.spellings import unit_of
from suimon.records.publishers._columns import number_in, set_site
from suimon.records.publishers._cut_off import no_readings
from suimon.records.publishers._lines import BETWEEN
from suimon.records.publishers._meanings import follow, note_day
from suimon.records.table import Meaning, Table
from suimon.records.values.flags import ESTIMATED, MISSING

SIGNATURE = re.compile(
    rf"""
    ^"?dataType{BETWEEN}(?:id|name|parameter|units)\b
    | ^\[(?:AM|POT)[ ]Details\]   # the files for WINFAP
    """,
    re.MULTILINE | re.VERBOSE,
)
_ENTRY = re.compile(
    r"""
    ^"?(?P<group>file|database|station|dataType|data)
    "?(?P<separator>[,;\t])"?(?P<key>\w+)
    (?P<value>.*)\n?
    """,
    re.MULTILINE | re.VERBOSE,
)
_NO_SERIES = re.compile(r"amax|pot\b|annual max|peaks over|gauging", re.IGNORECASE)
_VARIABLES = {
    "flow": Meaning("discharge", "m3/s"),
    "runoff": Meaning("discharge", "mm"),
    "rainfall": Meaning("precip", "mm"),
    "stage": Meaning("stage", "m"),
    "level": Meaning("stage", "m"),
}
_DATE = 0
_VALUE = 1
_FLAG = 2  # beside daily rainfall, this is the distance to the nearest rain gauge
_FLAGS = {"M": MISSING, "E": ESTIMATED}
_WATER_DAY_HOUR = 9
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def read(text: bytes, name: str, origin: str) -> Table:
    """Rows of a date, a value and perhaps a flag, with no header, under rows that describe them."""
    content = text.decode()
    entries = list(_ENTRY.finditer(content))
    facts = {f"{each['group']} {each['key']}": each["value"].strip('",;\t ') for each in entries}
    kinds = [facts.get(f"dataType {key}", "") for key in ("id", "name")]
    if not entries or any(map(_NO_SERIES.match, kinds)):
        raise InputError(
            "{name} lists flood peaks or gaugings, which are no record in regular steps. Download "
            "the station's gauged daily flow.",
            name=name,
        )

    parameter = facts.get("dataType parameter", "")
    header = parameter if parameter.lower() in _VARIABLES else "value"
    last = entries[-1]
    # The flag's column has no name yet, since most rows end before it.
    header_line = last["separator"].join(["date", header, "", ""])
    rows = content[last.end() :]
    if not re.search(r"\d", rows):
        raise no_readings(name)
    lines = Text(f"{header_line}\n{rows}".encode())
    table = parse_table(lines, name, origin, first_line=content.count("\n", 0, last.end()))

    variable, usual_unit = _VARIABLES.get(header.lower(), Meaning(None))
    written_unit = facts.get("dataType units", "")
    unit = unit_of(written_unit) or written_unit or usual_unit
    follow(table, "NRFA", {"date": Meaning("date"), header: Meaning(variable, unit)})
    if _FLAG in table.cells:
        table.flag_by_codes(_VALUE, _FLAG, _FLAGS)
    _note_facts(table, facts)
    return table


def _note_facts(table: Table, facts: dict[str, str]) -> None:
    if facts.get("dataType period", "").startswith("day"):
        note_day(table, _VALUE, _WATER_DAY_HOUR)
    if facts.get("dataType name", "").startswith("Naturalised"):
        note = Message(
            "{name}: the flows are naturalised, and so are not what the gauge measured.",
            name=table.name,
        )
        table.notes.append(note)
    set_site(table, area_km2=number_in(facts.get("station catchmentArea", "")))

    promised = facts.get("data last", "")
    dates = table.cells[_DATE].dropna()
    reached = str(dates.iloc[-1])[:10] if len(dates) else ""
    is_daily = "month" not in facts.get("dataType period", "")
    if (
        is_daily
        and _ISO_DAY.fullmatch(promised)
        and _ISO_DAY.fullmatch(reached)
        and reached < promised
    ):
        short = Message(
            "{name} ends on {reached}, though its heading says {promised}. It may be incomplete.",
            name=table.name,
            reached=reached,
            promised=promised,
        )
        table.notes.append(warning(short))
