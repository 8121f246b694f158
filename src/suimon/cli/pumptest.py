"""`suimon pumptest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.cli.command import command, group
from suimon.cli.options import Texts, table_options

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Aquifer constants from a pumping test.")


@command(app, table_options)
def fit(
    file: Annotated[
        Path, Argument(metavar="FILE", help="Times, drawdowns, and distances or wells.")
    ],
    rate: Annotated[
        list[str],
        Option(metavar="[TIME=]RATE", help='As in "788 m3/d", or for each step "2 h=900 m3/d".'),
    ],
    model: Annotated[
        str, Option(metavar="confined|leaky", help="Theis, or Hantush and Jacob.")
    ] = "confined",
    stop: Annotated[
        str | None, Option(help="When the pump stopped, if the readings include recovery.")
    ] = None,
    distance: Annotated[
        str | None, Option(help="From the pumped well, if the file does not say.")
    ] = None,
    well: Annotated[Texts, Option(metavar="NAME", help="Use only this well; repeatable.")] = None,
    **options: Any,
) -> "Result":
    """Fit transmissivity, storativity and leakage to drawdowns."""
    from suimon import wells

    steps = []
    for text in rate:
        time, _, flow = text.rpartition("=")
        steps.append((time or "0 d", flow))
    return wells.fit_pumptest(
        file, steps, model, stop=stop, distance=distance, wells=well or (), **options
    )
