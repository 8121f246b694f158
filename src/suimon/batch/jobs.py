"""A file of jobs, and the commands that it stands for."""

import csv
import glob
import io
import itertools
import math
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from suimon.core.casefile import CasePath, Section
from suimon.core.errors import InputError, unknown
from suimon.core.text import as_utf8, read_bytes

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
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for a stray quotation mark.") from None
    for line, row in rows:
        if len(row) != len(rows[0][1]):
            raise InputError(
                f"{path}, line {line}: the row has {len(row)} cells and the header {len(rows[0][1])}. Make them equal."
            )
    return [dict(zip(rows[0][1], row, strict=True)) for _, row in rows[1:]]


def _choices(sweep: Sweep, folder: Path) -> list[list[dict[str, str]]]:
    found = {f"each.{key}": [{key: str(value)} for value in values] for key, values in sweep.each.items()}
    if sweep.table:
        found = {str(sweep.table): _table(sweep.table)} | found
    if sweep.files:
        paths = sorted(glob.glob(sweep.files, root_dir=folder, recursive=True))  # noqa: PTH207 (it may be absolute)
        found = {f"files = {sweep.files!r}": [{"file": path} for path in paths]} | found
    for name in (name for name, rows in found.items() if not rows):
        raise InputError(f"{name} gives no job. Check it; paths start from {folder}.")
    return list(found.values())


def _filled(text: str, fields: dict[str, str]) -> str:
    for name in set(_FIELD.findall(text)) - fields.keys():
        raise InputError(
            unknown("field", name, fields) if fields else f"{{{name}}} has no values. Add files, table or each."
        )
    return _FIELD.sub(lambda found: fields[found[1]], text)


def _expanded(sweep: Sweep, choices: list[list[dict[str, str]]], folder: Path) -> Iterator[Job]:
    try:
        words = shlex.split(sweep.command.replace("\\", "\\\\") if os.name == "nt" else sweep.command)
    except ValueError as error:
        raise InputError(f"The command {sweep.command!r} is not understood: {error}. Mend its quotes.") from None
    words = words[words[:1] == ["suimon"] :]
    if (
        len(words) < 2
        or words[0] in ("batch", "example")
        or {word.split("=")[0] for word in words} & {"--out", "--lang", "--help"}
    ):
        raise InputError(
            f"{sweep.command!r} cannot be a job. Give a command such as 'runoff fit {{file}}', with no --out or --lang."
        )
    for parts in itertools.product(*choices):
        fields = {key: value for part in parts for key, value in part.items()}
        labels = (
            re.sub(r"(\.[A-Za-z]\w{1,3})+$", "", Path(next(iter(part.values()))).name)
            if "file" in part
            else next(iter(part.values()))
            for part in parts
        )
        name = _filled(sweep.name, fields) if sweep.name else "_".join(labels) or "-".join(words[:2])
        filled = [_filled(word, fields) for word in words]
        filled[2:] = [
            str(folder / word) if len(word) < 250 and (folder / word).is_file() else word for word in filled[2:]
        ]
        yield Job(re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "job", tuple(filled), fields)


def expand(jobs: Jobs, folder: Path) -> list[Job]:
    """Every job. A word that names a file in `folder` becomes its full path, and jobs of one name are numbered."""
    choices = [_choices(sweep, folder) for sweep in jobs.job]
    if (count := sum(math.prod(map(len, each)) for each in choices)) > MOST_JOBS:
        raise InputError(f"There are {count:,} jobs, and the limit is {MOST_JOBS:,}. Split them between files.")
    found, seen = [], dict[str, int]()
    for job in itertools.chain(*(_expanded(*each, folder) for each in zip(jobs.job, choices, strict=True))):
        key = job.name.casefold()
        seen[key] = seen.get(key, 0) + 1
        found.append(Job(f"{job.name}~{seen[key]}", job.words, job.fields) if seen[key] > 1 else job)
    return found
