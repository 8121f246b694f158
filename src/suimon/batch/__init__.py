"""Any command over many files or values, on all local cores or on a Dask cluster.

A batch is a `Case` with one or more `Sweep`. Each sweep is a command line with fields such as
``{file}``, and the values that those take. `run` gives each job a folder, keeps the jobs that are
done and unchanged, and sums all of them up in a `Batch`. It needs the extra ``suimon[cluster]``.

Workers are new processes, so a script must call `run` under ``if __name__ == "__main__":``.

Examples
--------
>>> from suimon import batch, cli
>>> sweep = batch.Sweep(
...     command="pond theory --exponent 1 --release {release} --storage 1",
...     each={"release": [1, 2]},
... )
>>> case = batch.Case(job=[sweep], summary=["risk"], reports=False)
>>> result = batch.run(case, "ponds", cli.evaluate, workers=1)
>>> result.table["status"].tolist()
['done', 'done']
"""

from suimon.batch.case import Case, Sweep
from suimon.batch.result import Batch
from suimon.batch.running import run

__all__ = ["Batch", "Case", "Sweep", "run"]
