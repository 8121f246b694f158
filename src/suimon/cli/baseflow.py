"""`suimon baseflow`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.cli.command import command, group
from suimon.cli.options import Area, Files, case_options, record_options, weather_options

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Forecast base flow in a drought, and sum up low flows.")


@command(app, case_options, *record_options, weather_options)
def recession(
    case: Annotated[
        Path, Argument(metavar="CASE", help="A case file, or the model.toml of an lst or kwst fit.")
    ],
    record: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Start from the end of this record.")
    ] = None,
    low_flow: Annotated[
        str | None, Option(help='The flow in question: "1 mm/d", or "3 m3/s" with --area.')
    ] = None,
    **options: Any,
) -> "Result":
    """Find the day on which the river falls to a given flow if it does not rain."""
    from suimon import baseflow

    return baseflow.recession(case, record=record or None, low_flow=low_flow, **options)


@command(app, *record_options)
def low_flows(
    files: Files,
    area: Area = None,
    flow: Annotated[
        str | None,
        Option(metavar="observed|simulated", help="Which flow of a runoff model's series.csv."),
    ] = None,
    **options: Any,
) -> "Result":
    """Give the flows reached on 95, 185, 275 and 355 days a year, and the drought discharge."""
    from suimon import baseflow

    return baseflow.low_flows(files, area=area, flow=flow, **options)
