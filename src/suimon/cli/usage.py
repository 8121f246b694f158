"""The parser's own errors, as messages that can be translated."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, current_voice


@contextmanager
def usage_errors() -> Iterator[None]:
    """Raise InputError for a command line that cannot be parsed."""
    try:
        yield
    except Exception as error:
        if not hasattr(error, "format_message"):  # the classes of the parser are not public
            raise
        raise InputError(_message(error)) from None


def _message(error: Any) -> Message:
    kind = type(error).__name__
    parameter = getattr(error, "param", None)
    if current_voice().language != "en":
        if kind == "NoSuchOption" and error.ctx:
            flags = [flag for each in error.ctx.command.params for flag in each.opts]
            return unknown("option", error.option_name, [flag for flag in flags if flag[0] == "-"])
        if kind == "MissingParameter" and parameter:
            return Message("{name} is missing. Add it.", name=_name(parameter))
        if kind == "BadParameter" and parameter:
            return Message(
                "The value of {name} is not valid: {fault}",
                name=_name(parameter),
                fault=_cause(error),
            )
    return Message("The command is not understood: {fault}", fault=error.format_message())


def _cause(error: Any) -> str:
    """Why a value was refused. The parser has pydantic check it, whose faults have translations."""
    origin = error.__cause__ or error.__context__
    if not hasattr(origin, "errors"):
        return str(error.message)
    from suimon.core.faults import cause_of

    return cause_of(origin.errors()[0])


def _name(parameter: Any) -> str:
    is_option = parameter.param_type_name == "option"
    return str(parameter.opts[0] if is_option else parameter.metavar or parameter.name)
