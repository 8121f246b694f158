"""The network: two layers of tanh units, beside a direct path from the inputs.

It gives the logarithm of a factor on the flow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from suimon.core.arrays import Floats

_DIGITS = 5


@dataclass(frozen=True, eq=False)
class Network:
    """The weights.

    Attributes
    ----------
    first, second
        Each layer has a row for each unit, and a column for each value that it is given.
    first_thresholds, second_thresholds
        What is added in each unit before the tanh.
    output
        The weight of each unit of the second layer.
    direct
        The weight of each input past the units.
    offset
        What is added to the whole.
    """

    offset: float
    direct: Floats
    output: Floats
    first_thresholds: Floats
    first: Floats
    second_thresholds: Floats
    second: Floats

    @classmethod
    def from_lists(cls, lists: Mapping[str, Any]) -> "Network":
        """The reverse of `to_lists`. Other keys are passed over."""
        arrays = {field.name: np.array(lists[field.name], float) for field in fields(cls)[1:]}
        return cls(offset=lists["offset"], **arrays)

    def to_lists(self) -> dict[str, Any]:
        """The weights as plain data, to five figures."""
        return {name: _rounded(np.asarray(each).tolist()) for name, each in vars(self).items()}

    def units(self, inputs: Floats) -> Floats:
        """What each unit of the second layer gives, for each row of inputs."""
        first = np.tanh(inputs @ self.first.T + self.first_thresholds)
        return np.asarray(np.tanh(first @ self.second.T + self.second_thresholds))

    def log_factor(self, inputs: Floats) -> Floats:
        """The logarithm of the factor on the flow, for each row of inputs."""
        return np.asarray(self.units(inputs) @ self.output + inputs @ self.direct + self.offset)

    def given(self, constants: Sequence[float] | Floats) -> "Network":
        """The network of one river, for which the last inputs have these values."""
        varying = self.direct.size - len(constants)
        return replace(
            self,
            first=self.first[:, :varying],
            first_thresholds=self.first_thresholds + self.first[:, varying:] @ constants,
            direct=self.direct[:varying],
            offset=self.offset + float(self.direct[varying:] @ constants),
        )

    def tilted(self, offset: float, slope: float) -> "Network":
        """The network that adds an offset, and a slope × its first input, which is the flow's."""
        direct = self.direct.copy()
        direct[0] += slope
        return replace(self, direct=direct, offset=self.offset + offset)


def _rounded(numbers: Any) -> Any:
    if isinstance(numbers, list):
        return [_rounded(each) for each in numbers]
    return float(f"{round(numbers, 9):.{_DIGITS}g}")
