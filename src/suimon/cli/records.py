"""`suimon records`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import command, group
from suimon.cli.options import Files, record_options, weather_options

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("See how files are read, and balance their water.")


@command(app, *record_options)
def show(files: Files, **options: Any) -> "Result":
    """Tell how a record is understood: columns, units, step, gaps and suspicious values."""
    from suimon import records

    return records.show(files, **options)


@command(app, *record_options, weather_options)
def balance(
    files: Files,
    year_start: Annotated[
        int, Option(metavar="MONTH", help="The month in which a year begins, from 1 to 12.")
    ] = 1,
    **options: Any,
) -> "Result":
    """Balance precipitation against evaporation, flow and pumping, by month and by year."""
    from suimon import weather

    return weather.water_balance(files, year_start=year_start, **options)
