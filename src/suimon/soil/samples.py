"""Measured water contents and conductivities, from a table to checked arrays in cm and days."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.records.columns import Columns, TableOptions, TableSource, read_columns
from suimon.records.factors import split_factor
from suimon.records.logarithms import Logarithm, logarithmic_names, split_logarithm
from suimon.records.marks import marks_note, no_data
from suimon.soil.laws import CM_PER_KPA, HIGHEST_KS_CM_D

_PRESSURES = "pressure pressure_head head potential matric_potential matric_head water_potential psi ψ h 圧力水頭"
_NAMES = {
    "suction": f"suction matric_suction tension pf サクション 吸引圧 マトリックポテンシャル {_PRESSURES} "
    + logarithmic_names("suction h psi ψ"),
    "theta": "theta θ water_content volumetric_water_content vwc swc wc moisture 体積含水率 含水率 "
    "gravimetric_water_content gwc 含水比 重量含水率",
    "conductivity": "k conductivity hydraulic_conductivity 透水係数 不飽和透水係数 "
    + logarithmic_names("k conductivity"),
    "bulk_density": "bulk_density dry_bulk_density dry_density bd rho_b ρb ρd 乾燥密度 仮比重",
    "group": "",
}
_FRACTIONS = ("", "-", "1", "cm3/cm3", "m3/m3", "cm3 cm-3", "m3 m-3", "v/v", "fraction", "vol")
_BY_VOLUME = re.compile(r"m3|v/v|vol")
_BY_WEIGHT = re.compile(
    r"(?<![a-z])(?:(?:by[\s_/])?(?:dry[\s_/])?(?:weight|mass)|dry[\s_/]basis|grav(?:imetric)?|gwc|wt|w/w|gew|(k?g)[\s_/]\1(?:-1)?)"
    r"(?![a-z])|(?:(?<=theta)|(?<=θ))[\s_]?[gm](?![a-z0-9])|^w\b|g/100 ?g|含水比|重量|質量"
)
_DENSITIES = (0.02, 2.65)  # g/cm³, from moss peat to solid quartz
_DRIEST_CM = 1e8  # ten times the suction of oven-dry soil
_NONE = np.empty(0)
_OUT_OF_STEP = 0.04  # of θ: more than the scatter between cores of one soil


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
        self.columns = columns
        self.groups = columns.groups("group") if by else {"": np.arange(len(columns.table.cells))}
        self.by_weight = False
        self._notes = notes
        self._whole: dict[str, Floats] = {}
        self._logarithms: dict[str, Logarithm] = {}
        self._theta_scale = 1.0
        self._suction_scale = 1.0
        for variable in sorted(columns.found.keys() - {"group"}):
            try:
                self._whole[variable] = self._read(variable, None)
            except InputError:  # the soil that has the bad cell will say so
                continue
        if "suction" in columns.found:
            self._settle_suction()
        if "theta" in columns.found:
            self._settle_theta()
        if "conductivity" in columns.found:
            self._settle_logarithm("conductivity")

    def _settle_logarithm(self, variable: str) -> None:
        self.columns, logarithm = split_logarithm(self.columns, variable)
        if logarithm:
            self._logarithms[variable] = logarithm

    def _settle_suction(self) -> None:
        header = self.columns.header("suction").lower()
        unit = self.columns.units.get("suction", "").lower()
        if unit == "pf" or (header.startswith("pf") and (unit in ("", "-") or "log" in unit)):
            self._logarithms["suction"] = Logarithm(math.log(10), stated=True)
            return
        self._settle_logarithm("suction")
        if header.startswith("pf") and "suction" not in (self.columns.options.get("units") or {}):
            self._logarithms["suction"] = Logarithm(math.log(10), stated=True)  # as in "pF (hPa)"
        scale, unit = self.columns.scale("suction", "cm", "kPa")
        self._suction_scale = scale * (CM_PER_KPA if unit == "kPa" else 1)

    def _settle_theta(self) -> None:
        name = self.columns.table.name
        header = self.columns.header("theta")
        size, unit = split_factor(self.columns.units.get("theta", "").lower())
        values = self._whole.get("theta", _NONE) * size
        self.by_weight = bool(
            _BY_WEIGHT.search(f"{header.lower()}, {unit}")
        ) and not _BY_VOLUME.search(unit)
        if self.by_weight:
            grams = {"g": "", "m": "", "g/g": "-", "kg/kg": "-", "g/100g": "%", "g/100 g": "%"}
            unit = grams.get(
                unit, re.sub(r"^[gm]/(?=%)", "", _BY_WEIGHT.sub("", unit)).strip(" /.,-")
            )
        if re.fullmatch(r"(vol\.?|v/v)?[ /-]?%[ /]?(vol\.?|v/v|by volume)?", unit):
            self._theta_scale = 0.01
            if values.size and not (values > 1).any():
                raise InputError(
                    f"{name}: '{header}' is in percent, yet never above 1. If it holds fractions, pass --unit "
                    "theta=fraction."
                )
        elif unit not in _FRACTIONS:
            raise InputError(
                f"{name}: '{header}' is in '{unit}'. Say what it holds: --unit theta=% or --unit theta=fraction by "
                'volume, and --unit theta=g/g or --unit "theta=% by weight" by weight.'
            )
        elif (
            not unit
            and (values > 1.5).sum() > 0.75 * np.isfinite(values).sum()
            and np.nanmax(values) <= 100
        ):
            self._theta_scale = 0.01
            self._notes.append(
                f"'{header}' has no unit and is mostly above 1, so it is taken as percent."
            )
        self._theta_scale *= size

    def _read(self, variable: str, rows: Array | None) -> Floats:
        values = self.columns.numbers(variable, rows)
        marks = no_data(values)
        # Among values that span many decades a mark does not stand apart, but it has the wrong sign.
        marks |= np.isin(values, (-999, -9999, -99999)) & ((values > 0).sum() > (values < 0).sum())
        if marks.any():
            self._notes.append(marks_note(self.columns.table.name, variable, values, marks))
        return np.where(marks, np.nan, values)

    def _numbers(self, variable: str, rows: Array) -> Floats:
        return (
            self._whole[variable][rows] if variable in self._whole else self._read(variable, rows)
        )

    def _refuse(self, wrong: Array, rows: Array, fault: Callable[[int], str]) -> None:
        if wrong.any():
            raise InputError(
                f"{self.columns.place(rows[(at := int(wrong.argmax()))])}: {fault(at)}"
            )

    def suction(self, rows: Array) -> Floats:
        values = self._numbers("suction", rows)
        logarithm = self._logarithms.get("suction")
        suction = (
            logarithm.undo(values) * self._suction_scale
            if logarithm
            else self._unsigned(values, rows)
        )
        self._refuse(
            suction > _DRIEST_CM,
            rows,
            lambda at: f"suction is {values[at]:g}, past oven-dry. Correct it or its unit.",
        )
        return suction

    def _unsigned(self, values: Floats, rows: Array) -> Floats:
        if not (values < 0).any():
            return values * self._suction_scale
        if (
            not self.columns.header("suction").lower().startswith(tuple(_PRESSURES.split()))
            or (values > 0).mean() > 0.3
            or np.nanmax(values) * self._suction_scale > 20
        ):
            minority = values > 0 if (values > 0).sum() <= (values < 0).sum() else values < 0
            self._refuse(
                minority,
                rows,
                lambda at: (
                    f"suction is {values[at]:g}, of the other sign than the rest. Correct it."
                ),
            )
        if (values > 0).any():
            self._notes.append(
                f"{self.columns.place(rows[np.nanargmax(values)])}: a positive pressure counts as saturated."
            )
        return np.maximum(-values, 0) * self._suction_scale

    def theta(self, rows: Array, density: Floats | float) -> Floats:
        """By volume. `density` is the dry bulk density in g/cm³, which only water by weight needs."""
        values = self._numbers("theta", rows) * self._theta_scale
        if self.by_weight:
            values = values * density
            self._refuse(
                values > 1,
                rows,
                lambda at: (
                    f"theta comes to {values[at]:g} by volume. Check its unit and the density."
                ),
            )
        remedy = "Correct it, declare it with --missing, or pass --unit theta=% for percent."
        self._refuse(
            (values < 0) | (values > 1),
            rows,
            lambda at: f"theta is {values[at]:g}, outside 0 to 1. {remedy}",
        )
        return values

    def density(self, rows: Array) -> Floats:
        """In g/cm³. A row without one takes the soil's mean."""
        values = (
            self._numbers("bulk_density", rows) * self.columns.scale("bulk_density", "g/cm3")[0]
        )
        self._refuse(
            (values < _DENSITIES[0]) | (values > _DENSITIES[1]) | np.isnan(values).all(),
            rows,
            lambda at: (
                f"the bulk density is {values[at]:g} g/cm3, which no soil has. Correct it or its unit."
            ),
        )
        return np.where(np.isnan(values), np.nanmean(values), values)

    def conductivity(self, rows: Array) -> Floats:
        values = self._numbers("conductivity", rows)
        logarithm = self._logarithms.get("conductivity")
        k = (logarithm.undo(values) if logarithm else values) * self.columns.scale(
            "conductivity", "cm/d"
        )[0]
        self._refuse(
            k < 0,
            rows,
            lambda at: (
                f"conductivity is {values[at]:g}, below zero. Correct it. For logarithms, pass --unit "
                '"conductivity=log10 cm/d" or the like.'
            ),
        )
        self._refuse(
            k > HIGHEST_KS_CM_D,
            rows,
            lambda at: (
                f"conductivity is {values[at]:g}, which is above 1 m/s and more than any gravel passes. Correct "
                "it or its unit."
            ),
        )
        return k


