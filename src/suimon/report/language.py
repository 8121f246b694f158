"""The languages of reports and of the command line.

A language is a folder of TOML files, one a subject. Each key is the template of a message, and its
value is the translation, with the same named slots. Words that are chosen as the program runs stand
under [terms]. What has no translation stays in English, so that no warning is lost.
"""

import tomllib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Voice, current_voice, speaking
from suimon.core.messages import say as say_in
from suimon.core.view import Chart, Table, Trace, View

LANGUAGES = ("en", "ja")
Words = Callable[[str], str]


def subjects(language: str) -> dict[str, dict[str, Any]]:
    """The entries of a language, by subject."""
    paths = sorted((files("suimon.report") / language).iterdir(), key=lambda path: path.name)
    return {
        path.name.removesuffix(".toml"): tomllib.loads(path.read_text("utf-8")) for path in paths
    }


@cache
def catalogue(language: str) -> dict[str, str]:
    """The translation of each template and term."""
    if language not in LANGUAGES:
        raise InputError(unknown("language", language, LANGUAGES))
    entries: dict[str, str] = {}
    if language != "en":
        for subject in subjects(language).values():
            entries |= subject.pop("terms", {})
            entries |= subject
    return entries


def in_language(language: str) -> AbstractContextManager[None]:
    """Meanwhile, word messages in that language."""
    return speaking(language=language, catalogue=catalogue(language))


def words_of(language: str) -> Words:
    """A function that words a message in that language, for the present caller."""
    voice = Voice(current_voice().caller, language, catalogue(language))
    return lambda text: say_in(text, voice)


def translated(view: View, say: Words) -> View:
    """A table, a chart or a map with all its messages worded by `say`."""
    view = replace(view, title=say(view.title), caption=say(view.caption))
    if isinstance(view, Table):
        headings = [say(name) if isinstance(name, str) else name for name in view.frame.columns]
        frame = view.frame.set_axis(headings, axis=1)
        for number, (_, is_numeric) in enumerate(view.columns):
            if not is_numeric:
                frame.isetitem(number, _labels(list(frame.iloc[:, number]), say))
        return replace(view, frame=frame)
    if isinstance(view, Chart):
        panels = [
            replace(panel, y_label=say(panel.y_label), traces=_traces(panel.traces, say))
            for panel in view.panels
        ]
        spans = [replace(span, name=say(span.name)) for span in view.spans]
        return replace(view, x_label=say(view.x_label), panels=tuple(panels), spans=tuple(spans))
    x_label, y_label, field_label = map(say, view.labels)
    return replace(
        view,
        labels=(x_label, y_label, field_label),
        names=tuple(map(say, view.names)),
        overlays=_traces(view.overlays, say),
        moving=tuple(_traces(frame, say) for frame in view.moving),
    )


def _traces(traces: tuple[Trace, ...], say: Words) -> tuple[Trace, ...]:
    return tuple(
        replace(
            trace,
            name=say(trace.name),
            x=_labels(trace.x, say),
            texts=tuple(map(say, trace.texts)),
        )
        for trace in traces
    )


def _labels(values: Any, say: Words) -> Any:
    if not isinstance(values, list | tuple):
        return values
    return [say(each) if isinstance(each, str) else each for each in values]
