"""Notes, errors and labels as data: a template with values, worded for its caller and language.

A `Message` is a string. Its text is English, and names options as a Python caller writes them.
`say` words it again in another `Voice`. A plain string is the user's own text, which no voice
changes, so a finished sentence never has to be parsed.
"""

import copy
import json
import re
import shlex
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

Caller = Literal["argument", "flag", "key"]
"""How options are given: as arguments in Python, flags of a command, or keys of a case file."""


@dataclass(frozen=True)
class Voice:
    """Who is spoken to, and in which language. `catalogue` has the translation of each template."""

    caller: Caller = "argument"
    language: str = "en"
    catalogue: Mapping[str, str] = field(default_factory=dict, repr=False)

    def in_english(self) -> "Voice":
        return Voice(self.caller)


PYTHON = Voice()
_VOICE = ContextVar("voice", default=PYTHON)
_FORMATTER = string.Formatter()


class Message(str):
    """A sentence or a label, with named slots as in `str.format`.

    The template must be a literal, since it is the key of its translations. A value that is a
    Message is worded in its turn, and any other is kept. Joining messages with `+` or in an
    f-string gives plain English: use a slot, `sentences` or `listing`.

    >>> note = Message("Give the area with {area}.", area=Option("area", "12 km2"))
    >>> note
    'Give the area with area="12 km2".'
    >>> say(note, Voice("flag"))
    'Give the area with --area "12 km2".'
    """

    template: str
    values: Mapping[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        values = {name: _message_of(value) for name, value in values.items()}
        return cls._build(template, values)

    @classmethod
    def _build(cls, template: str, values: Mapping[str, Any]) -> Self:
        message = str.__new__(cls, cls._word(template, values, PYTHON))
        message.template = template
        message.values = values
        return message

    @classmethod
    def _word(cls, template: str, values: Mapping[str, Any], voice: Voice) -> str:
        translation = voice.catalogue.get(template, template)
        if not values:
            return translation
        # A translation names its slots only. Their formats are those of the template.
        slots = {}
        for _, name, form, conversion in _FORMATTER.parse(template):
            if name is not None:
                value = _FORMATTER.convert_field(_worded(values[name], voice), conversion)
                slots[name] = format(value, form or "")
        return "".join(
            text if name is None else text + slots[name]
            for text, name, _, _ in _FORMATTER.parse(translation)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self._build, (self.template, self.values)

    def __deepcopy__(self, memo: Any) -> Self:
        return copy.copy(self)


class Term(Message):
    """One of suimon's own words that is chosen as the program runs, such as the name of a flux.

    Its translation stands under [terms] in a catalogue. A user's name is never a Term.
    """


class _Glossed(Message):
    @classmethod
    def _word(cls, template: str, values: Mapping[str, Any], voice: Voice) -> str:
        if voice.language == "en":
            return str(values["key"])
        return super()._word(template, values, voice)


def glossed(key: str, meaning: str) -> str:
    """A key, which reads as English. Other languages get its `meaning` with it."""
    if not meaning:
        return key
    both = Message("{meaning} ({key})", meaning=meaning, key=key)
    return _Glossed._build(both.template, both.values)


_FLAGS = {
    "bounds": "--bound",
    "columns": "--column",
    "donors": "--donor",
    "fixed": "--fix",
    "gauges": "--gauge",
    "models": "--model",
    "overrides": "--set",
    "spots": "--spot",
    "units": "--unit",
}
_READING_KEYS = frozenset(
    [
        "absent",
        "area",
        "calendar",
        "columns",
        "cumulative",
        "date_format",
        "decimal",
        "evaporation",
        "gaps",
        "gauges",
        "latitude",
        "missing",
        "negative",
        "sheet",
        "skip",
        "stamp",
        "station",
        "step",
        "suspect",
        "units",
        "zone",
    ]
)


class Option(Message):
    """An option, named by its Python argument, and perhaps with a value to give it.

    `flag` is needed only where the flag is not the argument's name with hyphens.

    >>> column = Option("columns", {"discharge": "Q"})
    >>> for caller in ("argument", "flag", "key"):
    ...     print(say(column, Voice(caller)))
    columns={"discharge": "Q"}
    --column discharge=Q
    columns = { discharge = "Q" }
    """

    def __new__(cls, name: str, value: Any = None, *, flag: str = "") -> Self:
        return cls._build(name, {"value": value, "flag": flag, "caller": None})

    @classmethod
    def _word(cls, template: str, values: Mapping[str, Any], voice: Voice) -> str:
        value = values["value"]
        caller = values["caller"] or voice.caller
        if caller == "flag":
            flag = values["flag"] or _FLAGS.get(template, "--" + template.replace("_", "-"))
            return _as_flag(flag, value)
        if value is None:
            return template
        if caller == "key":
            return f"{template} = {_as_toml(value)}"
        return f"{template}={_as_python(value)}"


_FUNCTIONS = {
    "column run": "hillslope.run_column",
    "heads fit": "wells.fit_heads",
    "heads simulate": "wells.simulate_heads",
    "pumptest fit": "wells.fit_pumptest",
    "records balance": "weather.water_balance",
    "runoff effective-rain": "hillslope.effective_rain",
}


class Command(Message):
    """Another job, named by its command. A Python caller is told its function.

    >>> Command("pond route"), say(Command("pond route"), Voice("flag"))
    ('pond.route()', 'pond route')
    """

    @classmethod
    def _word(cls, template: str, values: Mapping[str, Any], voice: Voice) -> str:
        if (values.get("caller") or voice.caller) == "flag":
            return template
        function = _FUNCTIONS.get(template, template.replace(" ", ".").replace("-", "_"))
        return f"{function}()"


def _as_flag(flag: str, value: Any) -> str:
    if value is None or value is True:
        return flag
    if isinstance(value, list):
        return " ".join(_as_flag(flag, each) for each in value)
    if isinstance(value, Mapping):
        return _as_flag(flag, [f"{key}={_as_word(each)}" for key, each in value.items()])
    return f"{flag} {_quoted(_as_word(value))}"


def _quoted(word: str) -> str:
    """A word as a shell must be given it. Double quotes come first, since Windows has no others."""
    if re.search(r'["$`!]|\\(?:\\|$)', word):
        return shlex.quote(word)
    if not word or re.search(r"[\s()<>|&;*?'#~\[\]{}\\]", word):
        return f'"{word}"'
    return word


def _as_word(value: Any) -> str:
    """A pair, such as a parameter's bounds, is one word on the command line."""
    return "..".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _as_python(value: Any) -> str:
    if isinstance(value, bool):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str)


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{key} = {_as_toml(each)}" for key, each in value.items())
        return f"{{ {pairs} }}"
    return json.dumps(value, ensure_ascii=False, default=str)


class _Joined(Message):
    """Parts with a separator between them. The template is the separator."""

    @classmethod
    def _word(cls, template: str, values: Mapping[str, Any], voice: Voice) -> str:
        words = [str(_worded(part, voice)) for part in values["parts"]]
        separator = voice.catalogue.get(template, template)
        if len(words) < 2 or not values["last"]:
            return separator.join(words)
        last: str = voice.catalogue.get(values["last"], values["last"])
        return separator.join(words[:-1]) + last + words[-1]


def listing(
    items: Iterable[Any],
    separator: Literal[", ", "; ", "\n"] = ", ",
    last: Literal["", " and ", " or "] = "",
) -> Message:
    """Names, numbers or messages in a row. With no items it is empty, and so false.

    >>> listing(["north", "east", "west"], last=" and ")
    'north, east and west'
    """
    parts = tuple(_message_of(item) for item in items)
    return _Joined._build(separator, {"parts": parts, "last": last})


def sentences(*parts: str) -> Message:
    """Whole sentences, one after another. Empty ones are left out."""
    return _Joined._build(" ", {"parts": tuple(filter(None, parts)), "last": ""})


class _Warning(_Joined):
    """Sentences that stand apart from the routine notes."""


def warning(*parts: str) -> Message:
    """A note that stands out, since the result may be wrong unless the user checks something.

    >>> is_warning(warning(Message("The rain may be in inches.")))
    True
    """
    return _Warning._build(" ", {"parts": tuple(filter(None, parts)), "last": ""})


def is_warning(note: object) -> bool:
    """Whether a note is a warning, or passes one on."""
    if isinstance(note, _Warning):
        return True
    if isinstance(note, _Joined):
        return any(map(is_warning, note.values["parts"]))
    return isinstance(note, Message) and any(map(is_warning, note.values.values()))


def as_keys(text: str) -> str:
    """The same message for a record that a case file names, where keys say how it is read."""
    worded: str = _for_caller(text, "key", only=_READING_KEYS)
    return worded


def as_flags(text: str) -> str:
    """The same message about a command line, which names flags whoever is spoken to."""
    worded: str = _for_caller(text, "flag")
    return worded


def _for_caller(text: Any, caller: Caller, only: frozenset[str] | None = None) -> Any:
    """A message whose options, or `only` some of them, are worded for that caller from now on."""
    if not isinstance(text, Message):
        return text
    values = dict(text.values)
    if isinstance(text, Option):
        if values["caller"] is None and (only is None or text.template in only):
            values["caller"] = caller
    elif isinstance(text, Command):
        if only is None:
            values["caller"] = caller
    elif isinstance(text, _Joined):
        values["parts"] = tuple(_for_caller(part, caller, only) for part in values["parts"])
    else:
        values = {name: _for_caller(value, caller, only) for name, value in values.items()}
    return text._build(text.template, values)


def with_option_values(text: Any, change: Callable[[str, Any], Any]) -> Any:
    """A message in which each option that has a value has `change(name, value)` in its place."""
    if type(text) is tuple:
        return tuple(with_option_values(part, change) for part in text)
    if not isinstance(text, Message):
        return text
    values = dict(text.values)
    if not isinstance(text, Option):
        values = {name: with_option_values(value, change) for name, value in values.items()}
    elif values["value"] is not None:
        values["value"] = change(text.template, values["value"])
    return text._build(text.template, values)


def _message_of(value: Any) -> Any:
    """An error stands for its message."""
    if isinstance(value, BaseException):
        return getattr(value, "message", None) or str(value)
    return value


def _worded(value: Any, voice: Voice) -> Any:
    if isinstance(value, Message):
        return value._word(value.template, value.values, voice)
    return value


def current_voice() -> Voice:
    return _VOICE.get()


def say(text: str, voice: Voice | None = None) -> str:
    """The text in that voice, or else in the current one. A plain string is returned as it is."""
    return str(_worded(text, voice or current_voice()))


@contextmanager
def speaking(**changes: Any) -> Iterator[None]:
    """Change fields of the current voice meanwhile, as in `speaking(caller="flag")`."""
    token = _VOICE.set(replace(current_voice(), **changes))
    try:
        yield
    finally:
        _VOICE.reset(token)
