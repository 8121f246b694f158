"""`aquifer run`."""

from collections.abc import Sequence

from suimon.aquifer.case import Case
from suimon.aquifer.model import Aquifer
from suimon.aquifer.scenarios import Scenarios, compare
from suimon.aquifer.simulation import Simulation, simulate
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded


@recorded
def run(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Simulation | Scenarios:
    """Solve a case, given as a file or as its tables. `overrides` are as in `--set "well.0.rate=500 m3/d"`.

    A case with [[scenario]] or [safe_yield] tables gives `Scenarios`.
    """
    read = read_case(case, Case, overrides)
    with blaming(case):
        if read.scenario or read.safe_yield:
            return compare(read, *case_tables(case, overrides), case_name(case), progress)
        return simulate(Aquifer(read), case_name(case), progress)
