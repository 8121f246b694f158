"""A river's stage and a pump's rate from a record, with their gaps filled."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, warning
from suimon.records import Record
from suimon.records.gaps import gaps, list_gaps
from suimon.wells.heads.levels import without_marks

_LONGEST_INTERPOLATED_D = 31
"""A straight line says little about a river for longer than this."""
_LONGEST_EXTRAPOLATED_D = 1
_CUBIC_METRE_AREA_M2 = 1e3
"""Over this area, a millimetre is a cubic metre."""


def _where_missing(values: "pd.Series[float]") -> Message:
    return Message("{count:,} steps ({gaps})", count=values.isna().sum(), gaps=list_gaps(values))


def _refusal_of_gaps(values: "pd.Series[float]", variable: str, record: Record) -> InputError:
    return InputError(
        "{name}: {variable} is missing, or marked as no data, for {where}. Supply the values, or "
        "pass {option}, which takes missing pumping as none and leaves a river's unknown stage out "
        "of the fit.",
        name=record.name,
        variable=Term(variable),
        where=_where_missing(values),
        option=Option("gaps", "zero"),
    )


def read_stage(
    record: Record, fill_gaps: bool, notes: list[str]
) -> tuple["pd.Series[float]", Array]:
    """The stage in m without gaps, and the steps in which it is only a guess."""
    stage = without_marks(record.level("stage"), "stage", notes)
    unknown = np.zeros(stage.size, bool)
    if not stage.isna().any():
        return stage, unknown
    if not fill_gaps:
        raise _refusal_of_gaps(stage, "stage", record)

    for first, last in gaps(stage):
        at_an_end = first == 0 or last == stage.size - 1
        longest_d = _LONGEST_EXTRAPOLATED_D if at_an_end else _LONGEST_INTERPOLATED_D
        length_d = (last + 1 - first) * record.step_d
        unknown[first : last + 1] = length_d > longest_d

    with_short_gaps = stage.mask(unknown, 0.0)
    if with_short_gaps.isna().any():
        notes.append(
            Message(
                "Gaps in stage were filled by interpolation: {where}.",
                where=_where_missing(with_short_gaps),
            )
        )
    interpolated = stage.interpolate(limit_direction="both")
    if unknown.any():
        notes.append(
            Message(
                "The stage is unknown for {where}. There it is taken as its mean, and the band is "
                "wider.",
                where=_where_missing(interpolated.mask(unknown)),
            )
        )
    return interpolated.mask(unknown, stage.mean()), unknown


def read_pumping(record: Record, fill_gaps: bool, notes: list[str]) -> "pd.Series[float]":
    """The pumping in m³/d without gaps."""
    per_step = record.depth("pumping", _CUBIC_METRE_AREA_M2)
    pumping = per_step / record.step_d
    is_depth = per_step.equals(record.depth("pumping", 1000 * _CUBIC_METRE_AREA_M2))
    if is_depth and pumping.any():
        notes.append(
            Message(
                "Pumping is a depth, in {unit}, so its gain is in metres for each mm/d.",
                unit=record.columns["pumping"].unit,
            )
        )
    injecting = (pumping < 0).sum()
    if injecting:
        notes.append(
            warning(
                Message(
                    "Pumping is below zero in {count:,} steps, which counts as injection. Water "
                    "that is taken out has a positive sign.",
                    count=injecting,
                )
            )
        )

    if not pumping.isna().any():
        return pumping
    if not fill_gaps:
        raise _refusal_of_gaps(pumping, "pumping", record)
    return _filled_pumping(pumping, notes)


def _filled_pumping(pumping: "pd.Series[float]", notes: list[str]) -> "pd.Series[float]":
    """A gap in a log of every step means no pumping. Occasional readings are joined by lines."""
    is_read_now_and_then = len(gaps(pumping)) > pumping.count() / 2
    if is_read_now_and_then:
        interpolated = pumping.interpolate(limit_area="inside")
        with_inner_gaps = pumping.mask(interpolated.isna(), 0.0)
        notes.append(
            Message(
                "Gaps in pumping were filled by interpolation: {where}.",
                where=_where_missing(with_inner_gaps),
            )
        )
        pumping = interpolated
    if pumping.isna().any():
        notes.append(
            Message(
                "Gaps in pumping were filled with zero: {where}. If the pump ran then, supply its "
                "rates, or keep that time out of {option}.",
                where=_where_missing(pumping),
                option=Option("calibrate"),
            )
        )
    return pumping.fillna(0.0)
