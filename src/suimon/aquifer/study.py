"""`aquifer run`."""

from collections.abc import Sequence

from suimon.aquifer.case import Case
from suimon.aquifer.model import Aquifer
from suimon.aquifer.simulation import Simulation, simulate
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.progress import Progress, silent


def run(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Simulation:
    """Solve a case, given as a file or as its tables. `overrides` are as in `--set "well.0.rate=500 m3/d"`."""
    read = read_case(case, Case, overrides)
    with blaming(case):
        return simulate(Aquifer(read), case_name(case), progress)
