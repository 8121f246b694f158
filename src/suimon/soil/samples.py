"""Each soil's measured water contents and conductivities, and what looks wrong with them."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, sentences
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.records.measurements.columns import TableOptions, TableSource
from suimon.soil.reader import LIGHTEST_G_CM3, QUARTZ_G_CM3, Reader, unit_option

_NO_POINTS = np.empty(0)
_OUT_OF_STEP = 0.04  # of θ: more than the scatter between cores of one soil
_HIGHEST_PF = 7
_BULK_DENSITY = Option("bulk_density")


@dataclass(frozen=True, eq=False)
class Sample:
    """The measurements of one soil.

    Attributes
    ----------
    suction, theta
        The points of the retention curve, in cm and by volume.
    k
        The conductivities, in cm/d.
    k_suction, k_theta
        Where they were measured. One of the two is empty.
    notes
        What was left out or looks doubtful.
    zero_conductivities
        How many were left out for having no logarithm.
    """

    suction: Floats
    theta: Floats
    k: Floats = field(default_factory=_NO_POINTS.copy)
    k_suction: Floats = field(default_factory=_NO_POINTS.copy)
    k_theta: Floats = field(default_factory=_NO_POINTS.copy)
    notes: tuple[str, ...] = ()
    zero_conductivities: int = 0


def read_samples(
    source: TableSource,
    conductivity: TableSource | None,
    by: str | None,
    options: TableOptions,
    bulk_density: str | None = None,
) -> tuple[dict[str, Sample | InputError], list[str]]:
    """Each soil's sample by name, or what is wrong with it; and notes on the tables as a whole."""
    notes: list[str] = []
    theta_table, k_table = _open(source, conductivity, by, options, notes)
    tables = [theta_table, k_table] if k_table else [theta_table]
    given_density = _given_density(bulk_density, tables, notes)
    density_from_table = math.isnan(given_density) and any(table.by_weight for table in tables)

    samples: dict[str, Sample | InputError] = {}
    for name, rows in theta_table.groups.items():
        try:
            density = theta_table.density(rows) if density_from_table else given_density
            sample = _retention(theta_table, rows, density)
            if k_table and name in k_table.groups:
                mean_density = float(np.mean(density))
                sample = _with_conductivity(sample, k_table, k_table.groups[name], mean_density)
            samples[name] = sample
        except InputError as error:
            samples[name] = error
    return samples, list(dict.fromkeys(notes))


def _open(
    source: TableSource,
    conductivity: TableSource | None,
    by: str | None,
    options: TableOptions,
    notes: list[str],
) -> tuple[Reader, Reader | None]:
    """The readers of the retention curve and of the conductivities.

    A table that holds both curves is read once, so that no column seems left over.
    """
    holds_both = _is_same_table(source, conductivity)
    variables = ["suction", "theta", "bulk_density"]
    if holds_both:
        variables.append("conductivity")
    theta_table = Reader(source, variables, by=by, options=options, notes=notes)
    theta_table.require("suction")
    theta_table.require("theta")
    if conductivity is None:
        notes += _unused_conductivity_options(options)
        return theta_table, None

    k_table = theta_table
    if not holds_both:
        k_table = Reader(
            conductivity,
            ["suction", "theta", "conductivity"],
            by=by,
            options=options,
            notes=notes,
            borrowed=("suction", "theta"),
        )
    k_table.columns.scale("conductivity", "cm/d")  # a wrong unit is the table's fault, not a soil's
    if not k_table.has("theta"):
        k_table.require("suction")
    if not holds_both:
        notes += _on_two_tables(theta_table, k_table)
    return theta_table, k_table


def _is_same_table(one: TableSource, other: TableSource | None) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other


def _unused_conductivity_options(options: TableOptions) -> list[str]:
    unused = []
    for name, given in (("columns", options.get("columns")), ("units", options.get("units"))):
        if given and "conductivity" in given:
            unused.append(Option(name, {"conductivity": given["conductivity"]}))
    why = Message(
        "Conductivities are read from the table of {option}, which may be the same one.",
        option=Option("conductivity"),
    )
    return not_used(unused, why)


