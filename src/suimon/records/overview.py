"""The job of showing how a record is understood."""

from typing import Unpack

from suimon.core.messages import Message, Option
from suimon.core.provenance import recorded
from suimon.records.checks.series import suspicious
from suimon.records.options import ReadOptions
from suimon.records.parts import Source
from suimon.records.reading import read_record
from suimon.records.record import Record
from suimon.records.result import Overview


@recorded
def show(source: Source, **options: Unpack[ReadOptions]) -> Overview:
    """Read a record, and tell its columns, units, step, gaps and suspicious values.

    Every job reads a record in the same way, so this is the first thing to try on a new file.

    Parameters
    ----------
    source : str, Path, DataFrame, Record, or a list of them
        The record, as `read_record` takes it. Several parts are joined on time.
    **options
        How to read it, where that is not clear from the content. Most records need none.

    Returns
    -------
    Overview
        The record with its statistics and its gaps. Its notes are those of the reading, and
        further ones on impossible temperatures, extreme rain and gauges that seem stuck.

    Examples
    --------
    >>> import suimon
    >>> overview = suimon.records.show(suimon.examples.path("fulda/fulda_climate.csv"))
    >>> overview.first, overview.last
    ('1979-01-01', '1988-12-31')
    >>> flow = overview.columns["discharge"]
    >>> flow["header"], flow["unit"], flow["missing"], flow["max"]
    ('Q', 'm3/s', 0, 360.0)
    """
    record = read_record(source, **options)
    return Overview(record, notes=(*record.notes, *_without_unit(record), *suspicious(record)))


def _without_unit(record: Record) -> list[str]:
    """Notes on the flows that have no unit, which a job would ask for."""
    return [
        Message(
            "{file}: the column '{header}' has no unit. Give it with {flow}, {depth} or the like.",
            file=column.file,
            header=column.header,
            flow=Option("units", {variable: "m3/d" if variable == "pumping" else "m3/s"}),
            depth=Option("units", {variable: "mm"}),
        )
        for variable, column in record.columns.items()
        if column.unit is None
    ]
