"""`suimon coast`."""

from typing import TYPE_CHECKING, Any

from suimon.cli.command import Case, case_options, command, group
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Sea water in a coastal aquifer.")


@command(app, case_options)
def run(case: Case, progress: Progress = silent, **options: Any) -> "Result":
    """Find how far salt reaches in a vertical section, and how soon wells recover."""
    from suimon import coast

    return coast.run(case, progress=progress, **options)
