"""What Australia's formats share."""

from suimon.core.messages import Message
from suimon.records.table import Table


def nine_am_day(table: Table, column: int) -> str:
    """The note on a column whose day ends in the morning of its date."""
    return Message(
        "{name}: '{header}' is for the 24 hours to 9 am on its date, so most of it belongs to the "
        "day before. The dates are kept.",
        name=table.name,
        header=table.headers[column],
    )
