"""What pydantic found wrong with a table, as messages that name each key."""

import re
from typing import Any

from pydantic import BaseModel, ValidationError

from suimon.core.arguments import public_name
from suimon.core.messages import Message, listing

_MOST_FAULTS = 5


def faults_of(error: ValidationError, source: str) -> Message:
    """One line for each of the first faulty keys. `source` names the file or the class."""
    faults = error.errors()
    lines = []
    for fault in faults[:_MOST_FAULTS]:
        if fault["type"] == "too_short" and len(faults) > 1:
            continue  # its entries are there, but faulty
        key = ".".join(map(str, fault["loc"]))
        place = f"{source}, {key}" if key else source
        if isinstance(source, Message) and key:
            place = listing([source, key])
        lines.append(Message("{place}: {fault}", place=place, fault=cause_of(fault)))
    return listing(lines, "\n")


def cause_of(fault: Any) -> str:
    """One of pydantic's faults, as a sentence that can be translated."""
    facts = fault.get("ctx", {})
    match fault["type"]:
        case "value_error":
            return getattr(facts["error"], "message", str(facts["error"]))
        case "missing":
            return Message("It is missing; add it.")
        case "tuple_type" | "list_type":
            return Message(
                "It must be a list. Put the values in [ ], or write the table's name in [[ ]]."
            )
        case "greater_than":
            return Message("Input should be greater than {limit:.12g}.", limit=facts["gt"])
        case "greater_than_equal":
            return Message(
                "Input should be greater than or equal to {limit:.12g}.", limit=facts["ge"]
            )
        case "less_than":
            return Message("Input should be less than {limit:.12g}.", limit=facts["lt"])
        case "less_than_equal":
            return Message("Input should be less than or equal to {limit:.12g}.", limit=facts["le"])
        case "too_short" | "string_too_short":
            return Message("It is too short: give at least {count}.", count=facts["min_length"])
        case "too_long" | "string_too_long":
            return Message("It is too long: give at most {count}.", count=facts["max_length"])
        case "literal_error":
            choices = re.split(", | or ", facts["expected"])  # pydantic gives only this text
            return Message("Input should be {choices}.", choices=listing(choices, last=" or "))
        case "model_type" if isinstance(fault["input"], BaseModel):
            return Message(
                "It cannot be {given}. Give this subject's own {name}.",
                given=public_name(type(fault["input"])),
                name=facts["class_name"],
            )
        case "model_type":
            return Message(
                "It must be a table of keys, or in Python an object of the class {name}.",
                name=facts["class_name"],
            )
    return _wrong_type(fault["type"]) or str(fault["msg"])


def _wrong_type(kind: str) -> str:
    if kind.startswith(("float_", "finite_")):
        return Message("Input should be a valid number: finite, and with no unit.")
    if kind.startswith("int_"):
        return Message("Input should be a valid integer.")
    if kind.startswith("bool_"):
        return Message("Input should be a valid boolean: true or false.")
    if kind.startswith(("string_", "path_")):
        return Message("Input should be a valid string, in quotes.")
    if kind.startswith(("date_", "datetime_")):
        return Message("Input should be a valid date, such as 2021-04-01.")
    if kind == "dict_type":
        return Message("It must be a table of keys.")
    return ""
