"""How a case file names a record and says how to read it."""

from typing import Any, Literal

from pydantic import field_validator

from suimon.core.section import CasePath, Section


class Reading(Section):
    """The keys that do in a case file what the flags of the same names do on the command line."""

    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    missing: tuple[str | float, ...] | None = None
    date_format: str | None = None
    decimal: Literal["comma", "point"] | None = None
    stamp: Literal["start", "end"] | None = None
    sheet: str | None = None
    absent: Literal["dry", "gap"] | None = None
    latitude: float | None = None
    evaporation: Literal["hamon", "oudin", "none"] | None = None
    gaps: Literal["zero"] | None = None

    def options(self) -> Any:
        """As keyword arguments for `read_forcing` or `read_weather`."""
        given = self.model_dump(include=set(Reading.model_fields), exclude_none=True)
        return given | ({"missing": [str(mark) for mark in self.missing]} if self.missing else {})


class RecordSection(Reading):
    """A table whose `record` is one file, or several to be joined on time."""

    record: tuple[CasePath, ...] = ()

    @field_validator("record", mode="before")
    @classmethod
    def _listed(cls, files: Any) -> Any:
        return files if isinstance(files, list | tuple) else [files]
