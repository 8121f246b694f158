"""The USGS's JSON: GeoJSON from its Water Data API, and WaterML from its older services."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing, warning
from suimon.records.facts import Form
from suimon.records.publishers import usgs_api
from suimon.records.table import Table

SIGNATURE = re.compile(r'\A\s*\{(?s:.)*?"(?:timeSeries|parameter_code)"\s*:')

_CODES = ("monitoring_location_id", "parameter_code", "statistic_id", "time_series_id", "y")
_TIMES = ("time", "time_of_day", "day", "water_year")
_VALUES = ("value", "unit_of_measure", "approval_status", "approvals_status", "qualifier")
_PROPERTIES = (*_CODES, *_TIMES, *_VALUES)


def read(text: bytes, name: str, origin: str) -> Table:
    try:
        document = json.loads(text)
        is_geojson = "features" in document
        rows = list(_features(document) if is_geojson else _waterml(document))
        has_more = any(link.get("rel") == "next" for link in document.get("links", []))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "{name} looks like JSON from the USGS, but is damaged or cut off. Download it again.",
            name=name,
        ) from None
    headers = [header for header in _PROPERTIES if any(header in row for row in rows)]
    cells = [[_text(row.get(header)) for header in headers] for row in rows]
    frame = pd.DataFrame(cells, index=range(1, len(rows) + 1), dtype=object)
    layout = listing(["GeoJSON" if is_geojson else "WaterML", origin])
    table = Table(name, headers, [None] * len(headers), frame, layout, Form(row_word="row"))
    if not usgs_api.recognises(table):
        raise InputError(
            "{name} is a USGS file without values. Download another period or site.", name=name
        )
    if has_more:
        note = Message(
            "{name} is one page of a longer answer, so values are absent. Download it with a "
            "higher limit, or give the other pages too.",
            name=name,
        )
        table.notes.append(warning(note))
    return usgs_api.describe(table)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _features(document: Any) -> Iterator[dict[str, Any]]:
    for feature in document["features"]:
        point = (feature.get("geometry") or {}).get("coordinates") or [None, None]
        yield feature["properties"] | {"y": point[1]}


def _waterml(document: Any) -> Iterator[dict[str, Any]]:
    """Each value, with the properties that the newer API would give it."""
    for series in document["value"]["timeSeries"]:
        source = series["sourceInfo"]
        site = source["siteCode"][0]
        variable = series["variable"]
        options = variable.get("options", {}).get("option") or [{}]
        shared = {
            "monitoring_location_id": f"{site.get('agencyCode', 'USGS')}-{site['value']}",
            "y": source.get("geoLocation", {}).get("geogLocation", {}).get("latitude"),
            "parameter_code": variable["variableCode"][0]["value"],
            "statistic_id": options[0].get("optionCode"),
        }
        for sensor in series["values"]:
            methods = sensor.get("method") or [{}]
            for value in sensor["value"]:
                yield shared | {
                    "time_series_id": methods[0].get("methodID"),
                    "time": value["dateTime"].removesuffix("T00:00:00.000"),
                    "value": value["value"],
                    "qualifier": value.get("qualifiers"),
                }
