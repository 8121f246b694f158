"""The `suimon` command. Its modules import the library only inside a command, so that help is quick."""

import io
import os
import sys
from typing import Annotated

import typer

from suimon import __version__
from suimon.cli import (
    aquifer,
    baseflow,
    coast,
    column,
    example,
    heads,
    hillslope,
    pond,
    pumptest,
    records,
    runoff,
    soil,
    sorption,
)
from suimon.cli.command import group
from suimon.core.errors import InputError, SuimonError

app = group("Hydrology from a soil sample to a decision. To see it work: suimon example fulda")
app.command()(example.example)
app.add_typer(records.app, name="records")
app.add_typer(runoff.app, name="runoff")
app.add_typer(baseflow.app, name="baseflow")
app.add_typer(soil.app, name="soil")
app.add_typer(column.app, name="column")
app.add_typer(hillslope.app, name="hillslope")
app.add_typer(aquifer.app, name="aquifer")
app.add_typer(pumptest.app, name="pumptest")
app.add_typer(heads.app, name="heads")
app.add_typer(sorption.app, name="sorption")
app.add_typer(coast.app, name="coast")
app.add_typer(pond.app, name="pond")


def _version(asked: bool) -> None:
    if asked:
        print(f"suimon {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_version)] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0 when done, 2 for bad input and 1 for a failed computation."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small its threads only spin
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a file's names
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="suimon")
    except SuimonError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
