"""`suimon column`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import Case, case_options, command, group
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Water in a vertical soil column.")
State = Annotated[
    Path | None, Option(metavar="FILE", help="Go on from the state.toml of an earlier run.")
]


@command(app, case_options)
def run(case: Case, progress: Progress = silent, state: State = None, **options: Any) -> "Result":
    """Solve Richards' equation for infiltration, runoff and drainage."""
    from suimon import hillslope

    return hillslope.run_column(case, progress=progress, state=state, **options)
