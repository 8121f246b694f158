"""The command lines that a batch stands for."""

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
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from suimon.batch.case import Case, Sweep, Value
from suimon.core.casefile import frame_as_csv
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message
from suimon.core.spelling import readable
from suimon.core.text import as_utf8, read_bytes
from suimon.core.unused import not_used

MOST_JOBS = 1_000_000
_FIELD = re.compile(r"\{([^\W\d]\w*)\}")
_EXTENSIONS = re.compile(r"(\.[A-Za-z]\w{1,3})+$")
_BEFORE_A_NAME = re.compile(r"^(?:\.|-(?!\d))+")
"""Dots and hyphens at the start of a name, but for the sign of a number."""
_LONGEST_NAME = 80
_LONGEST_PATH = 250
_NO_JOBS = ("batch", "example")
_FLAGS_OF_THE_BATCH = {"--out", "--lang", "--help"}

Fields = dict[str, Value]
Choices = list[list[Fields]]
"""For each of a sweep's files, table and lists: the fields that each of its entries gives."""


@dataclass(frozen=True, slots=True)
class Job:
    """One command, as its words after `suimon`, with the values of the fields that made it."""

    name: str
    words: tuple[str, ...]
    fields: Fields


def expand(jobs: Case, folder: Path) -> list[Job]:
    """Every job of a batch. A word that names a file in `folder` becomes its full path."""
    choices = [_choices(sweep, folder) for sweep in jobs.job]
    count = sum(math.prod(map(len, of_sweep)) for of_sweep in choices)
    if count > MOST_JOBS:
        raise InputError(
            "There are {count:,} jobs, and the limit is {limit:,}. Split them between files.",
            count=count,
            limit=MOST_JOBS,
        )
    expanded: list[Job] = []
    for sweep, of_sweep in zip(jobs.job, choices, strict=True):
        expanded += _jobs_of(sweep, of_sweep, folder)
    return _with_distinct_names(expanded)


def unused_fields(jobs: Case) -> list[str]:
    """A note on the columns of tables that no command takes. The first column names the job."""
    names = []
    for sweep in jobs.job:
        if sweep.table is None:
            continue
        used = {field.casefold() for field in _used_fields(sweep)}
        _, *columns = _rows(sweep.table)[0]
        names += [f"'{column}'" for column in columns if column and column.casefold() not in used]
    why = Message(
        "These columns of the table are in no command, and are only copied to summary.csv."
    )
    return not_used(names, why)


def _choices(sweep: Sweep, folder: Path) -> Choices:
    sources: dict[str, list[Fields]] = {}
    if sweep.files:
        # Path.glob would refuse an absolute pattern.
        paths = glob.glob(sweep.files, root_dir=folder, recursive=True)  # noqa: PTH207
        sources[f"files = {sweep.files!r}"] = [{"file": path} for path in sorted(paths)]
    if sweep.table is not None:
        sources[_table_name(sweep.table)] = _rows(sweep.table)
    for field, values in sweep.each.items():
        sources[f"each.{field}"] = [{field: value} for value in values]
    for source, entries in sources.items():
        if not entries:
            raise InputError(
                "{source} gives no job. Check it; paths start from {folder}.",
                source=source,
                folder=folder,
            )
    return list(sources.values())


def _table_name(table: Path | pd.DataFrame) -> str:
    return str(table) if isinstance(table, Path) else "table"


def _table_text(table: Path | pd.DataFrame) -> str:
    if isinstance(table, pd.DataFrame):
        return frame_as_csv(table)
    text, _ = as_utf8(read_bytes(table), str(table))
    return text.decode().lstrip("\n")


def _rows(table: Path | pd.DataFrame) -> list[Fields]:
    """The rows of a table by its header. Cells stay text, just as they were written."""
    name = _table_name(table)
    lines = _cells_by_line(_table_text(table), name)
    if not lines:
        return []
    header_line = min(lines)
    header = lines.pop(header_line)
    for line, cells in lines.items():
        if len(cells) != len(header):
            raise InputError(
                "{path}, line {line}: the row has {cells} cells and the header {columns}. Make "
                "them equal.",
                path=name,
                line=line,
                cells=len(cells),
                columns=len(header),
            )
    for column in header:
        if column and header.count(column) > 1:
            raise InputError(
                "{path}, line {line}: two columns are named '{name}'. Rename or remove one.",
                path=name,
                line=header_line,
                name=column,
            )
    return [dict(zip(header, cells, strict=True)) for cells in lines.values()]


def _cells_by_line(text: str, name: str) -> dict[int, list[str]]:
    """The cells of each line that is not blank."""
    first_line = text.partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first_line.count))
    lines = {}
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                lines[reader.line_num] = cells
    except csv.Error as error:
        raise InputError(
            "{path}, line {line}: {fault}. Look for a stray quotation mark.",
            path=name,
            line=reader.line_num,
            fault=error,
        ) from None
    return lines


