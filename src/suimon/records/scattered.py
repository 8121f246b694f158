"""Reading values that were measured now and then, and so have no step."""

import pandas as pd

from suimon.records.interpretation import read_contents
from suimon.records.parts import Part, load_parts
from suimon.records.record import Record


def read_scattered(source: Part) -> Record:
    """A table's rows at their own times. A depth in it is taken as that of a day."""
    parts = load_parts(source, {})
    table, options = parts.with_options[0]
    if isinstance(table, Record):
        return table
    contents = read_contents(table, options, parts.tables)
    times = pd.to_datetime(contents.times.seconds, unit="s")
    return Record(
        name=table.name,
        data=pd.DataFrame(contents.values, times),
        columns=contents.described,
        step=pd.Timedelta(days=1),
        stamp="start",
        utc_offset_s=None,
        layouts={table.name: table.layout},
        unused=(),
        notes=tuple(table.notes),
    )
