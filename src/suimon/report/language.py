"""Reports in another language. Results speak English, and a catalogue turns their sentences and labels.

A key of the catalogue is one sentence or one label, with slots for what varies. Its value takes them in order, or by
number. What no key fits stays in English, so that no warning is lost. The key that says most is tried first, but
for those of `wrappers.toml`, which enclose other labels. A language is a folder, with one file a subject.
"""

import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from importlib.resources import files

from suimon.core.errors import InputError, unknown
from suimon.core.view import Chart, Table, Trace, View

LANGUAGES = ("en", "ja")
Words = Callable[[str], str]

_SLOTS = {
    "{}": "(.+?)",  # a phrase, which is translated in its turn
    "{?}": "(.*?)",  # the same, or nothing
    "{w}": r"(\w+)",  # one word, which is translated
    "{#}": r"([-+]?\d[\d.,:e+%-]*)",  # a number or a date
    "{=}": "(.+?)",  # a name, which is kept, as is any slot in single quotes
    "{k}": r"(\S+)",  # a name of one word
}
_NAMES = {
    "parameter",
    "name",
    "job",
    "key",
    "header",
    "scenario",
    "place",
    "well",
    "model",
    "unit",
    "variable",
}
"""Columns that hold the user's names, or those that commands take."""


def subjects(language: str) -> dict[str, dict[str, str]]:
    """The entries of a language, by subject."""
    paths = sorted((files("suimon.report") / language).iterdir(), key=lambda path: path.name)
    return {
        path.name.removesuffix(".toml"): tomllib.loads(path.read_text("utf-8")) for path in paths
    }


class _Catalogue:
    def __init__(self, language: str) -> None:
        tables = subjects(language)
        entries = {key: value for table in tables.values() for key, value in table.items()}
        self.plain: dict[str, str] = {
            key.lower(): value for key, value in entries.items() if "{" not in key
        }
        self.patterns: dict[bool, list[tuple[re.Pattern[str], list[bool], str]]] = {
            True: [],
            False: [],
        }
        for key in sorted(
            entries,
            key=lambda key: (key not in tables["wrappers"], -len(re.sub(r"\{.?\}", "", key))),
        ):
            if len(parts := re.split(r"(\{.?\})", key)) > 1:
                pattern = re.compile(
                    "".join(_SLOTS.get(part) or re.escape(part) for part in parts), re.DOTALL
                )
                slots = zip(parts[::2], parts[1::2], strict=False)
                kept = [slot in ("{=}", "{k}") or before.endswith("'") for before, slot in slots]
                self.patterns[_is_sentence(key)].append((pattern, kept, entries[key]))
        self.phrase = lru_cache(10_000)(self._phrase)

    def _fitted(self, text: str) -> str | None:
        for pattern, kept, value in self.patterns[_is_sentence(text)]:
            if found := pattern.fullmatch(text):
                slots = zip(found.groups(), kept, strict=True)
                return value.format(
                    *(each if keep else self.phrase(each.strip()) for each, keep in slots)
                )
        return None

    def _phrase(self, text: str) -> str:
        if found := self.plain.get(text.lower()):
            return found
        if "; " in text:
            return "、".join(map(self.phrase, text.split("; ")))
        if len(text) > 2000:
            return text
        if fitted := self._fitted(text):
            return fitted
        if labelled := re.fullmatch(r"(.+?) \((.+)\)", text):
            unit = labelled[2]
            return f"{self.phrase(labelled[1])} ({unit if unit == 'min' else self.phrase(unit)})"
        return ", ".join(map(self.phrase, text.split(", "))) if ", " in text else text

    def __call__(self, text: str) -> str:
        if not _is_sentence(text := text.strip()):
            return self.phrase(text)
        parts = re.split(r"(?<=[.?]) ", text)
        found = [
            self.plain.get(each.lower()) or (len(each) < 2000 and self._fitted(each))
            for each in parts
        ]
        return "".join(each or f"{part} " for each, part in zip(found, parts, strict=True)).strip()


def _is_sentence(text: str) -> bool:
    return text.endswith((".", "?"))


@cache
def words_of(language: str) -> Words:
    if language not in LANGUAGES:
        raise InputError(unknown("language", language, LANGUAGES))
    return str if language == "en" else _Catalogue(language)


def translated(view: View, say: Words) -> View:
    def traces(given: tuple[Trace, ...]) -> tuple[Trace, ...]:
        return tuple(replace(each, name=say(each.name), x=labels(each.x)) for each in given)

    def labels(x: object) -> object:
        return (
            [say(each) for each in x]
            if isinstance(x, list | tuple) and x and isinstance(x[0], str)
            else x
        )

    view = replace(view, title=say(view.title), caption=say(view.caption))
    if isinstance(view, Table):
        frame = view.frame.copy()
        for at, (name, numeric) in enumerate(view.columns):
            if not numeric and name not in _NAMES:
                frame.isetitem(
                    at, [say(each) if isinstance(each, str) else each for each in frame.iloc[:, at]]
                )
        return replace(view, frame=frame.set_axis([say(name) for name, _ in view.columns], axis=1))
    if isinstance(view, Chart):
        panels = tuple(
            replace(each, y_label=say(each.y_label), traces=traces(each.traces))
            for each in view.panels
        )
        spans = tuple(replace(each, name=say(each.name)) for each in view.spans)
        return replace(view, x_label=say(view.x_label), panels=panels, spans=spans)
    x, y, field = map(say, view.labels)
    drawn = {"overlays": traces(view.overlays), "moving": tuple(map(traces, view.moving))}
    return replace(view, labels=(x, y, field), names=tuple(map(say, view.names)), **drawn)  # type: ignore[arg-type]
