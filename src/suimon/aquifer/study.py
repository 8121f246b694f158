"""The job `aquifer run`."""

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import simulate_accurately
from suimon.aquifer.flow.memory import already_running
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.unused import unused
from suimon.aquifer.hybrid.result import Scenarios
from suimon.aquifer.hybrid.scenarios import compare
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded


@recorded
def run(
    case: CaseSource, overrides: Overrides = (), progress: Progress = silent
) -> Simulation | Scenarios:
    """Solve for the heads and the water budget of an aquifer, steady or in time.

    The equation is S ∂h/∂t = ∇·(T ∇h) + sources (Aoki, equation 3.2.1), on linear triangles. The
    error of the heads and flows is estimated from coarser runs, and the mesh and the time steps are
    refined until it is under 2 %. If that would cost too much, a note says how far off they may be.

    Parameters
    ----------
    case : Case, path, mapping or Fit
        The aquifer: as an object, a TOML file, that file's tables, or the result of `fit`, whose
        fitted case is then run.
    overrides : mapping or list of str, optional
        Values of the case to change for this run, as in ``{"well.0.rate": "500 m3/d"}``.
    progress : callable, optional
        Is called now and then with the name of a task and the share of it that is done.

    Returns
    -------
    Simulation
        The `heads`, the `budget`, and after a run in time the `state` from which another can go on.
    Scenarios
        In its place, if the case has a `scenario` or a `safe_yield`.

    Examples
    --------
    The shipped valley, in the steady state with its town's well pumping more:

    >>> import suimon
    >>> from suimon import aquifer
    >>> valley = aquifer.Case.read(suimon.examples.path("aquifer/valley.toml"))
    >>> steady = aquifer.run(valley, {"run.duration": None, "well.0.rate": "1000 m3/d"})
    >>> steady.heads.round(1)
            wetland_m  town_m  farm_m
    time_d
    0.0          23.3    17.6    24.5

    Ten days, and then ten more from where those ended:

    >>> first = aquifer.run(valley, {"run.duration": "10 d"})
    >>> second = aquifer.run(valley, {"run.duration": "10 d", "run.start": first.state})
    >>> second.state.day
    20.0
    """
    aquifer_case = read_case(case, Case, overrides)
    name = case_name(case)
    with blaming(case):
        if aquifer_case.scenario or aquifer_case.safe_yield:
            tables, folder = case_tables(case, overrides)
            return compare(aquifer_case, tables, folder, name, progress)
        result = simulate_accurately(Aquifer(aquifer_case), name, progress)
        return result.with_notes([*already_running(result.aquifer), *unused(result.aquifer)])
