"""Columns that hold the logarithm of a measurement, as "log10 K [cm/d]" and "ln h (kPa)" do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.records.measurements.columns import Columns
from suimon.records.patterns import phrase

_LOGARITHM = phrase(
    r"""
    (?P<minus>(?:^|(?<=[(\[]))[-−])?    # as in "-log K" and "K (-log m/s)"
    (?<![a-z])
    (?:
        (?P<natural>natural[\s_]log(?:arithm)? | log[\s_]?e(?![a-z]) | ln)
        | log[\s_/]?(?P<base>10|2)
        | (?P<decimal>lg)
        | log(?:arithm|(?![gio]))       # but not the start of a word such as logger
    )
    | (?:(?P<japanese_natural>自然) | (?P<japanese_decimal>常用))?対数
    """
)
_FUNCTIONS = ("log_10", "log", "ln", "lg")
_ARGUMENTS = ("{}", "({})", "|{}|", "(-{})")
_LARGEST_EXPONENT = 700
"""The exponential of anything much larger overflows."""


@dataclass(frozen=True)
class Logarithm:
    """The kind of logarithm that a column holds.

    `natural` is the factor that turns it into a natural logarithm, such as ln 10. `stated` is false
    for a bare "log", which is taken as decimal.
    """

    natural: float
    stated: bool

    def undo(self, logs: Floats) -> Floats:
        """The values of which these are the logarithms."""
        exponents = np.clip(logs * self.natural, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return np.asarray(np.exp(exponents))


def logarithmic_names(symbols: str) -> str:
    """The words that head a column of the logarithms of these symbols, for `read_columns`."""
    names = []
    for function in _FUNCTIONS:
        for symbol in symbols.split():
            names += [f"{function}_{argument.format(symbol)}" for argument in _ARGUMENTS]
    return " ".join(names)


def split_logarithm(columns: Columns, variable: str) -> tuple[Columns, Logarithm | None]:
    """The columns without the word for a logarithm in that variable's unit, and the logarithm.

    It is named by the unit, or else by the header. If neither names one, it is None.
    """
    header = columns.header(variable)
    unit = columns.units.get(variable, "")
    logarithm = _named_in(unit)
    if logarithm:
        # The unit has been respelt, which may have lost the sign that the user gave it.
        given_units = columns.options.get("units") or {}
        logarithm = _named_in(given_units.get(variable, "")) or logarithm
    else:
        logarithm = _named_in(header)
    if logarithm is None:
        return columns, None

    if not logarithm.stated:
        note = Message(
            "{name}: '{header}' is taken as a logarithm to base 10. If it is natural, write ln.",
            name=columns.table.name,
            header=header,
        )
        columns.table.notes.append(note)
    units = dict(columns.units)
    units.pop(variable, None)
    bare_unit = _LOGARITHM.sub("", unit).strip(" _/()")
    if bare_unit:
        units[variable] = bare_unit
    return replace(columns, units=units), logarithm


def _named_in(text: str) -> Logarithm | None:
    found = _LOGARITHM.search(text)
    if not found:
        return None
    is_natural = bool(found["natural"] or found["japanese_natural"])
    has_base = bool(found["base"] or found["decimal"] or found["japanese_decimal"])
    natural = 1.0 if is_natural else math.log(int(found["base"] or 10))
    if found["minus"]:
        natural = -natural
    return Logarithm(natural, stated=is_natural or has_base)