def _doubts(suction: Floats, theta: Floats, density: Floats | float) -> list[str]:
    """Notes on measurements that look like another quantity, or like one in another unit."""
    if not theta.size:
        return []
    notes = []
    if theta.max() > 0.97:
        notes.append(
            f"The wettest point holds {theta.max():.2f} of the volume. If this is the degree of saturation, multiply "
            "it by the porosity."
        )
    if theta.max() > (porosity := 1 - float(np.mean(density)) / _DENSITIES[1]) + 0.05:
        notes.append(
            f"The wettest point holds {theta.max():.2f} of the volume, yet that bulk density leaves pores of only "
            f"{porosity:.2f}. Check the density, and whether the water is by weight."
        )
    if suction.max() <= 7:
        notes.append(
            f"The largest suction is only {suction.max():.3g} cm. If the column holds pF, pass --unit suction=pF."
        )
    return notes


def _largest_rise(theta: Floats) -> tuple[float, int, int]:
    """The most that θ rises along points that are listed from wet to dry, and the two points."""
    rises = theta - np.minimum.accumulate(theta)
    later = int(rises.argmax())
    return float(rises[later]), int(theta[: later + 1].argmin()), later


def _out_of_step(suction: Floats, theta: Floats) -> list[int]:
    """The one point without which the soil dries steadily, as after a slip of the pen; or two, if it may be either."""
    if theta.size < 5:
        return []
    order = np.lexsort((-theta, suction))
    rise, *pair = _largest_rise(theta[order])
    if rise < _OUT_OF_STEP:
        return []
    return [
        int(order[at]) for at in pair if _largest_rise(np.delete(theta[order], at))[0] < rise / 4
    ]


