"""Changing single values of a case, each named by its path, such as well.0.rate."""

from collections.abc import Mapping, Sequence
from typing import Any

from suimon.core.errors import InputError
from suimon.core.messages import Option
from suimon.core.toml import toml_value

Overrides = Mapping[str, Any] | Sequence[str]
"""Values by their paths, as in {"well.0.rate": "500 m3/d"}, or texts as --set takes them."""

_OPTION = Option("overrides")


def as_changes(overrides: Overrides) -> dict[str, Any]:
    """Overrides of either form as values by path, in the order in which they apply."""
    if isinstance(overrides, Mapping):
        return {str(path): value for path, value in overrides.items()}
    if isinstance(overrides, str):
        overrides = [overrides]
    changes: dict[str, Any] = {}
    for override in overrides:
        path, _, text = (part.strip() for part in override.partition("="))
        if not path or not text:
            raise InputError(
                "{option} {override} is not understood. Write {option} KEY=VALUE, as in "
                "layer.0.anisotropy=1.",
                option=_OPTION,
                override=override,
            )
        changes.pop(path, None)  # the later one also comes later
        changes[path] = toml_value(text)
    return changes


def set_value(tables: dict[str, Any], path: str, value: Any) -> None:
    """Put a value at its path, making tables on the way. None removes a key."""
    keys = path.split(".")
    node: Any = tables
    for depth, key in enumerate(keys):
        if _is_one_table(node) and key.isidentifier():
            node = node[0]
        place = _place(node, key, path, parent=".".join(keys[:depth]))
        if depth < len(keys) - 1:
            if isinstance(node, dict):
                node.setdefault(place, {})
            node = node[place]
        elif value is None and isinstance(node, dict):
            node.pop(place, None)
        else:
            node[place] = value


def _is_one_table(node: Any) -> bool:
    """A list of one table needs no number, so a path that suits [recharge] suits its Case too."""
    return isinstance(node, list) and len(node) == 1 and isinstance(node[0], dict)


def _place(node: Any, key: str, path: str, parent: str) -> Any:
    """The key of a table, or the index of a list."""
    if isinstance(node, dict):
        return key
    if not isinstance(node, list):
        raise InputError(
            "{option} {path}: {parent} is a single value. Write {remedy}.",
            option=_OPTION,
            path=path,
            parent=parent,
            remedy=Option("overrides", {parent: "VALUE"}),
        )
    if not key.isdecimal() or int(key) >= len(node):
        raise InputError(
            "{option} {path}: {parent} has {count} entries. Choose one by number, from 0.",
            option=_OPTION,
            path=path,
            parent=parent,
            count=len(node),
        )
    return int(key)
