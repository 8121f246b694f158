"""`suimon batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from suimon.core.progress import Progress, silent

if TYPE_CHECKING:
    from suimon.core.result import Result


def batch(
    jobs: Annotated[
        Path, Argument(metavar="JOBS", help="A TOML file. suimon example batch gives one.")
    ],
    out: Path,
    lang: str,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler. Left out: local cores.")
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes. Left out: one a core.")] = None,
    progress: Progress = silent,
    **options: Any,
) -> "Result":
    """Run any command over many files or values. Without --out, it writes the folder results."""
    from suimon import batch, cli

    return batch.run(
        jobs,
        out,
        cli.evaluate,
        scheduler=scheduler,
        workers=workers,
        lang=lang,
        progress=progress,
        **options,
    )