def _on_two_tables(theta_table: Reader, k_table: Reader) -> Iterator[str]:
    if k_table.has("suction") and k_table.has("theta"):
        yield Message(
            "{table}: conductivity is fitted against suction. The water contents there serve only "
            "a soil that has no suctions.",
            table=k_table.name,
        )
    without_theta = k_table.groups.keys() - theta_table.groups.keys()
    if without_theta:
        yield Message(
            "{count} soils have conductivities but no water contents, and are left out.",
            count=len(without_theta),
        )
    without_k = theta_table.groups.keys() - k_table.groups.keys()
    if without_k:
        yield Message(
            "{count} soils have no conductivities, so their Ks is unknown.", count=len(without_k)
        )


def _given_density(text: str | None, tables: list[Reader], notes: list[str]) -> float:
    """The option's bulk density in g/cm³. NaN if none is needed, or the first table has its own."""
    own_column = []
    if tables[0].has("bulk_density"):
        own_column.append(f"'{tables[0].columns.header('bulk_density')}'")
    by_weight = [table for table in tables if table.by_weight]
    if not by_weight:
        why = Message(
            "The water content is taken as by volume. If it is by weight, pass {option} or the "
            "like.",
            option=unit_option("theta", "g/g"),
        )
        notes += not_used([*own_column, _BULK_DENSITY] if text else own_column, why)
        return math.nan

    if text is None:
        if not own_column:
            raise InputError(
                "{table}: '{header}' is water by weight, and the curves need it by volume. Give "
                "the dry density, as in {option}, or in a column bulk_density_g_cm3.",
                table=by_weight[0].name,
                header=by_weight[0].columns.header("theta"),
                option=Option("bulk_density", "1.5 g/cm3"),
            )
        notes.append(
            Message("Water by weight is converted to volume with the table's bulk density.")
        )
        return math.nan

    density = convert(text, "g/cm3", Message("The bulk density"))
    if not LIGHTEST_G_CM3 <= density <= QUARTZ_G_CM3:
        raise InputError(
            "The bulk density is {density:g} g/cm3, which no soil has. Check its unit.",
            density=density,
        )
    notes.append(
        Message(
            "Water by weight is converted to volume with a bulk density of {density:g} g/cm³.",
            density=density,
        )
    )
    notes += not_used(own_column, Message("{option} takes its place.", option=_BULK_DENSITY))
    return density


def _ranks(values: Floats) -> Array:
    return np.searchsorted(np.sort(values), values)


def _retention(table: Reader, rows: Array, density: Floats | float) -> Sample:
    suction = table.suction(rows)
    theta = table.theta(rows, density)
    complete = ~np.isnan(suction + theta)
    suction = suction[complete]
    theta = theta[complete]
    _check_drying(suction, theta, table.name)

    notes: list[str] = []
    if not complete.all():
        notes.append(
            Message(
                "{count} rows lack a suction or a water content and are left out.",
                count=(~complete).sum(),
            )
        )
    slips = [
        Message(
            "{place}: theta is {value:.3g}.",
            place=table.columns.place(rows[complete][point]),
            value=theta[point],
        )
        for point in _out_of_step(suction, theta)
    ]
    if slips:
        advice = Message(
            "Only there does the soil get wetter as suction rises. Check for a slip, since the fit "
            "uses every point."
        )
        notes.append(sentences(*slips, advice))
    if theta.size:
        notes += _on_units(suction, theta, density)
    return Sample(suction, theta, notes=tuple(notes))


def _check_drying(suction: Floats, theta: Floats, table: str) -> None:
    """Refuse a soil that, on the whole, does not get drier as the suction rises."""
    if theta.size <= 2 or np.ptp(suction) == 0:
        return
    if np.ptp(theta) == 0:
        raise InputError(
            "{table}: theta does not fall with suction, where a soil must get drier. Check that "
            "the columns are the right ones, and in the same order.",
            table=table,
        )
    ranks = _ranks(suction)
    if (ranks - ranks.mean()) @ theta >= 0:
        raise InputError(
            "{table}: theta rises with suction, where a soil must get drier. Check that the "
            "columns are the right ones, and in the same order.",
            table=table,
        )


