"""What a user describes: commands with fields, and the values that those take."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.section import CasePath, PathOr, Section, stands_for
from suimon.core.units import as_written

Value = str | int | float | bool | datetime.date | datetime.time
"""What a field can be. It keeps its type, so that 1 does not become 1.0, nor true become 1."""


def _value(given: Any) -> Value:
    value = as_written(given)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Path):
        value = str(value)
    if not isinstance(value, Value):
        raise InputError("It must be a number, a date, true or false, or text in quotes.")
    return value


_Values = Annotated[tuple[Annotated[Any, PlainValidator(_value)], ...], Kind("lists of values")]


class Sweep(Section):
    """One command, run for each combination of its files, its table's rows and its lists.

    In a file, each is a ``[[job]]``.

    Examples
    --------
    Two models and three seeds make six jobs for each record:

    >>> from suimon.batch import Sweep
    >>> sweep = Sweep(
    ...     command="runoff fit {file} --model {model} --seed {seed}",
    ...     files="records/*.csv",
    ...     each={"model": ["tank", "lst"], "seed": range(3)},
    ... )
    """

    command: str = Field(
        description="The words after `suimon`, with fields in braces, as in "
        '"runoff fit {file} --model {model}". To sweep a key of a case, write --set KEY={value}. '
        "It takes no --out and no --lang."
    )
    name: str | None = Field(
        default=None,
        description='The name of each job and of its folder, such as "{model}-{site}". By default '
        "it is made from the values.",
    )
    files: str | None = Field(
        default=None,
        description='A pattern such as ``"records/*.csv"``. Each match is a value of {file}.',
    )
    table: Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame)] | None = Field(
        default=None,
        description="A CSV file, or in Python a DataFrame. Each row gives a value to the field "
        "that each column names, and the first column names the job.",
    )
    each: dict[str, _Values] = Field(
        default={},
        description='The values of further fields, as in { model = ["tank", "lst"], seed = [0, 1] '
        "}. A number reaches the command with all its digits.",
    )

    @field_validator("each", mode="before")
    @classmethod
    def _as_lists(cls, each: Any) -> Any:
        """A range or an array is remembered as a list, so that the case can be saved."""
        if not isinstance(each, Mapping):
            return each
        lists = dict(each)
        for field, values in each.items():
            if isinstance(values, range | np.ndarray | pd.Series | pd.Index):
                lists[field] = list(values)
        stands_for(each, lists)
        return lists


class Case(CaseFile):
    """A batch of jobs, as a file of jobs describes it.

    Examples
    --------
    >>> import suimon
    >>> case = suimon.batch.Case.read(suimon.examples.path("batch/jobs.toml"))
    >>> case.job[0].each
    {'model': ('tank', 'lst'), 'seed': (0, 1)}
    """

    job: tuple[Sweep, ...] = Field(min_length=1, description="The commands, with their values.")
    summary: tuple[str, ...] = Field(
        default=(),
        description="The keys of each job's result.json that the summary shows, such as "
        '"scores.validation.kge". By default it shows 80, with scores and single values first.',
    )
    reports: bool | None = Field(
        default=None,
        description="Whether each job writes its own report, of about 5 MB. By default, only in a "
        "batch of up to 20 jobs.",
    )
    folder: CasePath = Field(
        default=Path(),
        description="The folder from which `files`, and the paths in commands, start. By default "
        "it is that of the file, or in Python the working folder.",
    )

    @field_validator("job", mode="before")
    @classmethod
    def _as_a_list(cls, sweeps: Any) -> Any:
        return [sweeps] if isinstance(sweeps, Sweep) else sweeps

    @model_validator(mode="wrap")
    @classmethod
    def _with_folder(cls, tables: Any, validated: Any, info: ValidationInfo) -> Any:
        """Commands name files in their own text, so the case must remember where those are."""
        if isinstance(tables, Mapping) and tables.get("folder") is None:
            tables = {**tables, "folder": Path(info.context or "").absolute()}
        return validated(tables)
