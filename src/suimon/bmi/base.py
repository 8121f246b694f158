"""All of the interface that follows from a model's declared variables, its times and its mesh.

The methods of the specification have no docstrings here, so that help() shows those of bmipy.
"""

import logging
import math
import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.bmi.variables import Variable
from suimon.core.arguments import checked
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError, extra, unknown
from suimon.core.files import write_files
from suimon.core.messages import listing
from suimon.numerics.triangles import Triangles

if TYPE_CHECKING:
    from bmipy import Bmi
else:
    Bmi = extra("bmipy", "bmi").Bmi

INSTANT = 1e-9
"""In days. Two times that are closer than this are the same."""
SCALAR_GRID = 0
MESH_GRID = 1


class Component(Bmi):
    """A model behind the Basic Model Interface.

    Grid 0 is a single number. Grid 1, if there is a `mesh`, is its triangles. A subclass's
    `initialize` declares the `variables`, the `times` and the `mesh`.

    Attributes
    ----------
    notes : tuple of str
        What was assumed or not used. Each is also logged as a warning.
    times : ndarray
        Day 0, and the ends of the steps that `update` takes.
    now : float
        The current day.
    """

    variables: dict[str, Variable]
    times: Floats
    mesh: Triangles | None = None
    notes: tuple[str, ...] = ()

    def __init__(self) -> None:
        self.variables = {}
        self.times = np.zeros(0)
        self.now = 0.0

    @abstractmethod
    def _advance_to(self, end: float) -> None:
        """Go from `now` to a time no later than the next of `times`, and show the inputs then."""

    @abstractmethod
    def _balance(self) -> Balance:
        """The water balance from the start to `now`."""

    @abstractmethod
    def _state_toml(self) -> str:
        """The text of state.toml at `now`."""

    # Beyond the specification

    @property
    def balance(self) -> Balance:
        """The water balance from the start to the current time. Every update checks it."""
        self._check_initialized()
        return self._balance()

    @checked
    def save_state(self, path: str | os.PathLike[str]) -> None:
        """Write the state at the current time, from which a later run can go on.

        Parameters
        ----------
        path : str or Path
            The file to write. It has the format of the state.toml that the commands write and read.
        """
        self._check_initialized()
        target = Path(path)
        write_files(target.parent, {target.name: self._state_toml()})

    def _add_notes(self, notes: Sequence[str]) -> None:
        """Keep the new notes, and log them, since a framework knows nothing of `notes`."""
        for note in notes:
            if note not in self.notes:
                logging.getLogger("suimon").warning(note)
                self.notes = (*self.notes, note)

    def _check_initialized(self) -> None:
        if not self.times.size:
            raise InputError("The model is not running. Call initialize first.")

    # Time

    @property
    def done(self) -> int:
        """The number of whole steps that have been taken."""
        self._check_initialized()
        return int(np.searchsorted(self.times, self.now + INSTANT, "right")) - 1

    def _step_end(self) -> float:
        """The end of the current step, which is infinite once the last has been taken."""
        following = self.done + 1
        return float(self.times[following]) if following < self.times.size else math.inf

    def update(self) -> None:
        """Go to the end of the current step."""
        self.update_until(self._step_end())

    advance = update

    @checked
    def update_until(self, time: float) -> None:
        """Go to exactly that time, which may lie within a step.

        Parameters
        ----------
        time : float
            Days from the start.
        """
        if time > self.get_end_time() + INSTANT:
            raise InputError(
                "The run ends at day {end:g}. Give a longer record or duration.",
                end=self.get_end_time(),
            )
        if math.isnan(time) or time < self.now - INSTANT:
            raise InputError(
                "The run is at day {now:g} and cannot go to day {time:g}. Give a later time.",
                now=self.now,
                time=time,
            )
        for name, variable in self.variables.items():
            variable.check(name)

        while self.now < time - INSTANT:
            end = self._step_end()
            if time < end - INSTANT:
                end = float(time)
            self._advance_to(end)
            self.now = end
        self.balance.check()

    def finalize(self) -> None:
        self.variables = {}

    def get_current_time(self) -> float:
        return self.now

    def get_start_time(self) -> float:
        return 0.0

    def get_end_time(self) -> float:
        self._check_initialized()
        return float(self.times[-1])

    def get_time_units(self) -> str:
        return "d"

    def get_time_step(self) -> float:
        """How many days `update` goes next. After the last step, it is that step's length."""
        if self._step_end() == math.inf:
            return float(self.times[-1] - self.times[-2])
        return self._step_end() - self.now

    # Variables

    def _variable(self, name: str) -> Variable:
        self._check_initialized()
        if not isinstance(name, str) or name not in self.variables:
            raise InputError(unknown("variable", name, self.variables))
        return self.variables[name]

    def _input(self, name: str) -> Variable:
        variable = self._variable(name)
        if not variable.given:
            raise InputError(
                "{name} is an output. Set one of {inputs}.",
                name=name,
                inputs=listing(self.get_input_var_names()),
            )
        return variable

    def get_input_var_names(self) -> Any:
        return tuple(name for name, variable in self.variables.items() if variable.given)

    def get_output_var_names(self) -> Any:
        return tuple(name for name, variable in self.variables.items() if not variable.given)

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
        self._variable(name)  # which refuses an unknown name
        return "node"

    def get_value_ptr(self, name: str) -> Floats:
        return self._variable(name).values

    def get_value(self, name: str, dest: Array) -> Array:
        return _copy_into(dest, self.get_value_ptr(name))

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        values = self.get_value_ptr(name)
        with _explaining_arrays(values.size):
            chosen = values[inds]
        return _copy_into(dest, chosen)

    def set_value(self, name: str, src: Array) -> None:
        values = self._input(name).values
        if np.size(src) not in (1, values.size):
            raise InputError(
                "{name} has {count} values, and {given} were given. Give one for each.",
                name=name,
                count=values.size,
                given=np.size(src),
            )
        with _explaining_arrays(values.size):
            values[:] = np.ravel(src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        values = self._input(name).values
        with _explaining_arrays(values.size):
            values[inds] = src

    # Grids

    def _grid(self, grid: int) -> Triangles | None:
        """The triangles of a grid, or None for the single number."""
        known = [SCALAR_GRID, MESH_GRID] if self.mesh else [SCALAR_GRID]
        if grid not in known:
            raise InputError(
                "There is no grid {grid!r}. Choose from: {known}.", grid=grid, known=listing(known)
            )
        return self.mesh if grid == MESH_GRID else None

    def _triangles(self, grid: int) -> Triangles:
        mesh = self._grid(grid)
        if mesh is None:
            raise NotImplementedError("A grid of type scalar has no coordinates, edges or faces.")
        return mesh

    def get_grid_type(self, grid: int) -> str:
        return "unstructured" if self._grid(grid) else "scalar"

    def get_grid_rank(self, grid: int) -> int:
        return 2 if self._grid(grid) else 0

    def get_grid_size(self, grid: int) -> int:
        mesh = self._grid(grid)
        return len(mesh.points) if mesh else 1

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_edge_count(self, grid: int) -> int:
        mesh = self._grid(grid)
        return len(mesh.edges) if mesh else 0

    def get_grid_face_count(self, grid: int) -> int:
        mesh = self._grid(grid)
        return len(mesh.corners) if mesh else 0

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return _copy_into(x, self._triangles(grid).points[:, 0])

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return _copy_into(y, self._triangles(grid).points[:, 1])

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        return _copy_into(edge_nodes, self._triangles(grid).edges)

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        return _copy_into(face_nodes, self._triangles(grid).corners)

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        # Our side i lies opposite corner i, and the interface's edge i begins at corner i.
        return _copy_into(face_edges, self._triangles(grid).sides[:, [2, 0, 1]])

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        faces = len(self._triangles(grid).corners)
        return _copy_into(nodes_per_face, np.full(faces, 3))

    def get_grid_shape(self, grid: int, shape: Array | None = None) -> Array:
        raise self._not_structured(grid)

    def get_grid_spacing(self, grid: int, spacing: Array | None = None) -> Array:
        raise self._not_structured(grid)

    def get_grid_origin(self, grid: int, origin: Array | None = None) -> Array:
        raise self._not_structured(grid)

    def get_grid_z(self, grid: int, z: Array | None = None) -> Array:
        raise self._not_structured(grid)

    def _not_structured(self, grid: int) -> NotImplementedError:
        """The error by which a framework learns that a grid lacks something."""
        kind = self.get_grid_type(grid)
        return NotImplementedError(f"A grid of type {kind} has no shape, spacing, origin or z.")


def _copy_into(destination: Array, values: Any) -> Array:
    with _explaining_arrays(np.size(values)):
        destination[:] = np.ravel(values)
    return destination


@contextmanager
def _explaining_arrays(count: int) -> Iterator[None]:
    """Turn NumPy's refusal of the caller's arrays or indices into an InputError."""
    try:
        yield
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(
            "There are {count} values, and the arrays that were given do not suit them: {fault}",
            count=count,
            fault=error,
        ) from None
