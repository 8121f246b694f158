"""`suimon coast`."""

from typing import TYPE_CHECKING, Any

from suimon.cli.command import command, group
from suimon.cli.options import Case, State, case_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Sea water in a coastal aquifer.")


@command(app, case_options)
def run(
    case: Case,
    state: State = None,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Find how far salt reaches in a vertical section, and how soon wells recover."""
    from suimon import coast

    return coast.run(case, progress=progress, state=state, **options)
