"""`suimon sorption`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.cli.command import command, group
from suimon.cli.options import table_options

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Sorption of salt on soil.")


@command(app, table_options)
def fit(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="Concentrations and sorbed amounts, with units in the headers."
        ),
    ],
    model: Annotated[
        str, Option(metavar="henry|freundlich|langmuir|kinetics", help="The law.")
    ] = "freundlich",
    method: Annotated[
        str, Option(metavar="nonlinear|linearised", help="Least squares on q, or a straight line.")
    ] = "nonlinear",
    **options: Any,
) -> "Result":
    """Fit an isotherm with its desorption branch, and write isotherm.toml."""
    from suimon import sorption

    return sorption.fit(file, model, method=method, **options)