def _retention(reader: _Reader, rows: Array, density: Floats | float) -> Sample:
    suction, theta = reader.suction(rows), reader.theta(rows, density)
    known = ~np.isnan(suction + theta)
    notes = (
        [f"{count} rows lack a suction or a water content and are left out."]
        if (count := (~known).sum())
        else []
    )
    suction, theta = suction[known], theta[known]
    if theta.size > 2 and np.ptp(suction) > 0:
        ranks = np.searchsorted(np.sort(suction), suction)
        if np.ptp(theta) == 0 or (ranks - ranks.mean()) @ theta >= 0:
            raise InputError(
                f"{reader.columns.table.name}: theta {'rises' if np.ptp(theta) else 'does not fall'} with suction, "
                "where a soil must get drier. Check that the columns are the right ones, and in the same order."
            )
    if odd := _out_of_step(suction, theta):
        points = " ".join(
            f"{reader.columns.place(rows[known][at])}: theta is {theta[at]:.3g}." for at in odd
        )
        notes.append(
            f"{points} Only there does the soil get wetter as suction rises. Check for a slip, since the fit uses "
            "every point."
        )
    return Sample(suction, theta, notes=(*notes, *_doubts(suction, theta, density)))


def _with_conductivity(sample: Sample, reader: _Reader, rows: Array, density: float) -> Sample:
    found = reader.columns.found
    by_theta = "suction" not in found or ("theta" in found and np.isnan(reader.suction(rows)).all())
    k, where = (
        reader.conductivity(rows),
        reader.theta(rows, density) if by_theta else reader.suction(rows),
    )
    notes = (
        [f"{count} zero conductivities have no logarithm and are left out."]
        if (count := (k == 0).sum())
        else []
    )
    kept = (k > 0) & ~np.isnan(where)
    if count := ((k > 0) & ~kept).sum():
        notes.append(
            f"{count} conductivities have no {'water content' if by_theta else 'suction'} and are left out."
        )
    k = k[kept]
    where = where[kept]
    if k.size > 2 and np.ptp(k) > 0 and np.ptp(where) > 0:
        drying = np.searchsorted(np.sort(where), where) * (-1 if by_theta else 1)
        if np.corrcoef(drying, np.log(k))[0, 1] > 0.7 and k.max() > 3 * k.min():
            raise InputError(
                f"{reader.columns.table.name}: conductivity rises as the soil dries, where it must fall. Check that "
                "the columns are the right ones and in the same order, and that no logarithm has lost its sign."
            )
    suction, theta = (_NONE, where) if by_theta else (where, _NONE)
    return replace(sample, k=k, k_suction=suction, k_theta=theta, notes=(*sample.notes, *notes))


