"""A file of jobs, and the commands that it stands for."""

import csv
import glob
import hashlib
import io
import itertools
import math
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import Field

from suimon.core.errors import InputError, unknown
from suimon.core.section import CasePath, Section
from suimon.core.spelling import readable
from suimon.core.text import as_utf8, read_bytes
from suimon.core.unused import not_used

MOST_JOBS = 1_000_000
_FIELD = re.compile(r"\{([^\W\d]\w*)\}")


class Sweep(Section):
    command: str
    name: str | None = None
    files: str | None = None
    table: CasePath | None = None
    each: dict[str, tuple[str | int | float, ...]] = Field(default_factory=dict)


class Jobs(Section):
    job: tuple[Sweep, ...] = Field(min_length=1)
    summary: tuple[str, ...] = ()
    reports: bool | None = None


@dataclass(frozen=True, slots=True)
class Job:
    name: str
    words: tuple[str, ...]
    fields: dict[str, str]


def _table(path: Path) -> list[dict[str, str]]:
    text = as_utf8(read_bytes(path), str(path))[0].decode().lstrip("\n")
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    try:
        rows = [
            (reader.line_num, [cell.strip() for cell in row])
            for row in reader
            if any(map(str.strip, row))
        ]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a stray quotation mark."
        ) from None
    for line, row in rows:
        if len(row) != len(rows[0][1]):
            raise InputError(
                f"{path}, line {line}: the row has {len(row)} cells and the header {len(rows[0][1])}. Make them equal."
            )
    if twice := [
        name for _, header in rows[:1] for name in header if name and header.count(name) > 1
    ]:
        raise InputError(
            f"{path}, line {rows[0][0]}: two columns are named '{twice[0]}'. Rename or remove one."
        )
    return [dict(zip(rows[0][1], row, strict=True)) for _, row in rows[1:]]


def _choices(sweep: Sweep, folder: Path) -> list[list[dict[str, str]]]:
    found = {
        f"each.{key}": [{key: str(value)} for value in values] for key, values in sweep.each.items()
    }
    if sweep.table:
        found = {str(sweep.table): _table(sweep.table)} | found
    if sweep.files:
        paths = sorted(glob.glob(sweep.files, root_dir=folder, recursive=True))  # noqa: PTH207 (it may be absolute)
        found = {f"files = {sweep.files!r}": [{"file": path} for path in paths]} | found
    for name in (name for name, rows in found.items() if not rows):
        raise InputError(f"{name} gives no job. Check it; paths start from {folder}.")
    return list(found.values())


def _filled(text: str, fields: dict[str, str]) -> str:
    """Each field by its name, or else by that name in another case."""
    return _FIELD.sub(
        lambda found: fields[found[1] if found[1] in fields else _alike(found[1], fields)], text
    )


def _alike(name: str, fields: dict[str, str]) -> str:
    for key in reversed(fields):
        if key.casefold() == name.casefold():
            return key
    raise InputError(
        unknown("field", name, fields)
        if fields
        else f"{{{name}}} has no values. Add files, table or each."
    )


def _below(path: str, fixed: str | None) -> str:
    return Path(path).name if fixed is None else path.removeprefix(fixed)


def _located(word: str, folder: Path) -> str:
    """A word that names a file, as a path from `folder`. One that only the working folder has must not be found."""
    flag = word.partition("=")[0] + "=" if word.startswith("--") and "=" in word else ""
    name = word.removeprefix(flag)
    is_path = len(name) < 250 and (
        (folder / name).is_file() or ("." in name and Path(name).is_file())
    )
    return flag + str(folder / name) if is_path else word


def _expanded(sweep: Sweep, choices: list[list[dict[str, str]]], folder: Path) -> Iterator[Job]:
    try:
        words = shlex.split(
            sweep.command.replace("\\", "\\\\") if os.name == "nt" else sweep.command
        )
    except ValueError as error:
        raise InputError(
            f"The command {sweep.command!r} is not understood: {error}. Mend its quotes."
        ) from None
    words = words[words[:1] == ["suimon"] :]
    if (
        len(words) < 2
        or words[0] in ("batch", "example")
        or {word.split("=")[0] for word in words} & {"--out", "--lang", "--help"}
    ):
        raise InputError(
            f"{sweep.command!r} cannot be a job. Give a command such as 'runoff fit {{file}}', with no --out or --lang."
        )
    _filled(
        sweep.command, {key: "" for rows in choices for key in rows[0]}
    )  # a misspelt field is not an unused one
    sources = [key for rows in choices for key in rows[0]]
    if twice := [key for key in sources if sources.count(key) > 1]:
        raise InputError(
            f"{{{twice[0]}}} is given by two of files, table and each. Rename or remove one."
        )
    used = set(_FIELD.findall(sweep.command + (sweep.name or "")))
    for key in sorted({*sweep.each, *["file"] * bool(sweep.files)} - used):
        raise InputError(
            f"{sweep.command!r} does not use {{{key}}}, so its jobs would be alike. Add it, or remove it."
        )
    fixed = re.split(r"[*?[]", sweep.files or "")[0].rpartition("/")[
        0
    ]  # the folders that all the files share
    for parts in itertools.product(*choices):
        fields = {key: value for part in parts for key, value in part.items()}
        labels = (
            re.sub(
                r"(\.[A-Za-z]\w{1,3})+$",
                "",
                _below(next(iter(part.values())), fixed if sweep.files else None),
            )
            if "file" in part
            else next(iter(part.values()))
            for part in parts
        )
        name = (
            _filled(sweep.name, fields) if sweep.name else "_".join(labels) or "-".join(words[:2])
        )
        filled = [_filled(word, fields) for word in words]
        filled[2:] = [_located(word, folder) for word in filled[2:]]
        yield Job(
            re.sub(r"[^\w.-]+", "-", readable(name)).strip(".-")[:80] or "job",
            tuple(filled),
            fields,
        )


def unused_fields(jobs: Jobs) -> list[str]:
    """A note on the columns of tables that no command takes. The first column names the job."""
    names = []
    for sweep in jobs.job:
        used = {field.casefold() for field in _FIELD.findall(sweep.command + (sweep.name or ""))}
        columns = list(_table(sweep.table)[0])[1:] if sweep.table else []
        names += [f"'{column}'" for column in columns if column and column.casefold() not in used]
    return not_used(
        names, "These columns of the table are in no command, and are only copied to summary.csv."
    )


def expand(jobs: Jobs, folder: Path) -> list[Job]:
    """Every job. A word that names a file in `folder` becomes its full path, and jobs of one name get a mark."""
    choices = [_choices(sweep, folder) for sweep in jobs.job]
    if (count := sum(math.prod(map(len, each)) for each in choices)) > MOST_JOBS:
        raise InputError(
            f"There are {count:,} jobs, and the limit is {MOST_JOBS:,}. Split them between files."
        )
    found = [
        job for each in zip(jobs.job, choices, strict=True) for job in _expanded(*each, folder)
    ]
    names, repeats = Counter(job.name.casefold() for job in found), Counter[tuple[str, ...]]()
    for at, job in enumerate(found):
        if (
            names[job.name.casefold()] > 1
        ):  # by its command and not its place, so that it stays as others are added
            repeats[job.words] += 1
            mark = hashlib.sha256(repr((job.words, repeats[job.words])).encode()).hexdigest()[:12]
            found[at] = replace(job, name=f"{job.name}~{mark}")
    return found
