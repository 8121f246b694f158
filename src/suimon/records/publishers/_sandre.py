"""The codes of quality that France's services for rivers share, as the Sandre defines them."""

from collections.abc import Sequence

from suimon.records.publishers._columns import first_column
from suimon.records.table import Table
from suimon.records.values.flags import PROVISIONAL, SUSPECT

_QUALIFICATIONS = {"12": SUSPECT, "Douteuse": SUSPECT}
_STATUSES = dict.fromkeys(("4", "Donnée brute", "8", "Donnée corrigée"), PROVISIONAL)


def flag_river_values(
    table: Table, column: int, qualification: Sequence[str], status: Sequence[str]
) -> None:
    """Flag doubtful values, and those not yet validated, by the first of each kind of header."""
    for headers, flags in ((qualification, _QUALIFICATIONS), (status, _STATUSES)):
        code_column = first_column(table, *headers)
        if code_column is not None:
            table.flag_by_codes(column, code_column, flags)
