"""The columns of a table of soil measurements, checked and brought to cm and days."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, sentences
from suimon.records.headers.factors import split_factor
from suimon.records.measurements.columns import TableOptions, TableSource, read_columns
from suimon.records.measurements.logarithms import Logarithm, logarithmic_names, split_logarithm
from suimon.records.options import named_columns
from suimon.records.values.marks import marks_note, no_data
from suimon.records.values.numbers import correct_or_declare
from suimon.soil.laws import CM_PER_KPA, HIGHEST_KS_CM_D

LIGHTEST_G_CM3 = 0.02
"""The dry bulk density of moss peat."""
QUARTZ_G_CM3 = 2.65

_PRESSURES = (
    "pressure pressure_head head potential matric_potential matric_head water_potential psi ψ h "
    "圧力水頭"
)
_HEADERS = {
    "suction": "suction matric_suction tension pf サクション 吸引圧 マトリックポテンシャル "
    f"{_PRESSURES} {logarithmic_names('suction h psi ψ')}",
    "theta": "theta θ water_content volumetric_water_content vwc swc wc moisture 体積含水率 含水率 "
    "gravimetric_water_content gwc 含水比 重量含水率",
    "conductivity": "k conductivity hydraulic_conductivity 透水係数 不飽和透水係数 "
    f"{logarithmic_names('k conductivity')}",
    "bulk_density": "bulk_density dry_bulk_density dry_density bd rho_b ρb ρd 乾燥密度 仮比重",
    "group": "",
}
"""The words that may head each variable's column."""

_FRACTIONS = ("", "-", "1", "cm3/cm3", "m3/m3", "cm3 cm-3", "m3 m-3", "v/v", "fraction", "vol")
_PERCENT = re.compile(r"(vol\.?|v/v)?[ /-]?%[ /]?(vol\.?|v/v|by volume)?")
_BY_VOLUME = re.compile(r"m3|v/v|vol")
_BY_WEIGHT = re.compile(
    r"(?<![a-z])(?:"
    r"(?:by[\s_/])?(?:dry[\s_/])?(?:weight|mass)|dry[\s_/]basis|grav(?:imetric)?|gwc|wt|w/w|gew"
    r"|(k?g)[\s_/]\1(?:-1)?"  # g/g, kg kg-1
    r")(?![a-z])"
    r"|(?:(?<=theta)|(?<=θ))[\s_]?[gm](?![a-z0-9])"  # theta_g, θm
    r"|^w\b|g/100 ?g|含水比|重量|質量"
)
_WEIGHT_RATIOS = {"g": "", "m": "", "g/g": "-", "kg/kg": "-", "g/100g": "%", "g/100 g": "%"}

_PF = Logarithm(math.log(10), stated=True)
_NEGATIVE_MARKS = (-999, -9999, -99999)
_DRIEST_CM = 1e8  # ten times the suction of oven-dry soil
_DEEPEST_PONDING_CM = 20  # of a positive pressure among negative ones


