"""`suimon hillslope`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import command, group
from suimon.cli.options import Case, Seed, State, case_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Floods from soil and slope alone.")


@command(app, case_options)
def run(case: Case, progress: Progress = silent, state: State = None, **options: Any) -> "Result":
    """Solve Richards' equation in a sloping section."""
    from suimon import hillslope

    return hillslope.run(case, progress=progress, state=state, **options)


@command(app, case_options)
def lump(
    case: Case,
    psi0: Annotated[
        str, Option(metavar="hydrostatic|steady", help="Where the paper's Ψ0 comes from.")
    ] = "hydrostatic",
    seed: Seed = 0,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Turn the slope into a storage function, and write it as a runoff model."""
    from suimon import hillslope

    return hillslope.lump(case, psi0=psi0, seed=seed, progress=progress, **options)