def _on_units(suction: Floats, theta: Floats, density: Floats | float) -> Iterator[str]:
    """Notes on measurements that look like another quantity, or like one in another unit."""
    wettest = theta.max()
    if wettest > 0.97:
        yield Message(
            "The wettest point holds {theta:.2f} of the volume. If this is the degree of "
            "saturation, multiply it by the porosity.",
            theta=wettest,
        )
    porosity = 1 - float(np.mean(density)) / QUARTZ_G_CM3
    if wettest > porosity + 0.05:
        yield Message(
            "The wettest point holds {theta:.2f} of the volume, yet that bulk density leaves pores "
            "of only {porosity:.2f}. Check the density, and whether the water is by weight.",
            theta=wettest,
            porosity=porosity,
        )
    if suction.max() <= _HIGHEST_PF:
        yield Message(
            "The largest suction is only {suction:.3g} cm. If the column holds pF, pass {option}.",
            suction=suction.max(),
            option=unit_option("suction", "pF"),
        )


def _rises(theta: Floats) -> Floats:
    """For points from wet to dry: how much wetter each is than the driest one before it."""
    return theta - np.minimum.accumulate(theta)


def _out_of_step(suction: Floats, theta: Floats) -> list[int]:
    """The one point without which the soil dries steadily, or two if it may be either."""
    if theta.size < 5:
        return []
    order = np.lexsort((-theta, suction))
    drying = theta[order]
    rises = _rises(drying)
    if rises.max() < _OUT_OF_STEP:
        return []

    too_wet = int(rises.argmax())
    too_dry = int(drying[: too_wet + 1].argmin())
    slips = []
    for suspect in (too_dry, too_wet):
        if _rises(np.delete(drying, suspect)).max() < rises.max() / 4:
            slips.append(int(order[suspect]))
    return slips


def _with_conductivity(sample: Sample, table: Reader, rows: Array, density: float) -> Sample:
    """The sample with its conductivities: against suction where it has any, and else against θ."""
    by_theta = not table.has("suction")
    if table.has("suction") and table.has("theta"):
        by_theta = bool(np.isnan(table.suction(rows)).all())
    k = table.conductivity(rows)
    where = table.theta(rows, density) if by_theta else table.suction(rows)

    zeros = int((k == 0).sum())
    unplaced = int(((k > 0) & np.isnan(where)).sum())
    notes = (*sample.notes, *_on_conductivities_left_out(zeros, unplaced, by_theta))
    kept = (k > 0) & ~np.isnan(where)
    k = k[kept]
    where = where[kept]
    _check_falling(k, -_ranks(where) if by_theta else _ranks(where), table.name)
    return replace(
        sample,
        k=k,
        k_suction=_NO_POINTS if by_theta else where,
        k_theta=where if by_theta else _NO_POINTS,
        notes=notes,
        zero_conductivities=zeros,
    )


def _on_conductivities_left_out(zeros: int, unplaced: int, by_theta: bool) -> Iterator[str]:
    if zeros:
        yield Message(
            "{count} zero conductivities have no logarithm and are left out.", count=zeros
        )
    if unplaced and by_theta:
        yield Message(
            "{count} conductivities have no water content and are left out.", count=unplaced
        )
    elif unplaced:
        yield Message("{count} conductivities have no suction and are left out.", count=unplaced)


def _check_falling(k: Floats, dryness: Array, table: str) -> None:
    """Refuse conductivities that clearly rise with the rank of the soil's dryness."""
    if k.size <= 2 or np.ptp(dryness) == 0 or k.max() <= 3 * k.min():
        return
    if np.corrcoef(dryness, np.log(k))[0, 1] > 0.7:
        raise InputError(
            "{table}: conductivity rises as the soil dries, where it must fall. Check that the "
            "columns are the right ones and in the same order, and that no logarithm has lost its "
            "sign.",
            table=table,
        )
