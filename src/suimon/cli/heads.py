"""`suimon heads`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import command, group
from suimon.cli.options import (
    Files,
    Seed,
    State,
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
    """Fit heads, measured at any times, to rain and evaporation, and write well.toml."""
    from suimon import wells

    return wells.fit_heads(
        files,
        calibrate=calibrate,
        validate=validate,
        river=river,
        pumping=pumping,
        seed=seed,
        progress=progress,
        **options,
    )


@command(app, *record_options, weather_options)
def simulate(
    files: Files,
    model: Annotated[Path, Option(metavar="FILE", help="A fit's well.toml.")],
    state: State = None,
    **options: Any,
) -> "Result":
    """Run a fitted well on other weather, from its usual level or from a saved state."""
    from suimon import wells

    return wells.simulate_heads(files, model, state=state, **options)
