"""The `suimon` command. Its modules import the library only inside a command, so that help is quick."""

import functools
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from suimon import __version__
from suimon.cli import (
    aquifer,
    baseflow,
    batch,
    coast,
    column,
    console,
    example,
    heads,
    hillslope,
    memory,
    pond,
    pumptest,
    records,
    runoff,
    soil,
    sorption,
)
from suimon.cli.command import QUIET, case_options, command, group
from suimon.core.errors import InputError, explained
from suimon.core.messages import Voice, say, speaking

if TYPE_CHECKING:
    from suimon.core.result import Result

app = group("Hydrology from a soil sample to a decision. To see it work: suimon example fulda")
app.command()(example.example)
command(app, case_options)(batch.batch)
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
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version)
    ] = False,
) -> None:
    pass


_parser = functools.cache(typer.main.get_command)


def evaluate(words: Sequence[str]) -> "Result":
    """The result of a command, given as its words after `suimon`."""
    token = QUIET.set(True)
    try:
        result: Result = _parser(app).main(list(words), "suimon", standalone_mode=False)
    except Exception as error:
        if hasattr(error, "format_message"):  # the parser's errors, whose classes are not public
            raise InputError(error.format_message()) from None
        raise
    finally:
        QUIET.reset(token)
    return result


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0 when done, 2 for bad input and 1 for a failed computation."""
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # on matrices this small its threads only spin
    console.prepare()
    try:
        with memory.room_check(), speaking(caller="flag"):
            app(arguments, prog_name="suimon")
        return
    except Exception as error:
        if (message := explained(error)) is None:
            raise
        status = 2 if isinstance(error, InputError) else 1
    console.tell(
        f"Error: {say(message, Voice('flag'))}"
    )  # only now is the failed job's memory free
    sys.exit(status)
