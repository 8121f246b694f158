"""A catchment's area and a site's latitude: the user's own, or else those that its files give."""

from collections.abc import Iterable, Sequence

from suimon.core.messages import Message, listing, warning
from suimon.records.record import Record

_M2_PER_KM2 = 1e6
_AREA_TOLERANCE = 0.05
"""Areas that differ by this share change a depth of flow as much as a gauging's error does."""
_LATITUDE_TOLERANCE = 1.0


def joint_site(records: Sequence[Record], notes: list[str]) -> tuple[float | None, float | None]:
    """The area and the latitude of joined files, with a warning in `notes` where they disagree.

    The area of the flow's file comes first, and so does the latitude of the temperature's.
    """
    by_flow = sorted(records, key=lambda record: "discharge" not in record.columns)
    areas = {record.name: record.area_m2 for record in by_flow if record.area_m2}
    area_m2 = next(iter(areas.values()), None)
    if area_m2 and any(_areas_differ(other, area_m2) for other in areas.values()):
        note = Message(
            "The files give different areas, of which the first counts: {areas}.",
            areas=listing(
                Message("{area:,.6g} km² in {name}", area=area / _M2_PER_KM2, name=name)
                for name, area in areas.items()
            ),
        )
        notes.append(warning(note))

    by_air = sorted(records, key=lambda record: "temperature" not in " ".join(record.columns))
    latitudes = {each.name: each.latitude for each in by_air if each.latitude is not None}
    latitude = next(iter(latitudes.values()), None)
    if latitude is not None and any(_latitudes_differ(at, latitude) for at in latitudes.values()):
        note = Message(
            "The files give different latitudes, of which the first counts: {latitudes}.",
            latitudes=listing(
                Message("{latitude:g} in {name}", latitude=at, name=name)
                for name, at in latitudes.items()
            ),
        )
        notes.append(warning(note))
    return area_m2, latitude


def _areas_differ(area_m2: float, other_m2: float) -> bool:
    return abs(area_m2 / other_m2 - 1) > _AREA_TOLERANCE


def _latitudes_differ(latitude: float, other: float) -> bool:
    return abs(latitude - other) > _LATITUDE_TOLERANCE


def area_for(
    record: Record, given_m2: float | None, flows: Iterable[str], notes: list[str]
) -> float | None:
    """The area that is given, or else the file's if one of these `flows` needs it to be a depth."""
    is_needed = any(
        record.needs_area(flow) and record.columns[flow].area_m2 is None
        for flow in flows
        if flow in record.data
    )
    if given_m2 is None and not is_needed:
        return None
    return given_or_own_area(record, given_m2, notes)


def given_or_own_area(record: Record, given_m2: float | None, notes: list[str]) -> float | None:
    """The area that is given, or else the file's. `notes` are told which, if the file has one."""
    if not record.area_m2:
        return given_m2
    facts = {"name": record.name, "area": record.area_m2 / _M2_PER_KM2}
    if given_m2 is None:
        notes.append(Message("The area is {area:,.6g} km², as {name} gives it.", **facts))
        return record.area_m2
    if _areas_differ(given_m2, record.area_m2):
        note = Message(
            "An area of {given:,.6g} km² is used, but {name} gives {area:,.6g} km². Check which is "
            "right.",
            given=given_m2 / _M2_PER_KM2,
            **facts,
        )
        notes.append(warning(note))
    return given_m2


def latitude_for(record: Record, given: float | None, notes: list[str]) -> float | None:
    """The latitude that is given, or else the file's. `notes` are told which, if it has one."""
    if record.latitude is None:
        return given
    facts = {"name": record.name, "latitude": record.latitude}
    if given is None:
        notes.append(Message("The latitude is {latitude:g}, as {name} gives it.", **facts))
        return record.latitude
    if _latitudes_differ(given, record.latitude):
        note = Message(
            "A latitude of {given:g} is used, but {name} gives {latitude:g}. Check which is right.",
            given=given,
            **facts,
        )
        notes.append(warning(note))
    return given
