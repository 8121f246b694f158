"""A plan as a case to save and to run."""

from collections.abc import Mapping
from typing import Any

from suimon.aquifer.planning.checks import KEYS_OF_CHOSEN_WELLS, TABLES_OF_OTHER_COMMANDS
from suimon.aquifer.planning.responses import Field
from suimon.core.arrays import Floats

_DELAY_D = 1e-6
"""The plan's wells start just after the run, which may begin steady under the other wells."""


def planned_tables(tables: Mapping[str, Any], field: Field, rates: Floats) -> dict[str, Any]:
    """The case's tables, with the wells at those rates and without what only a plan uses."""
    left_out = {"plan", "transport", *TABLES_OF_OTHER_COMMANDS}
    planned = {name: table for name, table in tables.items() if name not in left_out}
    planned["well"] = _wells(tables, field, rates)
    if not field.periods.steady:
        duration = f"{field.periods.duration:.10g} d"
        planned["run"] = planned.get("run", {}) | {"duration": duration}
    return planned


def _wells(tables: Mapping[str, Any], field: Field, rates: Floats) -> list[dict[str, Any]]:
    """All of the case's own wells, and the candidates that pump."""
    wells = {}
    for table in tables.get("well", ()):
        kept = {key: value for key, value in table.items() if key not in KEYS_OF_CHOSEN_WELLS}
        wells[table["name"]] = kept
    by_well = field.periods.by_period(rates).T
    for well, own_rates in zip(field.wells, by_well, strict=True):
        if own_rates.any() or well.name in wells:
            wells[well.name] = {
                "name": well.name,
                "at": well.at,
                "radius": f"{well.radius:g} m",
                **wells.get(well.name, {}),
                "rate": _written_rate(field, own_rates),
            }
    return list(wells.values())


def _written_rate(field: Field, rates: Floats) -> str | list[list[str]]:
    """One rate for a steady plan, or else the day and the rate of each period."""
    written = [f"{rate:.8g} m3/d" for rate in rates]
    if field.periods.steady:
        return written[0]
    days = field.aquifer.first_day + field.periods.starts(first=_DELAY_D)
    return [[f"{day:.14g} d", rate] for day, rate in zip(days, written, strict=True)]
