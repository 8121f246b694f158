"""Where a variable of a record came from."""

from dataclasses import dataclass, field

from suimon.core.messages import Message


@dataclass(frozen=True)
class Column:
    """Where a variable of a `Record` came from.

    Attributes
    ----------
    file : str
        The path of its file, as it was given.
    header : str
        The header of its column.
    unit : str or None
        Its unit. It is None if the file does not say and no unit is usual for the variable.
    is_derived : bool
        Whether the variable was computed from others, and so is no column of the file.
    area_m2 : float or None
        The catchment's area, where a run's series tells it by giving one flow both as a depth and
        in m³/s.
    is_spread : bool
        Whether it was brought from a coarser step, so that it stays the same for many steps.
    is_doubted : bool
        Whether a warning already doubts its unit or its meaning, so that no other need follow.
    is_converted : bool
        Whether its values differ from those in the file, as after a scale or from a running total.
    is_rare : bool
        Whether its header is not a usual one, and you have given neither its column nor its unit.
        A model that has all it needs under usual headers leaves it out, with a warning.
    opposite_unit : str or None
        The unit to give for it, if its values should be read with the other sign.
    """

    file: str
    header: str
    unit: str | None
    is_derived: bool = False
    area_m2: float | None = None
    is_spread: bool = False
    is_doubted: bool = False
    is_converted: bool = False
    is_rare: bool = False
    opposite_unit: str | None = field(default=None, repr=False, compare=False)


def unit_text(column: Column) -> str:
    """A column's unit, or words to say that it has none."""
    return column.unit or Message("no unit")
