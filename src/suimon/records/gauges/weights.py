"""The share of a catchment that each rain gauge stands for."""

import re
from collections.abc import Mapping

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing, warning
from suimon.core.units import convert
from suimon.records.options import Gauges
from suimon.records.text import plain

_ZERO = re.compile(r"0\.?0*")  # which needs no unit
_ROUNDING = 0.02  # of the sum of shares


def gauge_names(gauges: Gauges | None) -> list[str]:
    """The names of the gauges, in their order."""
    if isinstance(gauges, str):
        return [gauges]
    return [] if gauges is None else [str(name) for name in gauges]


def shares_of(gauges: Gauges, notes: list[str]) -> dict[str, float]:
    """Shares that add up to 1, from numbers, percentages or areas. Bare names share alike."""
    names = gauge_names(gauges)
    if len(set(names)) < len(names):
        raise InputError("A gauge is named twice among {names}.", names=listing(names))
    if not isinstance(gauges, Mapping):
        return dict.fromkeys(names, 1 / len(names))

    texts = dict(zip(names, map(plain, gauges.values()), strict=True))
    units = {_unit_of(text) for text in texts.values() if not _ZERO.fullmatch(text)} or {""}
    if len(units) > 1:
        raise InputError(
            "The gauges' weights ({weights}) are not of one kind. Give all as numbers, all as "
            "percentages or all as areas.",
            weights=listing(texts.values()),
        )
    unit = units.pop()
    weights = {}
    for name, text in texts.items():
        subject = Message("The weight of the gauge '{name}'", name=name)
        weights[name] = 0.0 if _ZERO.fullmatch(text) else convert(text, unit, subject)
    total = sum(weights.values())
    if min(weights.values()) < 0 or not total:
        raise InputError("No gauge's weight may be below zero, and one must be above it.")

    whole = 100 if unit == "%" else 1
    are_shares = unit == "%" or (not unit and max(weights.values()) < 1)
    if are_shares and abs(total / whole - 1) > _ROUNDING:
        note = Message(
            "The gauges' shares come to {total:.0%}, and are scaled to 100%. Check that no gauge "
            "is missing.",
            total=total / whole,
        )
        notes.append(warning(note))
    return {name: weight / total for name, weight in weights.items()}


def _unit_of(text: str) -> str:
    if text.endswith("%"):
        return "%"
    try:
        float(text.replace(",", "."))
    except ValueError:
        return "km2"
    return ""
