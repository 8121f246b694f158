"""Results on standard output; progress and notes on standard error."""

import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rich.progress
import rich.table
from rich.console import Console
from rich.markup import escape

from suimon.cli.compiling import compile_notice
from suimon.cli.console import tell
from suimon.core.folder import INCOMPLETE
from suimon.core.messages import Message, current_voice, is_warning, say
from suimon.core.progress import Progress
from suimon.core.result import Result
from suimon.core.spelling import readable
from suimon.core.view import Table


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar on a terminal, and one line a task anywhere else."""
    console = Console(stderr=True)
    bars = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
    tasks: dict[str, rich.progress.TaskID] = {}

    def show(task: str, share: float) -> None:
        task = say(task)
        if task not in tasks:
            tasks[task] = bars.add_task(escape(task), total=1)
            if console.is_terminal:
                bars.start()
            else:
                tell(Message("{task}...", task=task))
        bars.update(tasks[task], completed=share)

    try:
        with compile_notice():
            yield show
    finally:
        if bars.live.is_started:
            bars.stop()


def print_table(table: Table) -> None:
    shown = rich.table.Table(box=None, pad_edge=False)
    for name, numeric in table.columns:
        shown.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        shown.add_row(*row)
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, highlight=False, emoji=False, width=width).print("", shown)


def keep_incomplete(result: Result, out: Path | None, lang: str) -> None:
    """Save what a failed run had computed, without touching the results of an earlier one."""
    if not out:
        return
    from suimon.report import save

    folder = out / INCOMPLETE if (out / "result.json").exists() else out
    save(result, folder, lang)
    tell(Message("What was computed is in {folder}, marked as incomplete.", folder=folder))


def give(result: Result, out: Path | None, as_json: bool, lang: str) -> None:
    """Save the result if asked to, and print it."""
    if out:
        from suimon.report import save

        result = save(result, out, lang)
    if as_json:
        print(result.to_json(ensure_ascii=True))
    else:
        print(_paragraph(result.headline))
        for table in result.summary():
            print_table(table)
        print(flush=True)
    for note in result.notes:
        if not is_warning(note):
            tell(_paragraph(Message("Note: {note}", note=note), indent="      "))
    for note in result.warnings:  # they come last, where the eye is
        tell(_paragraph(Message("WARNING: {note}", note=note), indent="      "))
    if out:
        tell(Message("Report: {path}", path=out / "report.html"))


def _paragraph(message: str, indent: str = "") -> str:
    """Wrapped between words, so that no name or flag is broken. Japanese is left to the console."""
    text = readable(say(message))
    if current_voice().language != "en":
        return text
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
