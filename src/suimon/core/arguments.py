"""The door of a public call: its arguments are checked against its own annotations."""

import functools
import inspect
import numbers
import os
import re
import reprlib
import types
import typing
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, Unpack, get_args, get_origin

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, listing
from suimon.core.units import Quantity, as_written

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_SEQUENCES = (Sequence, Collection, Iterable, list, tuple)
_MOST_CHECKED = 100
"""Entries of a list whose types are checked."""


def checked(call: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Refuse an unknown argument or a wrong type with an InputError that names what is accepted.

    Pint quantities and timedeltas reach the call as text. The keys of ``**options:
    Unpack[Options]`` count as arguments, and the Parameters of that class's docstring join the
    call's own, so that they are described once.
    """
    signature = inspect.signature(call)
    name = call.__qualname__

    @functools.wraps(call)
    def run(*arguments: Any, **keywords: Any) -> Outcome:
        accepted = _accepted(call)
        arguments = as_written(arguments)
        keywords = as_written(keywords)
        for key in keywords.keys() & accepted.keys() - signature.parameters.keys():
            keywords[key] = _as_plain_option(keywords[key], accepted[key])
        for key, value in _bound(name, signature, accepted, arguments, keywords).items():
            if key in accepted and not _fits(value, accepted[key]):
                raise _wrong_type(name, key, value, accepted[key])
        return call(*arguments, **keywords)

    run.__doc__ = _with_options(call.__doc__, _options_class(signature))
    return run


def _as_plain_option(value: Any, wanted: Any) -> Any:
    """A pandas Series as the dictionary or the list that an option takes."""
    if type(value).__name__ != "Series" or "Series" in str(wanted):
        return value
    plain_forms = (value.to_dict(), value.tolist())
    return next((plain for plain in plain_forms if _fits(plain, wanted)), value)


def _options_class(signature: inspect.Signature) -> Any:
    for parameter in signature.parameters.values():
        if get_origin(parameter.annotation) is Unpack:
            return get_args(parameter.annotation)[0]
    return None


def _with_options(docstring: str | None, options: Any) -> str | None:
    if docstring is None or options is None:
        return docstring
    described = _described_keys(options)
    if not described:
        return docstring
    section = f"Other Parameters\n----------------\n{described}"
    before, heading, after = inspect.cleandoc(docstring).partition("\n\nExamples\n")
    return f"{before}\n\n{section}{heading}{after}"


def _described_keys(options: Any) -> str:
    """The Parameters of a TypedDict's docstring, and of those that it names in `extends`."""
    own = inspect.cleandoc(options.__doc__ or "").partition("Parameters\n----------\n")[2]
    inherited = [_described_keys(base) for base in _EXTENDED.get(options, ())]
    return "\n".join(filter(None, [own, *inherited]))


_EXTENDED: dict[Any, tuple[Any, ...]] = {}


def extends(*bases: Any) -> Callable[[Outcome], Outcome]:
    """Name a TypedDict's bases, which Python 3.11 forgets, so that their keys are described."""

    def register(options: Outcome) -> Outcome:
        _EXTENDED[options] = bases
        return options

    return register


@functools.cache
def _accepted(call: Callable[..., Any]) -> dict[str, Any]:
    """The type of each argument, by name."""
    signature = inspect.signature(call)
    accepted = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            accepted[name] = _evaluated(parameter.annotation, call)
    options = _options_class(signature)
    if options:
        for name, annotation in options.__annotations__.items():
            accepted.setdefault(name, _evaluated(annotation, call))
    return accepted


def _evaluated(annotation: Any, call: Callable[..., Any]) -> Any:
    if annotation is inspect.Parameter.empty:
        return Any
    if isinstance(annotation, str):  # only the type checker knows the dtype of a Series
        annotation = re.sub(r"(?<=Series)\[\w+\]", "", annotation)
    holder = types.SimpleNamespace(__annotations__={"value": annotation})
    try:
        hints = typing.get_type_hints(holder, inspect.unwrap(call).__globals__, include_extras=True)
    except NameError:  # a class that is imported for the type checker alone
        return Any
    return hints["value"]


def _bound(
    name: str,
    signature: inspect.Signature,
    accepted: Mapping[str, Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
) -> dict[str, Any]:
    """The given arguments by name."""
    names = [key for key in accepted if key not in ("self", "cls")]
    is_open = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    if not is_open or _options_class(signature):
        for key in keywords:
            if key not in accepted:
                fault = unknown("argument", key, names)
                raise InputError("{place}: {fault}", place=f"{name}()", fault=fault)
    positional = [
        key for key, each in signature.parameters.items() if "POSITIONAL" in each.kind.name
    ]
    takes_any_number = any(
        each.kind is each.VAR_POSITIONAL for each in signature.parameters.values()
    )
    if len(arguments) > len(positional) and not takes_any_number:
        raise InputError(
            "{name}() takes at most {count} arguments by position. Give the others by name, "
            "as name=value. Its arguments are: {names}.",
            name=name,
            count=len({*positional} - {"self", "cls"}),
            names=listing(names),
        )
    try:
        bound = signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(
            "{name}(): {fault}. Its arguments are: {names}.",
            name=name,
            fault=error,
            names=listing(names),
        ) from None
    return {**bound.arguments, **keywords}


def _fits(value: Any, wanted: Any) -> bool:
    origin = get_origin(wanted) or wanted
    parts = get_args(wanted)
    if wanted == Quantity:  # a bare number is refused later, by a message that gives its unit
        return isinstance(value, str | numbers.Real)
    if origin is Annotated:
        return _fits(value, parts[0])
    if origin in (Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return any(isinstance(value, type(part)) for part in parts)
    if origin in (Mapping, dict):
        if not hasattr(value, "keys") or hasattr(value, "columns"):
            return False
        return not parts or all(_fits(value[key], parts[1]) for key in value.keys())  # noqa: SIM118
    if origin in _SEQUENCES:
        return _fits_entries(value, parts)
    return _is_a(value, origin)


def _fits_entries(value: Any, parts: tuple[Any, ...]) -> bool:
    if isinstance(value, str):  # one text for a list of texts, which each call takes its own way
        return len(parts) != 2 and (not parts or _fits(value, parts[0]))
    if not isinstance(value, Iterable) or isinstance(value, Mapping) or hasattr(value, "columns"):
        return False
    if not parts or not isinstance(value, list | tuple):
        return True
    if len(parts) > 1 and parts[-1] is not Ellipsis:
        return len(value) == len(parts) and all(map(_fits, value, parts))
    return all(_fits(each, parts[0]) for each in value[:_MOST_CHECKED])


def _is_a(value: Any, wanted: Any) -> bool:
    if wanted is Any or not inspect.isclass(wanted):
        return True
    if wanted is float:
        return isinstance(value, numbers.Real)
    if wanted is int:
        return isinstance(value, numbers.Integral)
    if wanted is bool:
        return isinstance(value, numbers.Integral) or type(value).__name__.startswith("bool")
    if typing.is_typeddict(wanted):
        return isinstance(value, Mapping)
    try:
        return isinstance(value, wanted)
    except TypeError:  # a protocol that cannot be checked
        return True


def public_name(kind: type) -> str:
    """A class as users know it. Several subjects have a State, so ours bear their subject."""
    package, _, inner = kind.__module__.partition(".")
    subject = inner.partition(".")[0]
    if package != "suimon" or subject == "core":
        return kind.__name__
    return f"{subject}.{kind.__name__}"


def _wrong_type(name: str, key: str, value: Any, wanted: Any) -> InputError:
    return InputError(
        "{name}(): {key} cannot be {given}. It takes {kinds}.",
        name=name,
        key=key,
        given=_shown(value),
        kinds=listing(dict.fromkeys(_kinds(wanted)), last=" or "),
    )


def _shown(value: Any) -> str:
    """A refused value: itself if it is simple, and else its kind."""
    if inspect.isclass(value):
        return Message("the class {name} itself", name=value.__name__)
    if isinstance(value, list | tuple) and any(hasattr(each, "shape") for each in value):
        kinds = dict.fromkeys(public_name(type(each)) for each in value)
        return Message("a list of {kinds}", kinds=listing(kinds, last=" and "))
    if isinstance(value, str | numbers.Number | list | tuple | dict | None):
        return reprlib.repr(value)
    return public_name(type(value))


def _kinds(wanted: Any) -> list[str]:
    """A type in words, with one entry for each alternative."""
    origin = get_origin(wanted) or wanted
    parts = get_args(wanted)
    if wanted == Quantity:
        return [Message("a quantity (text with a unit, or pint's)")]
    if origin is Annotated:
        return _kinds(parts[0])
    if origin in (Union, types.UnionType):
        return [kind for part in parts for kind in _kinds(part)]
    if origin is Literal:
        return [repr(part) for part in parts]
    if origin in (Mapping, dict):
        if not parts or parts[1] is Any:
            return [Message("a dictionary")]
        return [Message("a dictionary (each value: {kinds})", kinds=_either(parts[1]))]
    if origin in _SEQUENCES:
        if not parts or parts[0] is Any:
            return [Message("a list")]
        if len(parts) == 2 and parts[1] is not Ellipsis:
            return [Message("a pair (each: {kinds})", kinds=_either(parts[0]))]
        return [Message("a list (each: {kinds})", kinds=_either(parts[0]))]
    return [_plain_kind(origin)]


def _either(wanted: Any) -> Message:
    return listing(dict.fromkeys(_kinds(wanted)), last=" or ")


def _plain_kind(wanted: Any) -> str:
    words = {
        str: Message("text"),
        float: Message("a number"),
        int: Message("a whole number"),
        bool: "True, False",
        types.NoneType: "None",
        os.PathLike: Message("a path"),
        Callable: Message("a function"),
    }
    if wanted in words:
        return words[wanted]
    name = str(getattr(wanted, "__name__", wanted))
    if name == "CaseFile":
        return Message("this subject's Case")
    if getattr(wanted, "_is_protocol", False) and name.startswith("Has"):
        return Message("a fit that has a {thing}", thing=name.removeprefix("Has").lower())
    return public_name(wanted) if inspect.isclass(wanted) else name