class Reader:
    """Settles the units of a whole table, and gives the values of any of its rows.

    Parameters
    ----------
    source
        The table.
    variables
        Those that it may hold. Options for the others are meant for another table.
    by
        The header of the column that tells soils apart, if there is one.
    options
        How to read it.
    notes
        Gets what is assumed or left out.
    borrowed
        The variables whose options were meant for another table, and only fill in for this one.

    Attributes
    ----------
    groups
        The rows of each soil, by its name. Without `by`, the one name is empty.
    by_weight
        Whether the water contents are by weight, and so need a bulk density.
    """

    def __init__(
        self,
        source: TableSource,
        variables: Collection[str],
        *,
        by: str | None,
        options: TableOptions,
        notes: list[str],
        borrowed: tuple[str, ...] = (),
    ) -> None:
        headers = {name: words if name in variables else "" for name, words in _HEADERS.items()}
        own_options = _options_for(variables, by, options)
        self.columns = read_columns(source, headers, own_options, borrowed)
        self.name = self.columns.table.name
        self.groups = {"": np.arange(len(self.columns.table.cells))}
        if by:
            self.groups = self.columns.groups("group")
        self.by_weight = False
        self._notes = notes
        self._logarithms: dict[str, Logarithm] = {}
        self._theta_scale = 1.0
        self._suction_scale = 1.0

        self._whole_columns: dict[str, Floats] = {}
        for variable in sorted(self.columns.found.keys() - {"group"}):
            with suppress(InputError):  # the soil that has the bad cell will say so
                self._whole_columns[variable] = self._read(variable, None)
        if self.has("suction"):
            self._settle_suction()
        if self.has("theta"):
            self._settle_theta()
        if self.has("conductivity"):
            self._settle_logarithm("conductivity")
        notes.extend(self.columns.table.notes)

    def has(self, variable: str) -> bool:
        return variable in self.columns.found

    def require(self, variable: str) -> None:
        """Refuse a table that has no column for a variable."""
        self.columns.header(variable)

    def _settle_logarithm(self, variable: str) -> None:
        self.columns, logarithm = split_logarithm(self.columns, variable)
        if logarithm:
            self._logarithms[variable] = logarithm

    def _settle_suction(self) -> None:
        headed_pf = self.columns.header("suction").lower().startswith("pf")
        unit = self.columns.units.get("suction", "").lower()
        if unit == "pf" or (headed_pf and (unit in ("", "-") or "log" in unit)):
            self._logarithms["suction"] = _PF
            return
        self._settle_logarithm("suction")
        given_units = self.columns.options.get("units") or {}
        if headed_pf and "suction" not in given_units:  # as in "pF (hPa)"
            self._logarithms["suction"] = _PF
        self._suction_scale, unit = self.columns.scale("suction", "cm", "kPa")
        if unit == "kPa":
            self._suction_scale *= CM_PER_KPA

    def _settle_theta(self) -> None:
        header = self.columns.header("theta")
        factor, unit = split_factor(self.columns.units.get("theta", "").lower())
        says_weight = _BY_WEIGHT.search(f"{header.lower()}, {unit}")
        self.by_weight = bool(says_weight) and not _BY_VOLUME.search(unit)
        if self.by_weight:
            unit = _without_weight(unit)
        values = self._whole_columns.get("theta", np.empty(0)) * factor
        scale = 0.01 if self._is_percent(header, unit, values) else 1.0
        self._theta_scale = scale * factor

    def _is_percent(self, header: str, unit: str, values: Floats) -> bool:
        """Whether the water contents are in percent, and not fractions."""
        if _PERCENT.fullmatch(unit):
            if values.size and not (values > 1).any():
                raise InputError(
                    "{table}: '{header}' is in percent, yet never above 1. If it holds fractions, "
                    "pass {option}.",
                    table=self.name,
                    header=header,
                    option=unit_option("theta", "fraction"),
                )
            return True
        if unit not in _FRACTIONS:
            raise InputError(
                "{table}: '{header}' is in '{unit}'. Say what it holds: {percent} or {fraction} by "
                "volume, and {ratio} or {weight_percent} by weight.",
                table=self.name,
                header=header,
                unit=unit,
                percent=unit_option("theta", "%"),
                fraction=unit_option("theta", "fraction"),
                ratio=unit_option("theta", "g/g"),
                weight_percent=unit_option("theta", "% by weight"),
            )
        mostly_above_one = (values > 1.5).sum() > 0.75 * np.isfinite(values).sum()
        if unit or not mostly_above_one or np.nanmax(values) > 100:
            return False
        self._notes.append(
            Message(
                "'{header}' has no unit and is mostly above 1, so it is taken as percent.",
                header=header,
            )
        )
        return True

    def _read(self, variable: str, rows: Array | None) -> Floats:
        """Numbers as they are written, with NaN for each mark of no data."""
        values = self.columns.numbers(variable, rows)
        marks = no_data(values)
        # Among values that span many decades a mark does not stand apart, but its sign is wrong.
        if (values > 0).sum() > (values < 0).sum():
            marks |= np.isin(values, _NEGATIVE_MARKS)
        if marks.any():
            self._notes.append(marks_note(self.name, variable, values, marks))
        return np.where(marks, np.nan, values)

    def _numbers(self, variable: str, rows: Array) -> Floats:
        if variable in self._whole_columns:
            return self._whole_columns[variable][rows]
        return self._read(variable, rows)

    def _error(self, rows: Array, fault: Message) -> InputError:
        """An error that names the first of the faulty rows."""
        return InputError("{place}: {fault}", place=self.columns.place(rows[0]), fault=fault)

    def suction(self, rows: Array) -> Floats:
        """In cm, and never negative."""
        written = self._numbers("suction", rows)
        if "suction" in self._logarithms:
            suction = self._logarithms["suction"].undo(written) * self._suction_scale
        elif (written < 0).any():
            suction = self._from_pressure(written, rows) * self._suction_scale
        else:
            suction = written * self._suction_scale

        too_dry = suction > _DRIEST_CM
        if too_dry.any():
            fault = Message(
                "suction is {value:g}, past oven-dry. Correct it or its unit.",
                value=written[too_dry][0],
            )
            raise self._error(rows[too_dry], fault)
        return suction

    def _from_pressure(self, written: Floats, rows: Array) -> Floats:
        """Negative values as suctions. Only a column of pressures may have a few small positive."""
        positive = written > 0
        negative = written < 0
        if not positive.any():
            return np.maximum(-written, 0)

        is_pressure = self.columns.header("suction").lower().startswith(tuple(_PRESSURES.split()))
        deepest = np.nanmax(written) * self._suction_scale
        if not is_pressure or positive.mean() > 0.3 or deepest > _DEEPEST_PONDING_CM:
            minority = positive if positive.sum() <= negative.sum() else negative
            fault = Message(
                "suction is {value:g}, of the other sign than the rest. Correct it.",
                value=written[minority][0],
            )
            raise self._error(rows[minority], fault)
        place = self.columns.place(rows[np.nanargmax(written)])
        self._notes.append(
            Message("{place}: a positive pressure counts as saturated.", place=place)
        )
        return np.maximum(-written, 0)

    def theta(self, rows: Array, density: Floats | float) -> Floats:
        """By volume. Only water by weight needs `density`, the dry bulk density in g/cm³."""
        theta = self._numbers("theta", rows) * self._theta_scale
        if self.by_weight:
            theta = theta * density
            too_wet = theta > 1
            if too_wet.any():
                fault = Message(
                    "theta comes to {value:g} by volume. Check its unit and the density.",
                    value=theta[too_wet][0],
                )
                raise self._error(rows[too_wet], fault)

        outside = (theta < 0) | (theta > 1)
        if outside.any():
            written = self._numbers("theta", rows)
            fault = Message("theta is {value:g}, outside 0 to 1.", value=theta[outside][0])
            remedy = correct_or_declare(*np.unique(written[outside]).tolist())
            if self._theta_scale == 1 and np.nanmin(theta) >= 0 and np.nanmax(theta) <= 100:
                percent = Message("For percent, pass {option}.", option=unit_option("theta", "%"))
                remedy = sentences(remedy, percent)
            fault = sentences(fault, remedy)
            raise self._error(rows[outside], fault)
        return theta

    def density(self, rows: Array) -> Floats:
        """The dry bulk density in g/cm³. A row without one takes the mean of the others."""
        scale, _ = self.columns.scale("bulk_density", "g/cm3")
        density = self._numbers("bulk_density", rows) * scale
        lacking = np.isnan(density)
        impossible = (density < LIGHTEST_G_CM3) | (density > QUARTZ_G_CM3) | lacking.all()
        if impossible.any():
            fault = Message(
                "the bulk density is {value:g} g/cm3, which no soil has. Correct it or its unit.",
                value=density[impossible][0],
            )
            raise self._error(rows[impossible], fault)
        return np.where(lacking, np.nanmean(density), density)

    def conductivity(self, rows: Array) -> Floats:
        """In cm/d."""
        written = self._numbers("conductivity", rows)
        scale, _ = self.columns.scale("conductivity", "cm/d")
        logarithm = self._logarithms.get("conductivity")
        k = logarithm.undo(written) * scale if logarithm else written * scale

        negative = k < 0
        if negative.any():
            fault = Message(
                "conductivity is {value:g}, below zero. Correct it. For logarithms, pass {option} "
                "or the like.",
                value=written[negative][0],
                option=unit_option("conductivity", "log10 cm/d"),
            )
            raise self._error(rows[negative], fault)
        too_high = k > HIGHEST_KS_CM_D
        if too_high.any():
            fault = Message(
                "conductivity is {value:g}, which is above 1 m/s and more than any gravel passes. "
                "Correct it or its unit.",
                value=written[too_high][0],
            )
            raise self._error(rows[too_high], fault)
        return k


def unit_option(variable: str, unit: str) -> Option:
    """The option that gives a variable's unit, for a remedy."""
    return Option("units", {variable: unit})


def _options_for(variables: Collection[str], by: str | None, options: TableOptions) -> TableOptions:
    """The options without the headers and units of the variables that another table holds."""
    elsewhere = _HEADERS.keys() - variables

    def kept(given: Mapping[str, str] | None) -> dict[str, str]:
        return {name: text for name, text in (given or {}).items() if name not in elsewhere}

    columns = kept(named_columns(options))
    if by:
        columns["group"] = by
    return options | {"columns": columns, "units": kept(options.get("units"))}


def _without_weight(unit: str) -> str:
    """What is left of a unit of water by weight: "%", or a spelling of a plain fraction."""
    if unit in _WEIGHT_RATIOS:
        return _WEIGHT_RATIOS[unit]
    rest = _BY_WEIGHT.sub("", unit)
    return re.sub(r"^[gm]/(?=%)", "", rest).strip(" /.,-")
