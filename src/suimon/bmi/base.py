"""All of the interface that follows from a model's declared variables, its times and its mesh."""

import logging
import math
import os
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError, extra, unknown
from suimon.core.files import write_files
from suimon.numerics.triangles import Triangles

if TYPE_CHECKING:
    from bmipy import Bmi
else:
    Bmi = extra("bmipy", "bmi").Bmi


INSTANT = 1e-9
"""Days: two times that are closer than this are the same."""


class Input(np.ndarray[Any, np.dtype[np.float64]]):
    """An input's array, which knows that it was written to, even with the value that it already had."""

    written = False

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        self.written = True


class Variable:
    """An output, or with `given` an input, which holds the value for the coming step and must lie within `limits`."""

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
        return getattr(self.values, "written", False) or not np.array_equal(
            self.values, self._shown
        )


class Component(Bmi):
    """Grid 0 is a single number. Grid 1, if there is a `mesh`, is its triangles.

    Beyond the specification, `notes` say what was assumed or not used, `balance` is the water balance so far, and
    `save_state` writes a file from which a run can go on.
    """

    variables: dict[str, Variable]
    times: Floats
    """The ends of the steps that `update` takes, from zero."""
    now = 0.0
    mesh: Triangles | None = None
    notes: tuple[str, ...] = ()

    @abstractmethod
    def _advance_to(self, end: float) -> None:
        """Go from `now` to a time that lies no later than the next of `times`, and show the inputs from then on."""

    @property
    @abstractmethod
    def balance(self) -> Balance:
        """The water balance from the start to the current time."""

    @abstractmethod
    def state_text(self) -> str:
        """The state at the current time, as TOML."""

    def announce(self, notes: Sequence[str]) -> None:
        """Set the notes, and warn of the new ones, since a framework knows nothing of `notes`."""
        for note in dict.fromkeys(notes):
            if note not in self.notes:
                logging.getLogger("suimon").warning(note)
        self.notes = tuple(dict.fromkeys(notes))

    def save_state(self, path: str | os.PathLike[str]) -> None:
        """Write the state at the current time, in the format of the state.toml that the commands write and read."""
        write_files(Path(path).parent, {Path(path).name: self.state_text()})

    @property
    def done(self) -> int:
        """The number of whole steps that have been taken."""
        return int(np.searchsorted(self.times, self.now + INSTANT, "right")) - 1

    def update(self) -> None:
        """Go to the end of the current step."""
        self.update_until(
            self.times[self.done + 1] if self.done + 1 < self.times.size else math.inf
        )

    advance = update

    def update_until(self, time: float) -> None:
        """Go to exactly `time`, which may lie within a step."""
        if time > self.times[-1] + INSTANT:
            raise InputError(
                f"The run ends at day {self.times[-1]:g}. Give a longer record or duration."
            )
        if not time >= self.now - INSTANT:
            raise InputError(
                f"The run is at day {self.now:g} and cannot go to day {time:g}. Give a later time."
            )
        self._check_inputs()
        while self.now < time - INSTANT:
            end = float(self.times[self.done + 1])
            end = float(time) if time < end - INSTANT else end
            self._advance_to(end)
            self.now = end
        self.balance.check()

    def _check_inputs(self) -> None:
        for name, each in self.variables.items():
            least, most = each.limits
            if (
                each.given
                and each.is_set
                and (bad := ~((each.values >= least) & (each.values <= most))).any()
            ):
                raise InputError(
                    f"{name} is {each.values[bad][0]:g} {each.unit}, and must be a number from {least:g} to "
                    f"{most:g}. Check its unit and any mark for no data, and set it again."
                )

    def finalize(self) -> None:
        self.variables = {}

    def _variable(self, name: str) -> Variable:
        if name not in self.variables:
            raise InputError(unknown("variable", name, self.variables))
        return self.variables[name]

    def _input(self, name: str) -> Floats:
        if not self._variable(name).given:
            raise InputError(
                f"{name} is an output. Set one of {', '.join(self.get_input_var_names())}."
            )
        return self.variables[name].values

    def get_input_var_names(self) -> Any:
        return tuple(name for name, each in self.variables.items() if each.given)

    def get_output_var_names(self) -> Any:
        return tuple(name for name, each in self.variables.items() if not each.given)

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def get_var_grid(self, name: str) -> int:
        return self._variable(name).grid

    def get_var_type(self, name: str) -> str:
        return str(self._variable(name).values.dtype)

    def get_var_units(self, name: str) -> str:
        return self._variable(name).unit

    def get_var_itemsize(self, name: str) -> int:
        return self._variable(name).values.itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self._variable(name).values.nbytes

    def get_var_location(self, name: str) -> str:
        self._variable(name)
        return "node"

    def get_current_time(self) -> float:
        return self.now

    def get_start_time(self) -> float:
        return 0.0

    def get_end_time(self) -> float:
        return float(self.times[-1])

    def get_time_units(self) -> str:
        return "d"

    def get_time_step(self) -> float:
        """How far `update` goes next."""
        if self.done + 1 < self.times.size:
            return float(self.times[self.done + 1] - self.now)
        return float(self.times[-1] - self.times[-2])

    def get_value_ptr(self, name: str) -> Floats:
        return self._variable(name).values

    def get_value(self, name: str, dest: Array) -> Array:
        return _into(dest, self.get_value_ptr(name))

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        return _into(dest, self.get_value_ptr(name)[inds])

    def set_value(self, name: str, src: Array) -> None:
        values = self._input(name)
        if np.size(src) not in (1, values.size):
            raise InputError(
                f"{name} has {values.size} values, and {np.size(src)} were given. Give one for each."
            )
        values[:] = np.ravel(src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self._input(name)[inds] = src

    def _grid(self, grid: int) -> Triangles | None:
        """The triangles of a grid, or None for the single number."""
        known = [0, 1] if self.mesh else [0]
        if grid not in known:
            raise InputError(
                f"There is no grid {grid!r}. Choose from: {', '.join(map(str, known))}."
            )
        return self.mesh if grid else None

    def _triangles(self, grid: int) -> Triangles:
        if (mesh := self._grid(grid)) is None:
            raise NotImplementedError("A grid of type scalar has no coordinates, edges or faces.")
        return mesh

    def get_grid_type(self, grid: int) -> str:
        return "unstructured" if self._grid(grid) else "scalar"

    def get_grid_rank(self, grid: int) -> int:
        return 2 if self._grid(grid) else 0

    def get_grid_size(self, grid: int) -> int:
        return len(mesh.points) if (mesh := self._grid(grid)) else 1

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_edge_count(self, grid: int) -> int:
        return len(mesh.edges) if (mesh := self._grid(grid)) else 0

    def get_grid_face_count(self, grid: int) -> int:
        return len(mesh.corners) if (mesh := self._grid(grid)) else 0

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return _into(x, self._triangles(grid).points[:, 0])

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return _into(y, self._triangles(grid).points[:, 1])

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        return _into(edge_nodes, self._triangles(grid).edges)

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        return _into(face_nodes, self._triangles(grid).corners)

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        return _into(face_edges, self._triangles(grid).sides[:, [2, 0, 1]])

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        return _into(nodes_per_face, np.full(len(self._triangles(grid).corners), 3))

    def _absent(self, grid: int, *_: Any, **__: Any) -> Array:
        raise NotImplementedError(
            f"A grid of type {self.get_grid_type(grid)} has no shape, spacing, origin or z."
        )

    get_grid_shape = get_grid_spacing = get_grid_origin = get_grid_z = _absent


def _into(dest: Array, values: Any) -> Array:
    dest[:] = np.ravel(values)
    return dest
