"""`suimon baseflow`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.cli.command import Files, case_options, command, group, record_options

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Forecast base flow in a drought, and sum up low flows.")


@command(app, case_options)
def recession(
    case: Annotated[Path, Argument(metavar="CASE", help="A TOML file; see suimon example recession.")],
    **options: Any,
) -> "Result":
    """Find the day on which the river falls to a given flow if it does not rain."""
    from suimon import baseflow

    return baseflow.recession(case, **options)


@command(app, record_options)
def low_flows(
    files: Files,
    area: Annotated[str | None, Option(help='The catchment\'s area, as in "120 km2".')] = None,
    **options: Any,
) -> "Result":
    """Give the flows reached on 95, 185, 275 and 355 days a year, and the specific drought discharge."""
    from suimon import baseflow

    return baseflow.low_flows(files, area=area, **options)
