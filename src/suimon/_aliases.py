"""Released module paths and names that have moved, served from the one table in aliases.toml.

An import finder makes a moved module on demand. To a module that has lost names it adds a
``__getattr__``, which looks them up.
"""

import importlib
import sys
import tomllib
from collections.abc import Sequence
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def aliases() -> dict[str, str]:
    """The present place of each released module, and of each name as "module:name"."""
    return tomllib.loads(Path(__file__).with_name("aliases.toml").read_text("utf-8"))


def moved(module: str, name: str) -> Any:
    """What `name` has become, in a module that does not have it."""
    table = aliases()
    if f"{module}:{name}" in table:
        place, _, new_name = table[f"{module}:{name}"].partition(":")
        return getattr(importlib.import_module(place), new_name)
    if f"{module}.{name}" in table:
        return importlib.import_module(f"{module}.{name}")
    if module in table and not name.startswith("__"):
        return getattr(importlib.import_module(table[module]), name)
    raise AttributeError(f"module '{module}' has no attribute '{name}'")


class _MovedModule:
    """The loader of a module that is now elsewhere."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        present = importlib.import_module(aliases()[name])
        public = {key: value for key, value in vars(present).items() if key[0] != "_"}
        renamed = [key.partition(":")[2] for key in aliases() if key.startswith(f"{name}:")]
        vars(module).update(public | {key: moved(name, key) for key in renamed})
        vars(module).update(__doc__=present.__doc__, __getattr__=partial(moved, name))


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        if not name.startswith("suimon."):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:
            loader: Any = _MovedModule()
            if name not in aliases():
                return None
            is_package = any(key.startswith(f"{name}.") for key in aliases())
            return ModuleSpec(name, loader, is_package=is_package)
        spec.loader.create_module = _with_old_names  # type: ignore[method-assign]
        return spec


def _with_old_names(spec: ModuleSpec) -> ModuleType:
    """An empty module, which consults the table only when a name is missed."""
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(moved, spec.name)
    return module


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder())
