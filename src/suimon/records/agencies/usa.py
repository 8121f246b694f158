"""RDB files of the US Geological Survey, and the forcing and flow files of CAMELS-US."""

import re

from suimon.core.errors import InputError
from suimon.records.body import Text
from suimon.records.table import Table, parse_table

_PARAMETERS = {
    "00060": ("discharge", "ft3/s"),
    "30208": ("discharge", "m3/s"),
    "00045": ("precip", "inch"),
    "00020": ("temperature", "degC"),
    "00021": ("temperature", "degF"),
    "00065": ("head", "ft"),
    "62610": ("head", "ft"),
    "62611": ("head", "ft"),
}
_USUAL_STATISTICS = (None, "00003", "00006")  # instantaneous, mean and sum
_NO_VALUE = (
    "Ice",
    "Eqp",
    "Ssn",
    "Dis",
    "Rat",
    "Mnt",
    "Fld",
    "Bkw",
    "Dry",
    "Pr",
    "Pmp",
    "Tst",
    "***",
    "-999999",
)
_ZONES = {
    "UTC": 0, "AST": -4, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "AKST": -9, "AKDT": -8, "HST": -10,
}  # fmt: skip


def read_rdb(text: bytes, name: str, origin: str) -> Table:
    """A value column is named by its series, its parameter code and, for daily values, its statistic."""
    table = parse_table(Text(text), name, origin)
    cells, headers = table.cells.dropna(how="all"), table.headers
    sites = cells[1][cells[0] == cells[0].iloc[0]]
    if (others := sites[sites.astype(str).str.lstrip("0").ne(str(sites.iloc[0]).lstrip("0"))]).size:
        raise InputError(
            f"{table.place(others.index[0])}: a second site begins here. Save one site a file."
        )
    if "tz_cd" in headers:
        zones = cells[headers.index("tz_cd")]
        if (odd := zones[~zones.isin(list(_ZONES))]).size:
            raise InputError(
                f"{table.place(odd.index[0])}: the time zone '{odd.iloc[0]}' is not known. Download it in UTC."
            )
        cells[2] = cells[2].astype(str) + zones.map(
            {zone: f"{hours:+03}:00" for zone, hours in _ZONES.items()}
        )
    for column, header in enumerate(headers):
        found = re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", header)
        if not found or found[1] not in _PARAMETERS:
            continue
        variable, table.units[column] = _PARAMETERS[found[1]]
        if found[2] in _USUAL_STATISTICS:
            table.meanings[column] = variable
        values = cells[column].astype(object)
        if (absent := values.isin([*_NO_VALUE, -999999])).any():
            marks = ", ".join(map(str, values[absent].unique()))
            table.notes.append(
                f"{name}: {absent.sum():,} values of {header} are marked {marks}, and taken as missing."
            )
        cells[column] = values.mask(absent).mask(values == "ZFL", 0)  # zero flow
        if f"{header}_cd" in headers:
            _note_codes(table, headers.index(f"{header}_cd"), header)
    table.cells, table.layout = cells, f"USGS RDB; {origin}"
    return table


def _note_codes(table: Table, column: int, header: str) -> None:
    codes = table.cells[column].astype(str)
    for code, meaning in (("P", "provisional"), ("e", "estimated")):
        if count := codes.str.contains(rf"\b{code}\b").sum():
            table.notes.append(
                f"{table.name}: {count:,} values of {header} are {meaning}, and kept as given."
            )


def read_camels_forcing(text: bytes, name: str, origin: str) -> Table:
    """Latitude, elevation and area on three lines, then daily values whose hour is always 12."""
    table = parse_table(Text(text.replace(b"\t", b" ")), name, origin)
    table.meanings[3] = None
    table.units = ["mm" if unit == "mm/d" else unit for unit in table.units]
    if site := re.match(rb"\s*(-?[\d.]+)\s+[\d.]+\s+(\d+)\s+Year", text):
        table.notes.append(
            f'{name} gives its site as --latitude {float(site[1]):g} --area "{int(site[2]) / 1e6:.1f} km2". They are '
            "not applied, since the gauge's own area may differ."
        )
    table.layout = f"CAMELS-US forcing; {origin}"
    return table


def read_camels_flow(text: bytes, name: str, origin: str) -> Table:
    """No header. A missing day is −999 with the flag M."""
    table = parse_table(
        Text(b"gauge year month day discharge(ft3/s) flag\n" + text), name, origin, first_line=0
    )
    _note_codes(table, 5, "discharge")
    table.layout = f"CAMELS-US flow; {origin}"
    return table
