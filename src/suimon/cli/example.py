"""`suimon example`.

Each example is a folder of data, with an example.toml that gives its summary and command. A chain
also has a table `before`: the earlier commands, by the folder that each writes.
"""

import io
import json
import shlex
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from suimon import examples
from suimon.cli.command import speaking_language
from suimon.cli.console import tell
from suimon.cli.options import Json, Lang
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message


def example(
    name: Annotated[str | None, typer.Argument(help="Left out: list the examples.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Left out: a folder of the example's name.")
    ] = None,
    as_json: Json = False,
    lang: Lang = "en",
) -> None:
    """List the examples, or copy one out and run it."""
    if name is None:
        _list_examples(as_json)
        return
    if name not in examples.names():
        raise InputError(unknown("example", name, examples.names()))
    described = _description(name)
    out = out or Path(name)
    flags = ["--json"] if as_json else []
    if lang != "en":
        flags += ["--lang", lang]
    with speaking_language(lang):
        _copy(name, described.get("borrows", []), out)
        for folder, line in described.get("before", {}).items():
            # Only the last command's JSON is printed.
            with redirect_stdout(io.StringIO() if as_json else sys.stdout):
                _run(line, out, ["--out", str(out / folder), *flags])
        _run(described["command"], out, ["--out", str(out), *flags])


def _description(name: str) -> dict[str, Any]:
    return tomllib.loads(examples.path(f"{name}/example.toml").read_text("utf-8"))


def _list_examples(as_json: bool) -> None:
    listed = [{"name": name} | _description(name) for name in examples.names()]
    if as_json:
        print(json.dumps({"examples": listed, "notes": []}))
        return
    for described in listed:
        print(f"{described['name']:22}{described['summary']}")


def _copy(name: str, borrowed: list[str], out: Path) -> None:
    """Copy the example's own files, and those that it borrows from others."""
    from suimon.core.files import write_files

    paths = [*examples.path(name).iterdir(), *map(examples.path, borrowed)]
    files = {path.name: path.read_bytes() for path in paths if path.name != "example.toml"}
    for file, content in files.items():
        copy = out / file
        if copy.is_file() and copy.read_bytes() != content:
            raise InputError(
                "{path} differs from the example's own copy. Move it, or choose another --out.",
                path=copy,
            )
    write_files(out, files)


def _run(line: str, folder: Path, flags: list[str]) -> None:
    """Run a command whose files are in that folder."""
    from suimon.cli import app

    words = []
    for word in shlex.split(line):
        path = folder / word
        words.append(str(path) if path.is_file() else word)
    words += flags
    tell(Message("Running: suimon {words}", words=shlex.join(words)))
    status = app(words, prog_name="suimon", standalone_mode=False)
    if status:  # after Ctrl-C
        raise typer.Exit(status)
