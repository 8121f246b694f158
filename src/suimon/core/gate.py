"""The one check that every result passes before a user sees it."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from suimon.core.balance import Balance


def check_balances(result: Any) -> None:
    """Raise ComputationError unless every balance that the result holds is closed.

    Balances are found wherever they are: in the result's fields, in the results, lists and mappings among those,
    and in a property named `balance`. A new model therefore cannot forget to be checked.
    """
    for name, balance in _balances(result, "balance", set()):
        balance.check("salt" if "salt" in name else "water")


def _balances(held: Any, name: str, seen: set[int]) -> Iterator[tuple[str, Balance]]:
    if isinstance(held, Balance):
        yield name, held
    elif id(held) not in seen:
        for key, part in _parts(held, name):
            seen.add(id(held))
            yield from _balances(part, key, seen)


def _parts(held: Any, name: str) -> list[tuple[str, Any]]:
    if isinstance(held, Mapping):
        return [
            (f"{name}.{key}" if isinstance(key, str) else name, part) for key, part in held.items()
        ]
    if isinstance(held, list | tuple):
        return [(name, part) for part in held if not isinstance(part, str | float | int)]
    if not dataclasses.is_dataclass(held) or isinstance(held, type):
        return []
    names = {field.name for field in dataclasses.fields(held)} | {"balance", "salt_balance"}
    return [(key, getattr(held, key, None)) for key in sorted(names)]
