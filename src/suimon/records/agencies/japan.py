"""Downloads from the Japan Meteorological Agency, and from MLIT's Water Information System."""

import calendar
import csv
import re
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from suimon.core.errors import InputError
from suimon.records.table import Table
from suimon.records.variables import TIME_PARTS, plain, understand

_JAPAN_TIME = 9 * 3600
# By quality flag or by the mark that stands for it: what it means, and whether the value is kept.
_JMA_QUALITY = {
    "5": ("nearly complete data", True),
    "4": ("insufficient data", True),
    "2": ("doubtful", False),
    "1": ("missing", False),
    "0": ("not observed", False),
}
_JMA_TIMES = ("年月日時", "年月日", "年月", "年")
_JMA_MARKS = {")": "5", "]": "4", "#": "2"}
_MLIT_FLAGS = {
    "*": ("provisional", True),
    "$": ("missing", False),
    "#": ("station closed", False),
    "-": ("not registered", False),
}
_MLIT_KINDS = {"流量": "流量(m3/s)", "雨量": "雨量(mm)", "水位": "水位(m)"}


def _rows(text: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    lines = text.decode().split("\n")
    head = "".join(lines[:12])
    separator = max(",\t;", key=head.count)
    for number, line in enumerate(lines, 1):
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
        except csv.Error as error:
            raise InputError(f"{name}, line {number}: {error}. Download the file again.") from None
        if any(cells):
            yield number, cells


def _flag_notes(name: str, counts: Counter[tuple[str, tuple[str, bool]]]) -> list[str]:
    return [
        f'{name}: {header} is flagged "{meaning}" in {count:,} step{"s" * (count > 1)}, '
        f"{'kept as given' if kept else 'taken as missing'}."
        for (header, (meaning, kept)), count in counts.items()
    ]


def read_jma(text: bytes, name: str, origin: str) -> Table:
    """A name repeats over its value and its flags, which the rows under it tell apart. Hourly times end their step."""
    rows = list(_rows(text, name))
    at = next(
        (at for at, (_, cells) in enumerate(rows) if cells[0] in _JMA_TIMES and cells[1:]),
        len(rows),
    )
    first = next((row for row in range(at, len(rows)) if rows[row][1][0][:1].isdigit()), None)
    if first is None:
        raise InputError(
            f"{name} looks like a JMA download, but no header begins with 年月日 and has data under it. "
            "Download it again."
        )
    names = rows[at][1]

    def padded(cells: list[str]) -> list[str]:
        return (cells + [""] * len(names))[: len(names)]

    above = padded(rows[at - 1][1] if at and "ダウンロード" not in rows[at - 1][1][0] else [])
    if "集計開始" in above:
        raise InputError(
            f"{name} holds totals over several days. Download hourly, daily or monthly values instead."
        )
    labels = [
        "".join(padded(cells)[column] for _, cells in rows[at + 1 : first])
        for column in range(len(names))
    ]
    keys = list(zip(above, names, labels, strict=True))
    body = [padded(cells) for _, cells in rows[first:]]
    stations = {station for station in above if station}
    headers, columns = [], []
    counts: Counter[tuple[str, tuple[str, bool]]] = Counter()
    for column, (station, header, label) in enumerate(keys):
        if label:
            continue
        meaning, values = understand(header)[0], [cells[column] for cells in body]
        headers.append(plain(header) + (f" @{station}" if station and len(stations) > 1 else ""))
        if meaning and meaning not in TIME_PARTS:
            quality = (
                keys.index((station, header, "品質情報"))
                if (station, header, "品質情報") in keys
                else None
            )
            for row, value in enumerate(values):
                flag = _JMA_MARKS.get(value[-1:]) or ("" if quality is None else body[row][quality])
                values[row] = value.rstrip(")]# ")
                if values[row] == "--" and meaning in (
                    "precip",
                    "sunshine_duration",
                ):  # it did not occur
                    values[row] = "0"
                if flag in _JMA_QUALITY:
                    counts[headers[-1], _JMA_QUALITY[flag]] += 1
                    values[row] = values[row] if _JMA_QUALITY[flag][1] else ""
        columns.append(values)
    cells = pd.DataFrame(
        dict(enumerate(columns)), [number for number, _ in rows[first:]], dtype=object
    )
    units = [understand(header)[1] for header in headers]
    layout = f"Japan Meteorological Agency, {' and '.join(sorted(stations))}; {origin}"
    return Table(
        name,
        headers,
        units,
        cells,
        layout,
        notes=_flag_notes(name, counts),
        stamp="end",
        utc_offset=_JAPAN_TIME,
    )


def read_mlit(text: bytes, name: str, origin: str) -> Table:
    """Pairs of value and flag: a month of days on a line, a day of hours 1 to 24, or one time."""
    rows = list(_rows(text, name))
    title = rows[0][1][0]
    if not (
        header := next((header for kind, header in _MLIT_KINDS.items() if kind in title), None)
    ):
        raise InputError(
            f"{name}, line {rows[0][0]}: the title '{title}' names no flow, rain or level. Download it again."
        )
    station = next((cells[1] for _, cells in rows if cells[0] == "観測所名" and len(cells) > 1), "")
    found, year = [], None
    counts: Counter[tuple[str, tuple[str, bool]]] = Counter()
    for number, (lead, *pairs) in rows:
        if written := re.fullmatch(r"(\d{4})年", lead):
            year = int(written[1])
            continue
        if written := re.fullmatch(r"(0?[1-9]|1[0-2])月", lead):
            if year is None:
                raise InputError(
                    f"{name}, line {number}: no line such as 2023年 comes before {lead}. Add the year."
                )
            month = int(written[1])  # what follows the last day is the month's mean
            times = [
                (f"{year}-{month}-{day + 1}", "")
                for day in range(calendar.monthrange(year, month)[1])
            ]
        elif not lead[:1].isdigit():
            continue
        elif pairs and ":" in pairs[0]:
            times, pairs = [(lead, pairs[0])], pairs[1:]
        else:
            times = [(lead, f"{hour}:00") for hour in range(1, 25)]
        pairs += [""] * (2 * len(times) - len(pairs))
        for (day, time), value, flag in zip(times, pairs[::2], pairs[1::2], strict=False):
            if meaning := _MLIT_FLAGS.get(flag) or _MLIT_FLAGS.get(value):
                counts[header, meaning] += 1
            found.append((number, day, time, value if not meaning or meaning[1] else ""))
    if not found:
        raise InputError(
            f"{name} looks like an MLIT download, but has no values. Download another period."
        )
    cells = pd.DataFrame([row[1:] for row in found], [row[0] for row in found], dtype=object)
    layout = f"MLIT Water Information System, {station}; {origin}"
    headers, units = ["date", "time", header], [None, None, understand(header)[1]]
    return Table(
        name,
        headers,
        units,
        cells,
        layout,
        notes=_flag_notes(name, counts),
        stamp="end",
        utc_offset=_JAPAN_TIME,
    )
