"""Routine notes on units. Those that several columns share are said once."""

from collections.abc import Sequence

from suimon.core.messages import Message, listing

_FEWEST_JOINED = 3


def assumed_unit(name: str, header: str, unit: str) -> Message:
    return Message(
        "{name}: '{header}' has no unit and is taken as {unit}.",
        name=name,
        header=header,
        unit=unit,
    )


def converted_unit(name: str, header: str, written: str, unit: str) -> Message:
    return Message(
        "{name}: '{header}' is written in {written}, and is converted to {unit}.",
        name=name,
        header=header,
        written=written,
        unit=unit,
    )


def said_once(notes: Sequence[str]) -> list[str]:
    """The notes, with one in place of those that are the same or differ only in their column."""
    alike: dict[object, list[str]] = {}
    for position, note in enumerate(dict.fromkeys(notes)):
        alike.setdefault(_of_several(note, headers="") or position, []).append(note)
    said: list[str] = []
    for group in alike.values():
        headers = [f"'{note.values.get('header')}'" for note in group if isinstance(note, Message)]
        joined = _of_several(group[0], listing(headers, last=" and "))
        said += [joined] if joined and len(group) >= _FEWEST_JOINED else group
    return said


def _of_several(note: str, headers: str) -> Message | None:
    """The same note for several `headers`, if it is a routine one."""
    if not isinstance(note, Message):
        return None
    if note.template == assumed_unit("", "", "").template:
        return Message(
            "{name}: {headers} have no unit and are taken as {unit}.",
            name=note.values["name"],
            headers=headers,
            unit=note.values["unit"],
        )
    if note.template == converted_unit("", "", "", "").template:
        return Message(
            "{name}: {headers} are written in {written}, and are converted to {unit}.",
            name=note.values["name"],
            headers=headers,
            written=note.values["written"],
            unit=note.values["unit"],
        )
    return None
