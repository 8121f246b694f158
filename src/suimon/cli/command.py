"""What all commands share: their common options, each declared once, and the way a result is given out."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from suimon.core.errors import IncompleteError, InputError

if TYPE_CHECKING:
    from suimon.core.result import Result

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="The record: one or more files, joined on time."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def _language(name: str) -> str:
    if name != "en":
        from suimon.report.language import words_of

        words_of(name)
    return name


Lang = Annotated[
    str, Option(metavar="en|ja", help="The language of the report.", callback=_language)
]
Seed = Annotated[int, Option(min=0, help="Makes the random search repeatable.")]
Area = Annotated[str | None, Option(help='The catchment\'s area, as in "120 km2".')]
Case = Annotated[
    Path,
    typer.Argument(metavar="CASE", help="A TOML file. suimon example lists some to start from."),
]
Texts = list[str] | None
QUIET = ContextVar("quiet", default=False)
"""While it is set, a command returns its result, and neither prints nor saves it."""


def group(summary: str) -> typer.Typer:
    # Plain help: rich's takes as long to import as pandas.
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def pairs(texts: Texts, flag: str) -> dict[str, str]:
    """Repeated NAME=VALUE options as a mapping."""
    found = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in found:
            raise InputError(
                f"{flag} {text} is not understood. Write {flag} NAME=VALUE, once for each name."
            )
        found[name] = value
    return found


def table_options(
    column: Annotated[
        Texts, Option(metavar="VARIABLE=HEADER", help="Name a column that is not recognised.")
    ] = None,
    unit: Annotated[
        Texts, Option(metavar="VARIABLE=UNIT", help="Give a unit that the header lacks.")
    ] = None,
    missing: Annotated[
        Texts, Option(metavar="MARK", help="A further mark of a missing value.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="comma|point", help="The decimal mark, if unclear.")
    ] = None,
    sheet: Annotated[
        str | None, Option(help="The sheet of a workbook, if several hold tables.")
    ] = None,
) -> dict[str, Any]:
    named = {"columns": pairs(column, "--column"), "units": pairs(unit, "--unit")}
    return named | {"missing": missing, "decimal": decimal, "sheet": sheet}


def date_options(
    date_format: Annotated[
        str | None, Option(help="How dates are written, as in %d/%m/%Y.")
    ] = None,
    stamp: Annotated[
        str | None, Option(metavar="start|end", help="Which end of its step a time marks.")
    ] = None,
    absent: Annotated[
        str | None, Option(metavar="gap|dry", help="Dry, if only wet steps are listed.")
    ] = None,
) -> dict[str, Any]:
    return {"date_format": date_format, "stamp": stamp, "absent": absent}


def parameter_options(
    fix: Annotated[
        Texts, Option(metavar="NAME=VALUE", help="Hold a parameter, with its unit if it has one.")
    ] = None,
    bound: Annotated[
        Texts, Option(metavar="NAME=LOW..HIGH", help="Bound a parameter, or free it.")
    ] = None,
) -> dict[str, Any]:
    bounds = {}
    for name, text in pairs(bound, "--bound").items():
        low, dots, high = text.partition("..")
        if not dots:
            raise InputError(f'--bound {name}={text} needs two ends, as in --bound "lag=0 d..1 d".')
        bounds[name] = (low, high)
    return {"fixed": pairs(fix, "--fix"), "bounds": bounds}


record_options = (table_options, date_options)


def weather_options(
    area: Area = None,
    latitude: Annotated[
        float | None, Option(help="Degrees north, for evaporation from temperature.")
    ] = None,
    evaporation: Annotated[
        str | None,
        Option(metavar="hamon|oudin|none", help="Left out: the pet column, or else Hamon."),
    ] = None,
    gaps: Annotated[
        str | None, Option(metavar="zero", help="Fill rain with zero, other weather linearly.")
    ] = None,
) -> dict[str, Any]:
    return {"area": area, "latitude": latitude, "evaporation": evaporation, "gaps": gaps}


def case_options(
    overrides: Annotated[
        Texts,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a value of the case, as in layer.0.anisotropy=1.",
        ),
    ] = None,
) -> dict[str, Any]:
    return {"overrides": tuple(overrides or ())}


def _output_options(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the report, JSON and series here.")
    ] = None,
    json: Json = False,
    lang: Lang = "en",
) -> dict[str, Any]:
    return {"out": out, "json": json, "lang": lang}


def command(
    app: typer.Typer, *shared: Callable[..., dict[str, Any]]
) -> Callable[[Callable[..., "Result"]], None]:
    """Register a function that returns a result as a command.

    The options of each `shared` function join its own, and what they return arrives in its `**options`.
    A parameter named `progress` receives the terminal's progress display. One that writes files as it goes has
    parameters named `out` and `lang`.
    """

    def register(function: Callable[..., "Result"]) -> None:
        own = inspect.signature(function).parameters

        @functools.wraps(function)
        def run(**given: Any) -> "Result | None":
            from suimon.cli import terminal
            from suimon.core.files import check_folder

            def take(options: Callable[..., dict[str, Any]]) -> dict[str, Any]:
                return options(
                    **{name: given.pop(name) for name in inspect.signature(options).parameters}
                )

            output = take(_output_options)
            for options in shared:
                given |= take(options)
            if QUIET.get():
                return function(**given)
            if "out" in own:
                output["out"] = output["out"] or Path("results")
                given |= {"out": output["out"], "lang": output["lang"]}
            if output["out"]:
                check_folder(output["out"])
            try:
                with terminal.progress_display() as progress:
                    result = function(
                        **given, **({"progress": progress} if "progress" in own else {})
                    )
            except IncompleteError as error:
                terminal.keep_incomplete(error.result, output["out"], output["lang"])
                raise
            terminal.give(result, output["out"], output["json"], output["lang"])
            return None

        listed = [p for p in own.values() if p.name not in ("options", "progress", "out", "lang")]
        listed += [
            p
            for each in (*shared, _output_options)
            for p in inspect.signature(each).parameters.values()
        ]
        run.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in listed}
        app.command()(run)

    return register