def _jobs_of(sweep: Sweep, choices: Choices, folder: Path) -> Iterator[Job]:
    words = _words(sweep.command)
    _check_fields(sweep, [field for entries in choices for field in entries[0]])
    for entries in itertools.product(*choices):
        fields: Fields = {}
        for entry in entries:
            fields |= entry
        if sweep.name:
            name = _filled(sweep.name, fields)
        elif entries:
            name = "_".join(_label(entry, sweep.files) for entry in entries)
        else:
            name = "-".join(words[:2])
        filled = [_filled(word, fields) for word in words]
        arguments = [_located(word, folder) for word in filled[2:]]
        yield Job(_as_folder_name(name), (*filled[:2], *arguments), fields)


def _words(command: str) -> list[str]:
    """A command's words after `suimon`, as a shell would split them."""
    # On Windows a backslash parts folders, and escapes nothing.
    escaped = command.replace("\\", "\\\\") if os.name == "nt" else command
    try:
        words = shlex.split(escaped)
    except ValueError as error:
        raise InputError(
            "The command {command!r} is not understood: {fault}. Mend its quotes.",
            command=command,
            fault=error,
        ) from None
    if words[:1] == ["suimon"]:
        del words[0]
    flags = {word.partition("=")[0] for word in words}
    if len(words) < 2 or words[0] in _NO_JOBS or flags & _FLAGS_OF_THE_BATCH:
        raise InputError(
            "{command!r} cannot be a job. Give a command such as '{example}', with no --out or "
            "--lang.",
            command=command,
            example="runoff fit {file}",
        )
    return words


def _used_fields(sweep: Sweep) -> set[str]:
    return set(_FIELD.findall(sweep.command + (sweep.name or "")))


def _check_fields(sweep: Sweep, given: Sequence[str]) -> None:
    """Refuse a field that has no values, has them twice, or has them and is not used."""
    for field in _FIELD.findall(sweep.command):
        _spelt_as_given(field, given)
    for field in given:
        if given.count(field) > 1:
            raise InputError(
                "{field} is given by two of files, table and each. Rename or remove one.",
                field=_in_braces(field),
            )
    swept = set(sweep.each)
    if sweep.files:
        swept.add("file")
    idle = sorted(swept - _used_fields(sweep))
    if idle:
        raise InputError(
            "{command!r} does not use {field}, so its jobs would be alike. Add it, or remove it.",
            command=sweep.command,
            field=_in_braces(idle[0]),
        )


def _in_braces(field: str) -> str:
    return "{" + field + "}"


def _spelt_as_given(field: str, given: Sequence[str]) -> str:
    """The given field of that name, or else of that name in other capitals."""
    if field in given:
        return field
    for name in reversed(given):
        if name.casefold() == field.casefold():
            return name
    if given:
        raise InputError(unknown("field", field, given))
    raise InputError("{field} has no values. Add files, table or each.", field=_in_braces(field))


def _as_word(value: Value) -> str:
    """A value as a command or a case file reads it. A number keeps all its digits."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value)


def _filled(text: str, fields: Mapping[str, Value]) -> str:
    def value_of(found: re.Match[str]) -> str:
        return _as_word(fields[_spelt_as_given(found[1], list(fields))])

    return _FIELD.sub(value_of, text)


def _located(word: str, folder: Path) -> str:
    """A word that names a file, as a path from `folder`.

    So is one that only the working folder has, so that the job does not find it there by chance.
    """
    flag = ""
    if word.startswith("--") and "=" in word:
        flag = word.partition("=")[0] + "="
    name = word.removeprefix(flag)
    if len(name) >= _LONGEST_PATH:
        return word
    is_in_working_folder = "." in name and Path(name).is_file()
    if is_in_working_folder or (folder / name).is_file():
        return flag + str(folder / name)
    return word


def _label(entry: Fields, pattern: str | None) -> str:
    """What an entry adds to a job's name: its first value, and of a file no more than needed."""
    field, value = next(iter(entry.items()))
    label = _as_word(value)
    if field != "file":
        return label
    if pattern:
        before_wildcards = re.split(r"[*?[]", pattern)[0]
        common_folders = before_wildcards.rpartition("/")[0]
        label = label.removeprefix(common_folders)
    else:
        label = Path(label).name
    return _EXTENSIONS.sub("", label)


def _as_folder_name(name: str) -> str:
    """A name that any file system takes. A number in it keeps its sign and that of its exponent."""
    name = re.sub(r"(?<=\d[eE])\+(?=\d)", "", readable(name))
    name = re.sub(r"^[^\w.-]+", "", name)
    name = re.sub(r"[^\w.-]+", "-", name)
    name = _BEFORE_A_NAME.sub("", name).rstrip(".-")
    return name[:_LONGEST_NAME] or "job"


def _with_distinct_names(jobs: list[Job]) -> list[Job]:
    """Add a mark to jobs of one name.

    The mark follows from a job's command and not from its place, so that it stays as others are
    added.
    """
    names = Counter(job.name.casefold() for job in jobs)
    repeats: Counter[tuple[str, ...]] = Counter()
    distinct = []
    for job in jobs:
        if names[job.name.casefold()] > 1:
            repeats[job.words] += 1
            identity = repr((job.words, repeats[job.words]))
            mark = hashlib.sha256(identity.encode()).hexdigest()[:12]
            job = replace(job, name=f"{job.name}~{mark}")
        distinct.append(job)
    return distinct
