"""All of the interface that follows from a model's declared variables, its times and its mesh."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, extra, unknown
from suimon.numerics.triangles import Triangles

if TYPE_CHECKING:
    from bmipy import Bmi
else:
    Bmi = extra("bmipy", "bmi").Bmi


@dataclass(frozen=True, eq=False)
class Variable:
    """An input holds the value for the coming step. `least` is the lowest that may be set."""

    values: Floats
    unit: str
    given: bool = False
    grid: int = 0
    least: float = -np.inf


class Component(Bmi):
    """Grid 0 is a single number. Grid 1, if there is a `mesh`, is its triangles."""

    variables: dict[str, Variable]
    times: Floats
    done = 0
    mesh: Triangles

    @abstractmethod
    def advance(self) -> None:
        """Take the step that follows the `done` ones, and load the inputs of the next."""

    def update(self) -> None:
        if self.done + 1 >= self.times.size:
            raise InputError(f"The run ends at day {self.times[-1]:g}. Give a longer record or duration.")
        for name, each in self.variables.items():
            if each.given and not (np.isfinite(each.values) & (each.values >= each.least)).all():
                raise InputError(f"{name} is not a number of at least {each.least:g}. Set it again.")
        self.advance()
        self.done += 1

    def update_until(self, time: float) -> None:
        """Go to the end of the first step that reaches `time`."""
        while self.times[self.done] < time - 1e-9:
            self.update()

    def finalize(self) -> None:
        self.variables = {}

    def _variable(self, name: str) -> Variable:
        if name not in self.variables:
            raise InputError(unknown("variable", name, self.variables))
        return self.variables[name]

    def _input(self, name: str) -> Floats:
        if not self._variable(name).given:
            raise InputError(f"{name} is an output. Set one of {', '.join(self.get_input_var_names())}.")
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
        return "node"

    def get_current_time(self) -> float:
        return float(self.times[self.done])

    def get_start_time(self) -> float:
        return 0.0

    def get_end_time(self) -> float:
        return float(self.times[-1])

    def get_time_units(self) -> str:
        return "d"

    def get_time_step(self) -> float:
        at = min(self.done, self.times.size - 2)
        return float(self.times[at + 1] - self.times[at])

    def get_value_ptr(self, name: str) -> Floats:
        return self._variable(name).values

    def get_value(self, name: str, dest: Array) -> Array:
        return _into(dest, self.get_value_ptr(name))

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        return _into(dest, self.get_value_ptr(name)[inds])

    def set_value(self, name: str, src: Array) -> None:
        self._input(name)[:] = src

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self._input(name)[inds] = src

    def get_grid_type(self, grid: int) -> str:
        return "unstructured" if grid else "scalar"

    def get_grid_rank(self, grid: int) -> int:
        return 2 if grid else 0

    def get_grid_size(self, grid: int) -> int:
        return len(self.mesh.points) if grid else 1

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_edge_count(self, grid: int) -> int:
        return len(self.mesh.edges) if grid else 0

    def get_grid_face_count(self, grid: int) -> int:
        return len(self.mesh.corners) if grid else 0

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return _into(x, self.mesh.points[:, 0])

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return _into(y, self.mesh.points[:, 1])

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        return _into(edge_nodes, self.mesh.edges)

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        return _into(face_nodes, self.mesh.corners)

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        return _into(face_edges, self.mesh.sides[:, [2, 0, 1]])

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        return _into(nodes_per_face, 3)

    def _absent(self, grid: int, *_: Any, **__: Any) -> Array:
        raise NotImplementedError(f"A grid of type {self.get_grid_type(grid)} has no shape, spacing, origin or z.")

    get_grid_shape = get_grid_spacing = get_grid_origin = get_grid_z = _absent


def _into(dest: Array, values: Any) -> Array:
    dest[:] = np.ravel(values)
    return dest
