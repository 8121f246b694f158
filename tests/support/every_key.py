"""Whatever a case accepts is used, or the result says that it was not.

    def test_every_key_counts():
        assert ignored_keys(pond.route, Case, CASE, VALUES) == []

    def test_every_table_is_tried():
        assert untried_tables(Case, [CASE, OTHER_CASE]) == []

`ignored_keys` changes one thing at a time: each value that the case has, down to each entry of a
list, and each key that its tables know and it leaves out. The numbers, the series or the notes must
change, or the case must be refused.
"""

import copy
import re
import typing
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

from suimon.core.errors import InputError
from suimon.core.section import Unit

FACTOR = 1.13
READING = {
    "skip": 1,
    "step": "12 h",
    "zone": "Europe/Berlin",
    "station": "north",
    "gauges": ["north"],
    "cumulative": ["precip"],
}
"""Values to try for those keys of a table that reads a record, whose types do not suggest one."""
_QUANTITY = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s+(\D.*|1/.*)")


def ignored_keys(job, schema, case, values=None, skip=()):
    """The changes to a case, given as tables, that leave `job(tables)` as it was.

    Numbers, quantities, switches, choices and names are changed without help. `values` has the
    value to try for any other key, by its path ("layer.0.soil"), its path without numbers
    ("layer.soil") or its class ("Layer.soil"). It also takes the place of the usual change, and a
    function there gets the old value. A key with no value to try is reported too. `skip` has paths
    in the same forms, for what another case tries.
    """
    values = values or {}
    before = outcome(job, case)
    assert before == outcome(job, case), "the job must give the same result twice"
    ignored = []
    for path, new in _changes(schema.model_validate(case), case, (), values, set(skip)):
        name = ".".join(map(str, path))
        if new is None:
            ignored.append(f"{name}: no value to try")
            continue
        try:
            if outcome(job, with_value(case, path, new)) == before:
                ignored.append(f"{name} = {new!r}")
        except InputError:
            pass
    return ignored


def reading_of(table):
    """The values of `READING`, by their paths in that table of a case."""
    return {f"{table}.{key}": value for key, value in READING.items()}


def untried_tables(schema, cases):
    """The names of the schema's classes of table that none of the cases has."""
    tried = {type(table) for case in cases for table in _tables(schema.model_validate(case))}
    return sorted(each.__name__ for each in _classes(schema, set()) - tried)


def outcome(job, case):
    """What a user gets: the JSON, the series and the tables, but no file that repeats the case."""
    result = job(copy.deepcopy(case))
    files = {name: each for name, each in result.files().items() if not name.endswith(".toml")}
    files = {
        name: each.to_csv() if isinstance(each, pd.DataFrame) else each
        for name, each in files.items()
    }
    tables = [each.rows for each in result.contents() if hasattr(each, "rows")]
    return result.to_dict(), result.title, files, tables


def with_value(case, path, new):
    changed = node = copy.deepcopy(case)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = new
    return changed


def _changes(table, written, path, values, skip):
    for key, field in type(table).model_fields.items():
        here = (*path, key)
        names = [".".join(map(str, here)), ".".join(k for k in here if isinstance(k, str))]
        names.append(f"{type(table).__name__}.{key}")
        if skip.intersection(names):
            continue
        if known := [values[name] for name in names if name in values]:
            yield here, known[0](written.get(key)) if callable(known[0]) else known[0]
        elif key in written:
            yield from _within(getattr(table, key), written[key], field, here, values, skip)
        else:
            yield here, _new(getattr(table, key), field)


def _within(held, written, field, path, values, skip):
    if ".".join(map(str, path)) in skip:
        return
    if isinstance(held, BaseModel) and isinstance(written, dict):
        yield from _changes(held, written, path, values, skip)
    elif isinstance(held, tuple | list) and isinstance(
        written, dict
    ):  # one table, where there may be several
        yield from _within(held[0], written, field, path, values, skip)
    elif isinstance(written, list | tuple | dict):
        for at in written if isinstance(written, dict) else range(len(written)):
            alike = isinstance(held, tuple | list | dict) and len(held) == len(written)
            yield from _within(
                held[at] if alike else None, written[at], field, (*path, at), values, skip
            )
    else:
        yield path, None if isinstance(held, Path) else _other(written, field)


def _other(value, field):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        whole = int in _parts(field.annotation) and float not in _parts(field.annotation)
        return value + 1 if whole else value * FACTOR or 0.13
    if found := _QUANTITY.fullmatch(str(value)):
        return f"{float(found[1]) * FACTOR or 0.13:.6g} {found[2]}"
    if choices := [
        each for each in _parts(field.annotation) if isinstance(each, str) and each != value
    ]:
        return choices[0]
    return f"{value}x" if isinstance(value, str) else None


def _new(default, field):
    """A value for a key that the case leaves out."""
    parts = [*field.metadata, *_parts(field.annotation)]
    if any(typing.get_origin(each) in (tuple, list, dict) or _is_table(each) for each in parts):
        return None
    if units := [each.unit for each in parts if isinstance(each, Unit)]:
        number = default if isinstance(default, float) and 0 < abs(default) < 1e100 else 1
        return f"{number * FACTOR:.6g} {units[0]}"
    if default is not None and not isinstance(default, BaseModel | Path | tuple | dict):
        return _other(default, field)
    return next((each for each in parts if isinstance(each, str)), 0.37 if float in parts else None)


def _parts(annotation):
    return [annotation, *(part for each in typing.get_args(annotation) for part in _parts(each))]


def _is_table(kind):
    return (
        typing.get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)
    )


def _classes(schema, found):
    found.add(schema)
    for field in schema.model_fields.values():
        for each in _parts(field.annotation):
            if _is_table(each) and each not in found:
                _classes(each, found)
    return found


def _tables(held):
    if isinstance(held, BaseModel):
        yield held
        held = [getattr(held, key) for key in held.model_fields_set]
    for each in (
        held.values() if isinstance(held, dict) else held if isinstance(held, list | tuple) else ()
    ):
        yield from _tables(each)
