"""What a result was made from: the version, the job's settings, and a hash of each input."""

import functools
import hashlib
import inspect
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from suimon import __version__
from suimon.core.arguments import checked

_WATCHERS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("watchers", default=())
_NAMED: ContextVar[set[str] | None] = ContextVar("named", default=None)
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def note_input(path: str | os.PathLike[str], content: bytes) -> None:
    """Tell whoever is watching that this file was read."""
    watchers = _WATCHERS.get()
    if not watchers:
        return
    # Links are kept, so that a batch sees when one points elsewhere.
    name = str(Path(path).absolute())
    without_dots = os.path.normpath(name)
    if os.path.realpath(without_dots) == os.path.realpath(name):
        name = without_dots
    digest = hashlib.sha256(content).hexdigest()
    for inputs in watchers:
        inputs[name] = digest


def note_named(path: Path) -> None:
    """A file that a case names, which this job may not read but must not replace."""
    named = _NAMED.get()
    if named is not None:
        named.add(str(path.absolute()))


@contextmanager
def watching() -> Iterator[dict[str, str]]:
    """The SHA-256 of each file that is read meanwhile, by its path."""
    inputs: dict[str, str] = {}
    token = _WATCHERS.set((*_WATCHERS.get(), inputs))
    try:
        yield inputs
    finally:
        _WATCHERS.reset(token)


def _described(value: Any) -> Any:
    """A setting as plain data. A DataFrame or a model is described by its hash."""
    import pandas as pd

    if isinstance(value, pd.DataFrame | pd.Series):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return {"rows": rows.size, "sha256": hashlib.sha256(rows.tobytes()).hexdigest()}
    if hasattr(value, "to_tables"):
        return _described(value.to_tables())
    if hasattr(value, "to_toml"):  # a model or a state, in place of its file
        return {"sha256": hashlib.sha256(value.to_toml().encode()).hexdigest()}
    if isinstance(value, Mapping):
        return {str(key): _described(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_described(each) for each in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return getattr(value, "__qualname__", None) or str(value)[:1000]


def recorded(job: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Check a job's arguments, pass its result through the gate, and give it its provenance."""
    signature = inspect.signature(job)

    @functools.wraps(job)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        # The gate needs pandas, which reading a file does not.
        from suimon.core.gate import check_balances

        named: set[str] = set()
        token = _NAMED.set(named)
        try:
            with watching() as inputs:
                result = job(*arguments, **keywords)
        finally:
            _NAMED.reset(token)
        check_balances(result)
        given = signature.bind(*arguments, **keywords)
        given.apply_defaults()
        settings = {key: each for key, each in given.arguments.items() if key != "progress"}
        settings |= settings.pop("options", {})
        made = {
            "version": __version__,
            "job": f"{job.__module__.split('.')[1]}.{job.__name__}",
            "settings": _described(settings),
            "seed": _described(settings.get("seed")),
            "inputs_sha256": inputs,
        }
        object.__setattr__(result, "provenance", made)
        object.__setattr__(result, "sources", frozenset([*inputs, *named]))
        return result

    return checked(run)
