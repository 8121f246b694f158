"""`suimon soil`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.cli.command import command, group
from suimon.cli.options import Texts, parameter_options, table_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Fit retention and conductivity curves to soil samples.")


@command(app, parameter_options, table_options)
def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="Suctions and water contents.")],
    model: Annotated[
        str, Option(help="bc, vg, ko, a mix such as dual-vg, ko+bc or ko+bc-ch, or auto.")
    ] = "vg",
    conductivity: Annotated[
        Path | None, Option(metavar="FILE", help="Conductivities by suction or by θ.")
    ] = None,
    conductivity_model: Annotated[
        str | None, Option(help="mualem (the default), burdine, general or kozeny.")
    ] = None,
    joint: Annotated[
        bool, Option("--joint", help="Fit both curves together, not one after the other.")
    ] = False,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Fit each soil that this column names.")
    ] = None,
    air_entry: Annotated[str | None, Option(help='Use the modified model, as in "2 cm".')] = None,
    free: Annotated[
        Texts, Option(metavar="NAME", help="Fit a parameter that is held by default, such as p.")
    ] = None,
    bulk_density: Annotated[
        str | None, Option(help='The dry density, as in "1.5 g/cm3", for water contents by weight.')
    ] = None,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Find the best curve, with no starting guess, and write soil.toml."""
    from suimon import soil

    names = [name.strip() for text in free or () for name in text.split(",")]
    return soil.fit(
        file,
        model,
        joint=joint,
        by=by,
        free=names,
        bulk_density=bulk_density,
        progress=progress,
        conductivity=conductivity,
        conductivity_model=conductivity_model,
        air_entry=air_entry,
        **options,
    )
