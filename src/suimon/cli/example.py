"""`suimon example`. Each example is a folder of data with an example.toml that gives its summary and command.

A chain also has a table `before`: the earlier commands, by the folder that each writes.
"""

import io
import json
import shlex
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from suimon.cli.command import Json, Lang
from suimon.cli.console import tell
from suimon.core.errors import InputError, unknown

_FOLDER = Path(__file__).parent.parent / "examples"


def example(
    name: Annotated[str | None, typer.Argument(help="Left out: list the examples.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Left out: a folder of the example's name.")
    ] = None,
    as_json: Json = False,
    lang: Lang = "en",
) -> None:
    """List the examples, or copy one out and run it."""
    from suimon.cli import app
    from suimon.core.files import write_files

    examples = {
        path.parent.name: tomllib.loads(path.read_text("utf-8"))
        for path in sorted(_FOLDER.glob("*/example.toml"))
    }
    if name is None:
        if as_json:
            print(
                json.dumps(
                    {
                        "examples": [{"name": key} | each for key, each in examples.items()],
                        "notes": [],
                    }
                )
            )
        else:
            print("\n".join(f"{key:22}{each['summary']}" for key, each in examples.items()))
        return
    if name not in examples:
        raise InputError(unknown("example", name, examples))
    out = out or Path(name)
    paths = [
        *(_FOLDER / name).iterdir(),
        *(_FOLDER / path for path in examples[name].get("borrows", [])),
    ]
    files = {path.name: path.read_bytes() for path in paths if path.name != "example.toml"}
    for file, content in files.items():
        if (out / file).is_file() and (out / file).read_bytes() != content:
            raise InputError(
                f"{out / file} differs from the example's own copy. Move it, or choose another --out."
            )
    write_files(out, files)
    for folder, line in [
        *examples[name].get("before", {}).items(),
        ("", examples[name]["command"]),
    ]:
        words = [str(out / word) if (out / word).is_file() else word for word in shlex.split(line)]
        words += [
            "--out",
            str(out / folder),
            *["--json"] * as_json,
            *["--lang", lang] * (lang != "en"),
        ]
        tell(f"Running: suimon {shlex.join(words)}")
        with redirect_stdout(io.StringIO() if folder and as_json else sys.stdout):
            if status := app(words, prog_name="suimon", standalone_mode=False):  # after Ctrl-C
                raise typer.Exit(status)