def _given_density(text: str | None, readers: list[_Reader], notes: list[str]) -> float:
    """The bulk density of the option in g/cm³, or NaN where none is needed or the first table has its own."""
    columns = readers[0].columns
    weighed = [each.columns for each in readers if each.by_weight]
    own = [f"'{columns.header('bulk_density')}'"] if "bulk_density" in columns.found else []
    if not weighed:
        why = "The water content is taken as by volume. If it is by weight, pass --unit theta=g/g or the like."
        notes += not_used([*own, *(["--bulk-density"] if text else [])], why)
        return math.nan
    if text is None:
        if not own:
            raise InputError(
                f"{weighed[0].table.name}: '{weighed[0].header('theta')}' is water by weight, and the curves need it "
                'by volume. Give the dry density, as in --bulk-density "1.5 g/cm3", or in a column bulk_density_g_cm3.'
            )
        notes.append("Water by weight is converted to volume with the table's bulk density.")
        return math.nan
    density = convert(text, "g/cm3", "The bulk density")
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        raise InputError(
            f"The bulk density is {density:g} g/cm3, which no soil has. Check its unit."
        )
    notes.append(
        f"Water by weight is converted to volume with a bulk density of {density:g} g/cm³."
    )
    notes += not_used(own, "--bulk-density takes its place.")
    return density


def read_samples(
    source: TableSource,
    conductivity: TableSource | None,
    by: str | None,
    options: TableOptions,
    bulk_density: str | None = None,
) -> tuple[dict[str, Sample | InputError], list[str]]:
    """Each soil's sample, or what is wrong with it, and notes on the tables."""
    notes: list[str] = []
    # One table may hold both curves. It is then read alike both times, so that no column seems left over.
    shared = conductivity is source or (
        isinstance(source, str | os.PathLike)
        and isinstance(conductivity, str | os.PathLike)
        and os.path.realpath(source) == os.path.realpath(conductivity)
    )

    def reader(table: TableSource, *variables: str, borrowed: tuple[str, ...] = ()) -> _Reader:
        def wanted(given: Mapping[str, str] | None) -> dict[str, str]:
            return {
                key: each
                for key, each in (given or {}).items()
                if key in variables or key not in _NAMES
            }

        names = {key: words if key in variables else "" for key, words in _NAMES.items()}
        named = wanted(options.get("columns")) | ({"group": by} if by else {})
        own: TableOptions = options | {"columns": named, "units": wanted(options.get("units"))}
        columns = read_columns(table, names, own, borrowed)
        made = _Reader(columns, by, notes)
        notes.extend(columns.table.notes)
        return made

    first = reader(
        source, "suction", "theta", "bulk_density", *(["conductivity"] if shared else [])
    )
    first.columns.header("suction"), first.columns.header("theta")
    second = None
    if conductivity is None:
        asked = {"--column": options.get("columns"), "--unit": options.get("units")}
        flags = [
            f"{flag} conductivity" for flag, each in asked.items() if "conductivity" in (each or {})
        ]
        notes += not_used(
            flags,
            "Conductivities are read from the file of --conductivity, which may be the same one.",
        )
    else:
        second = (
            first
            if shared
            else reader(
                conductivity, "suction", "theta", "conductivity", borrowed=("suction", "theta")
            )
        )
        second.columns.scale("conductivity", "cm/d")
        second.columns.header("theta" if "theta" in second.columns.found else "suction")
        if not shared and {"suction", "theta"} <= second.columns.found.keys():
            notes.append(
                f"{second.columns.table.name}: conductivity is fitted against suction. The water contents there serve "
                "only a soil that has no suctions."
            )
        if strays := len(second.groups.keys() - first.groups.keys()):
            notes.append(
                f"{strays} soils have conductivities but no water contents, and are left out."
            )
        if lacking := len(first.groups.keys() - second.groups.keys()):
            notes.append(f"{lacking} soils have no conductivities, so their Ks is unknown.")
    readers = [first, second] if second else [first]
    given = _given_density(bulk_density, readers, notes)
    from_table = math.isnan(given) and any(each.by_weight for each in readers)
    samples: dict[str, Sample | InputError] = {}
    for name, rows in first.groups.items():
        try:
            density = first.density(rows) if from_table else given
            samples[name] = sample = _retention(first, rows, density)
            if second and name in second.groups:
                samples[name] = _with_conductivity(
                    sample, second, second.groups[name], float(np.mean(density))
                )
        except InputError as error:
            samples[name] = error
    return samples, list(dict.fromkeys(notes))
