"""`suimon aquifer`."""

from typing import TYPE_CHECKING, Any

from suimon.cli.command import command, group
from suimon.cli.options import Case, Seed, case_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Groundwater in plan view.")


@command(app, case_options)
def run(case: Case, progress: Progress = silent, **options: Any) -> "Result":
    """Find heads and the budget, steady or in time."""
    from suimon import aquifer

    return aquifer.run(case, progress=progress, **options)


@command(app, case_options)
def fit(case: Case, seed: Seed = 0, progress: Progress = silent, **options: Any) -> "Result":
    """Find constants, zones and inflow from measured heads, and write the fitted case."""
    from suimon import aquifer

    return aquifer.fit(case, seed=seed, progress=progress, **options)


@command(app, case_options)
def observe(case: Case, **options: Any) -> "Result":
    """Rank places and times by what a head measured there would add."""
    from suimon import aquifer

    return aquifer.observe(case, **options)


@command(app, case_options)
def plan(case: Case, progress: Progress = silent, **options: Any) -> "Result":
    """Choose wells and rates: the front of yield against head, with prices and salinity."""
    from suimon import aquifer

    return aquifer.plan(case, progress=progress, **options)
