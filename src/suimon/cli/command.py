"""How a function becomes a command: its shared options, and the way its result is given out."""

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from suimon.cli.options import output_options
from suimon.core.errors import IncompleteError
from suimon.core.messages import speaking

if TYPE_CHECKING:
    from suimon.core.result import Result

Job = Callable[..., "Result"]
Options = Callable[..., dict[str, Any]]
"""A function whose parameters are flags, and which returns them as a job's arguments."""

QUIET = ContextVar("quiet", default=False)
"""While it is set, a command returns its result, and neither prints nor saves it."""

_USUAL_OUT = Path("results")
_NOT_FLAGS = ("options", "progress", "out", "lang")


def group(summary: str) -> typer.Typer:
    """A group of commands, such as `suimon runoff`."""
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # rich's help takes as long to import as pandas
        pretty_exceptions_enable=False,
    )


def speaking_language(language: str) -> AbstractContextManager[None]:
    """Meanwhile, speak that language. English loads no catalogue."""
    if language == "en":
        return nullcontext()
    from suimon.report.language import in_language

    return in_language(language)


def command(app: typer.Typer, *shared: Options) -> Callable[[Job], None]:
    """Register a function that returns a result as a command.

    The options of each `shared` function join its own, and what they return arrives in its
    `**options`. A parameter named `progress` receives the terminal's progress display. A function
    that writes files as it goes has parameters named `out` and `lang`.
    """

    def register(job: Job) -> None:
        @functools.wraps(job)
        def run(**given: Any) -> "Result | None":
            output = _take(output_options, given)
            with speaking(caller="flag"), speaking_language(output["lang"]):
                for options in shared:
                    given.update(_take(options, given))
                if QUIET.get():
                    if "out" in inspect.signature(job).parameters:
                        given.update(out=output["out"] or _USUAL_OUT, lang=output["lang"])
                    return job(**given)
                _run_and_give(job, given, **output)
            return None

        flags = [each for each in _parameters(job) if each.name not in _NOT_FLAGS]
        for options in (*shared, output_options):
            flags += _parameters(options)
        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        app.command()(run)

    return register


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _take(options: Options, given: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags of `options` from those given, and return them as arguments."""
    return options(**{flag.name: given.pop(flag.name) for flag in _parameters(options)})


def _run_and_give(
    job: Job, arguments: dict[str, Any], out: Path | None, json: bool, lang: str
) -> None:
    from suimon.cli import terminal
    from suimon.core.files import check_folder

    takes = inspect.signature(job).parameters
    if "out" in takes:
        out = out or _USUAL_OUT
        arguments |= {"out": out, "lang": lang}
    if out:
        check_folder(out)
    try:
        with terminal.progress_display() as progress:
            if "progress" in takes:
                arguments["progress"] = progress
            result = job(**arguments)
    except IncompleteError as error:
        terminal.keep_incomplete(error.result, out, lang)
        raise
    terminal.give(result, out, json, lang)
