"""`suimon pond`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from suimon.cli.command import command, group
from suimon.cli.options import Case, Seed, State, case_options
from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Detention ponds: routing, sizing and theory.")


@command(app, case_options)
def route(
    case: Case,
    state: State = None,
    **options: Any,
) -> "Result":
    """Route a whole record through a given pond."""
    from suimon import pond

    return pond.route(case, state=state, **options)


@command(app, case_options)
def size(case: Case, seed: Seed = 0, progress: Progress = silent, **options: Any) -> "Result":
    """Find the storage that each release needs, by return period."""
    from suimon import pond

    return pond.size(case, seed=seed, progress=progress, **options)


def _theory_options(
    release: Annotated[str | None, Option(help="In mean peaks, or with a unit.")] = None,
    storage: Annotated[
        str | None, Option(help="In mean peak × mean duration, or with a unit.")
    ] = None,
    risk: Annotated[float | None, Option(help="The chance that one flood fails.")] = None,
    dependence: Annotated[
        str, Option(help="Of peak and duration: independent, proportional, or a correlation.")
    ] = "independent",
    peak_position: Annotated[str, Option(help="A share of the duration, or uniform.")] = "0.5",
    lag: Annotated[str, Option(help="Of the release, in mean durations or with a unit.")] = "0",
    mean_peak: Annotated[str | None, Option(help='As in "2 m3/s".')] = None,
    mean_duration: Annotated[str | None, Option(help='As in "3 h".')] = None,
    samples: Annotated[
        int | None, Option(help="Find the risk by routing this many random floods.")
    ] = None,
    s_infinity: Annotated[float, Option(help="In equation 25. The paper prints 0.8.")] = 0.3,
) -> dict[str, Any]:
    return dict(locals())


@command(app, _theory_options)
def theory(
    exponent: Annotated[float, Option(help="p of the release law q = a z^p; may be inf.")],
    seed: Seed = 0,
    **options: Any,
) -> "Result":
    """Find one of risk, release and storage from the other two, for triangular floods."""
    from suimon import pond

    return pond.theory(exponent, seed=seed, **options)
