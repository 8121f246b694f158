"""Run the worked examples of the manual again, and renew their cases, output and figures.

    python docs/refresh.py [PAGE.md ...]

The code block after ``<!-- file: EXAMPLE/FILE -->`` gets that file. The block after
``<!-- example: EXAMPLE, chart: TITLE -->`` gets the example's command with what it prints, and the
chart is drawn as figures/EXAMPLE.png.
"""

import contextlib
import io
import os
import re
import shlex
import sys
import tempfile
import tomllib
from pathlib import Path

from suimon import cli, examples, report
from suimon.cli import terminal
from suimon.core.messages import speaking

DOCS = Path(__file__).resolve().parent
BLOCK = r"\n(?P<fence>```\w+\n)(?s:.*?)```"
FILE = re.compile(r"(?P<marker><!-- file: (?P<name>\S+) -->)" + BLOCK)
EXAMPLE = re.compile(
    r"(?P<marker><!-- example: (?P<name>[\w-]+)(?:, chart: (?P<chart>.+?))? -->)" + BLOCK
)


def filled(found, text):
    return f"{found['marker']}\n{found['fence']}{text.strip()}\n```"


def with_file(found):
    return filled(found, examples.path(found["name"]).read_text("utf-8"))


def result_of(name):
    """The example's command and its result, in the current folder."""
    example = tomllib.loads(examples.path(f"{name}/example.toml").read_text("utf-8"))
    borrowed = [examples.path(path) for path in example.get("borrows", [])]
    for path in [*examples.path(name).iterdir(), *borrowed]:
        Path(path.name).write_bytes(path.read_bytes())
    for folder, command in example.get("before", {}).items():
        report.save(cli.evaluate(shlex.split(command)), folder)
    return example["command"], cli.evaluate(shlex.split(example["command"]))


def with_output(found):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command, result = result_of(found["name"])
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        terminal.give(result, None, False, "en")
    if found["chart"]:
        (DOCS / "figures").mkdir(exist_ok=True)
        result.plot(found["chart"]).savefig(DOCS / "figures" / f"{found['name']}.png", dpi=90)
    lines = [f"$ suimon {command}", *printed.getvalue().splitlines()]
    return filled(found, "\n".join(line.rstrip() for line in lines))


def main():
    os.environ.setdefault("MPLBACKEND", "agg")
    for page in map(Path, sys.argv[1:] or sorted(DOCS.glob("*.md"))):
        text = FILE.sub(with_file, page.read_text("utf-8"))
        with speaking(caller="flag"):
            page.write_text(EXAMPLE.sub(with_output, text), "utf-8")


if __name__ == "__main__":
    main()
