"""The inputs and outputs that a coupled model shares with its framework."""

from typing import Any

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError


class Input(np.ndarray[Any, np.dtype[np.float64]]):
    """An input's array, which knows that it was written to, even with the value that it had."""

    written = False

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        self.written = True


class Variable:
    """An output, or an input, which holds the value for the coming step.

    Parameters
    ----------
    values
        The array that the framework reads, and for an input writes.
    unit
        As UDUNITS spells it, such as "mm d-1".
    given
        Whether it is an input.
    grid
        0 for a single number, or 1 for a value at each node of the mesh.
    limits
        The lowest and highest value that an input may be set to.
    """

    def __init__(
        self,
        values: Floats,
        unit: str,
        given: bool = False,
        grid: int = 0,
        limits: tuple[float, float] = (-1e12, 1e12),
    ) -> None:
        self.values: Floats = values.view(Input) if given else values
        self.unit = unit
        self.given = given
        self.grid = grid
        self.limits = limits
        self._shown = values.copy()

    def show(self, values: Any) -> None:
        """Put in the model's own value."""
        self.values[:] = values
        self._shown[:] = values
        if isinstance(self.values, Input):
            self.values.written = False

    @property
    def is_set(self) -> bool:
        """Whether the user has given a value since the last `show`."""
        if isinstance(self.values, Input) and self.values.written:
            return True
        # Compiled code, and operators such as *=, write to the array without its knowing.
        return not np.array_equal(self.values, self._shown)

    def check(self, name: str) -> None:
        """Refuse an input that was set to an impossible value."""
        if not (self.given and self.is_set):
            return
        least, most = self.limits
        is_possible = (self.values >= least) & (self.values <= most)
        if not is_possible.all():
            raise InputError(
                "{name} is {value:g} {unit}, and must be a number from {least:g} to {most:g}. "
                "Check its unit and any mark for no data, and set it again.",
                name=name,
                value=float(self.values[~is_possible][0]),
                unit=self.unit,
                least=least,
                most=most,
            )
