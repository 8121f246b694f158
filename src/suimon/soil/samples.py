"""Measured water contents and conductivities, from a table to checked arrays in cm and days."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.records.columns import Columns, TableOptions, TableSource, read_columns
from suimon.soil.laws import CM_PER_KPA

_PRESSURES = "pressure pressure_head head potential matric_potential matric_head water_potential psi ψ h 圧力水頭"
_NAMES = {
    "suction": f"suction matric_suction tension pf サクション 吸引圧 マトリックポテンシャル {_PRESSURES}",
    "theta": "theta θ water_content volumetric_water_content vwc swc wc moisture 体積含水率 含水率",
    "conductivity": "k conductivity hydraulic_conductivity 透水係数 不飽和透水係数",
    "group": "",
}
_FRACTIONS = ("", "-", "1", "cm3/cm3", "m3/m3", "cm3 cm-3", "m3 m-3", "v/v", "fraction", "vol")
_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Sample:
    """One soil. Conductivities stand against `k_suction`, or if that is empty against `k_theta`."""

    suction: Floats
    theta: Floats
    k: Floats = field(default_factory=_NONE.copy)
    k_suction: Floats = field(default_factory=_NONE.copy)
    k_theta: Floats = field(default_factory=_NONE.copy)
    notes: tuple[str, ...] = ()


class _Reader:
    """Settles the units of a whole table, and gives the values of any of its rows."""

    def __init__(self, columns: Columns, by: str | None, notes: list[str]) -> None:
        self.columns, self._whole = columns, {}
        self.groups = columns.groups("group") if by else {"": np.arange(len(columns.table.cells))}
        for variable in columns.found.keys() - {"group"}:
            try:
                self._whole[variable] = columns.numbers(variable)
            except InputError:  # the soil that has the bad cell will say so
                continue
        self._theta_scale, self._suction_scale = 1.0, 0.0
        self._notes = notes
        if "suction" in columns.found:
            header, unit = columns.header("suction").lower(), columns.units.get("suction", "").lower()
            if unit != "pf" and not (header.startswith("pf") and unit in ("", "-")):
                if "log" in header:
                    raise InputError(
                        f"{columns.table.name}: '{columns.header('suction')}' looks like a logarithm. If it is that of "
                        "cm, pass --unit suction=pF; otherwise give the suction itself."
                    )
                scale, unit = columns.scale("suction", "cm", "kPa")
                self._suction_scale = scale * (CM_PER_KPA if unit == "kPa" else 1)
        if "theta" in columns.found:
            unit, values = columns.units.get("theta", "").lower(), self._whole.get("theta", _NONE)
            if re.fullmatch(r"(vol\.?|v/v)?[ /-]?%[ /]?(vol\.?|v/v|by volume)?", unit):
                self._theta_scale = 0.01
                if values.size and not (values > 1).any():
                    raise InputError(
                        f"{columns.table.name}: '{columns.header('theta')}' is in percent, yet never above 1. If it "
                        "holds fractions, pass --unit theta=fraction."
                    )
            elif unit not in _FRACTIONS:
                raise InputError(
                    f"{columns.table.name}: '{columns.header('theta')}' is in '{unit}'. Water content must be by "
                    "volume; say which with --unit theta=% or --unit theta=fraction."
                )
            elif not unit and (values > 1.5).sum() > 0.75 * np.isfinite(values).sum() and np.nanmax(values) <= 100:
                self._theta_scale = 0.01
                notes.append(
                    f"'{columns.header('theta')}' has no unit and is mostly above 1, so it is taken as percent."
                )

    def _numbers(self, variable: str, rows: Array) -> Floats:
        return self._whole[variable][rows] if variable in self._whole else self.columns.numbers(variable, rows)

    def _refuse(self, wrong: Array, rows: Array, fault: Callable[[int], str]) -> None:
        if wrong.any():
            raise InputError(f"{self.columns.place(rows[(at := int(wrong.argmax()))])}: {fault(at)}")

    def suction(self, rows: Array) -> Floats:
        values = self._numbers("suction", rows)
        if not self._suction_scale:
            self._refuse(values > 10, rows, lambda at: f"pF is {values[at]:g}, past oven-dry. Correct it or its unit.")
            return np.asarray(10**values)
        if not (values < 0).any():
            return values * self._suction_scale
        if (
            not self.columns.header("suction").lower().startswith(tuple(_PRESSURES.split()))
            or (values > 0).mean() > 0.3
            or np.nanmax(values) * self._suction_scale > 20
        ):
            minority = values > 0 if (values > 0).sum() <= (values < 0).sum() else values < 0
            self._refuse(
                minority, rows, lambda at: f"suction is {values[at]:g}, of the other sign than the rest. Correct it."
            )
        if (values > 0).any():
            self._notes.append(
                f"{self.columns.place(rows[np.nanargmax(values)])}: a positive pressure counts as saturated."
            )
        return np.maximum(-values, 0) * self._suction_scale

    def theta(self, rows: Array) -> Floats:
        values = self._numbers("theta", rows) * self._theta_scale
        remedy = "Correct it, declare it with --missing, or pass --unit theta=% for percent."
        self._refuse((values < 0) | (values > 1), rows, lambda at: f"theta is {values[at]:g}, outside 0 to 1. {remedy}")
        return values

    def conductivity(self, rows: Array) -> Floats:
        values = self._numbers("conductivity", rows)
        self._refuse(values < 0, rows, lambda at: f"conductivity is {values[at]:g}, below zero. Correct it.")
        return values * self.columns.scale("conductivity", "cm/d")[0]


def _retention(reader: _Reader, rows: Array) -> Sample:
    suction, theta = reader.suction(rows), reader.theta(rows)
    known = ~np.isnan(suction + theta)
    notes = [f"{count} rows lack a suction or a water content and are left out."] if (count := (~known).sum()) else []
    suction, theta = suction[known], theta[known]
    if theta.size > 2 and np.ptp(suction) > 0:
        ranks = np.searchsorted(np.sort(suction), suction)
        if np.ptp(theta) == 0 or (ranks - ranks.mean()) @ theta >= 0:
            raise InputError(
                f"{reader.columns.table.name}: theta {'rises' if np.ptp(theta) else 'does not fall'} with suction, "
                "where a soil must get drier. Check that the columns are the right ones, and in the same order."
            )
    return Sample(suction, theta, notes=tuple(notes))


def _with_conductivity(sample: Sample, reader: _Reader, rows: Array) -> Sample:
    found = reader.columns.found
    by_theta = "suction" not in found or ("theta" in found and np.isnan(reader.suction(rows)).all())
    k, where = reader.conductivity(rows), reader.theta(rows) if by_theta else reader.suction(rows)
    notes = [f"{count} zero conductivities have no logarithm and are left out."] if (count := (k == 0).sum()) else []
    kept = (k > 0) & ~np.isnan(where)
    if count := ((k > 0) & ~kept).sum():
        notes.append(f"{count} conductivities have no {'water content' if by_theta else 'suction'} and are left out.")
    suction, theta = (_NONE, where[kept]) if by_theta else (where[kept], _NONE)
    return replace(sample, k=k[kept], k_suction=suction, k_theta=theta, notes=(*sample.notes, *notes))


def read_samples(
    source: TableSource, conductivity: TableSource | None, by: str | None, options: TableOptions
) -> tuple[dict[str, Sample | InputError], list[str]]:
    """Each soil's sample, or what is wrong with it, and notes on the tables."""
    notes: list[str] = []

    def reader(table: TableSource, *variables: str) -> _Reader:
        named = {
            key: header
            for key, header in (options.get("columns") or {}).items()
            if key in variables or key not in _NAMES
        }
        names = {key: words if key in variables else "" for key, words in _NAMES.items()}
        own: TableOptions = options | {"columns": named | ({"group": by} if by else {})}
        columns = read_columns(table, names, own, borrowed=("suction", "theta") * ("conductivity" in variables))
        notes.extend(columns.table.notes)
        return _Reader(columns, by, notes)

    first = reader(source, "suction", "theta")
    first.columns.header("suction"), first.columns.header("theta")
    second = None if conductivity is None else reader(conductivity, "suction", "theta", "conductivity")
    if second:
        second.columns.scale("conductivity", "cm/d")
        second.columns.header("theta" if "theta" in second.columns.found else "suction")
        if strays := len(second.groups.keys() - first.groups.keys()):
            notes.append(f"{strays} soils have conductivities but no water contents, and are left out.")
    samples: dict[str, Sample | InputError] = {}
    for name, rows in first.groups.items():
        try:
            samples[name] = sample = _retention(first, rows)
            if second and name in second.groups:
                samples[name] = _with_conductivity(sample, second, second.groups[name])
        except InputError as error:
            samples[name] = error
    return samples, notes
