"""`suimon coast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import Case, case_options, command, group
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Sea water in a coastal aquifer.")


@command(app, case_options)
def run(
    case: Case,
    state: Annotated[
        Path | None, Option(metavar="FILE", help="Resume from an earlier run's state.toml.")
    ] = None,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Find how far salt reaches in a vertical section, and how soon wells recover."""
    from suimon import coast

    return coast.run(case, progress=progress, state=state, **options)
