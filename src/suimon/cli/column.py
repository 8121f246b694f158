"""`suimon column`."""

from typing import TYPE_CHECKING, Any

from suimon.cli.command import command, group
from suimon.cli.options import Case, State, case_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Water in a vertical soil column.")


@command(app, case_options)
def run(case: Case, progress: Progress = silent, state: State = None, **options: Any) -> "Result":
    """Solve Richards' equation for infiltration, runoff and drainage."""
    from suimon import hillslope

    return hillslope.run_column(case, progress=progress, state=state, **options)
