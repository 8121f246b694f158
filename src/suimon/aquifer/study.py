"""`aquifer run`."""

from collections.abc import Sequence
from dataclasses import replace

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import simulate_accurately
from suimon.aquifer.flow.memory import already_running
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.unused import unused
from suimon.aquifer.hybrid.result import Scenarios
from suimon.aquifer.hybrid.scenarios import compare
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded


@recorded
def run(
    case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent
) -> Simulation | Scenarios:
    """Solve a case, given as a file or as its tables. `overrides` are as in `--set "well.0.rate=500 m3/d"`.

    The error of the heads and flows is estimated from coarser runs, and the mesh and the steps are refined until it is
    under 2 %; if that would cost too much, a note says how far off they may be. `accuracy` has the figures.
    A run in time ends in a `state`, whose file a later run may name as its `run.start`.

    A case with [[scenario]] or [safe_yield] tables gives `Scenarios`.
    """
    read = read_case(case, Case, overrides)
    with blaming(case):
        if read.scenario or read.safe_yield:
            return compare(read, *case_tables(case, overrides), case_name(case), progress)
        found = simulate_accurately(Aquifer(read), case_name(case), progress)
        return replace(
            found, notes=(*found.notes, *already_running(found.aquifer), *unused(found.aquifer))
        )
