"""`suimon heads`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import (
    Files,
    Seed,
    command,
    group,
    parameter_options,
    record_options,
    weather_options,
)
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("One observation well from the weather, with no geometry.")


@command(app, *record_options, weather_options, parameter_options)
def fit(
    files: Files,
    calibrate: Annotated[
        str | None, Option(metavar="FROM..TO", help="Left out: the first half of the heads.")
    ] = None,
    validate: Annotated[
        str | None, Option(metavar="FROM..TO", help="Left out: all after the calibration.")
    ] = None,
    river: Annotated[bool, Option("--river", help="Use the record's river stage too.")] = False,
    pumping: Annotated[bool, Option("--pumping", help="Use the record's pumping too.")] = False,
    seed: Seed = 0,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Fit heads, measured at any times, to rain and evaporation, and write well.toml and state.toml."""
    from suimon import aquifer

    settings = {
        "calibrate": calibrate,
        "validate": validate,
        "river": river,
        "pumping": pumping,
        "seed": seed,
    }
    return aquifer.fit_heads(files, progress=progress, **settings | options)


@command(app, *record_options, weather_options)
def simulate(
    files: Files,
    model: Annotated[Path, Option(metavar="FILE", help="A fit's well.toml.")],
    state: Annotated[
        Path | None, Option(metavar="FILE", help="Go on from a fit's or a run's state.toml.")
    ] = None,
    **options: Any,
) -> "Result":
    """Run a fitted well on other weather, from its usual level for the season or from a saved state."""
    from suimon import aquifer

    return aquifer.simulate_heads(files, model, state=state, **options)
