"""Columns that hold the logarithm of a measurement, as "log10 K [cm/d]" and "ln h (kPa)" do."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from suimon.core.arrays import Floats
from suimon.records.columns import Columns

_MARK = re.compile(
    r"(?P<minus>(?:^|(?<=[(\[]))[-−])?(?<![a-z])(?:"
    r"(?P<natural>natural[\s_]log(?:arithm)?|log[\s_]?e(?![a-z])|ln)"
    r"|log[\s_/]?(?P<base>10|2)"
    r"|(?P<decimal>lg)"
    r"|log(?:arithm|(?![gio]))"  # but no logger
    r")|(?:(?P<shizen>自然)|(?P<joyo>常用))?対数",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Logarithm:
    """A column holds log(value) / `natural`. `stated` is false for a bare "log", which is taken as decimal."""

    natural: float
    stated: bool

    def undo(self, logs: Floats) -> Floats:
        return np.asarray(np.exp(np.clip(logs * self.natural, -700, 700)))


def logarithmic_names(symbols: str) -> str:
    """The words that head a column of the logarithms of these symbols, for `read_columns`."""
    forms = ("{}_{}", "{}_({})", "{}_|{}|", "{}_(-{})")
    return " ".join(
        form.format(name, symbol)
        for name in ("log_10", "log", "ln", "lg")
        for symbol in symbols.split()
        for form in forms
    )


def _logarithm(text: str) -> Logarithm | None:
    if not (found := _MARK.search(text)):
        return None
    natural = 1.0 if found["natural"] or found["shizen"] else math.log(int(found["base"] or 10))
    stated = any(found[name] for name in ("natural", "base", "decimal", "shizen", "joyo"))
    return Logarithm(-natural if found["minus"] else natural, stated)


def split_logarithm(columns: Columns, variable: str) -> tuple[Columns, Logarithm | None]:
    """The logarithm that a column's unit or else its header names, and the columns with that word out of the unit."""
    unit = columns.units.get(variable, "")
    header = columns.header(variable)
    given = (columns.options.get("units") or {}).get(variable, "")
    logarithm = _logarithm(given if _logarithm(unit) and _logarithm(given) else unit) or _logarithm(
        header
    )
    if logarithm is None:
        return columns, None
    if not logarithm.stated:
        columns.table.notes.append(
            f"{columns.table.name}: '{header}' is taken as a logarithm to base 10. If it is natural, write ln."
        )
    units = {name: each for name, each in columns.units.items() if name != variable}
    if rest := _MARK.sub("", unit).strip(" _/()"):
        units[variable] = rest
    return replace(columns, units=units), logarithm
