"""Reading and writing the TOML files that describe cases, models and states."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from suimon.core.errors import InputError
from suimon.core.spelling import readable
from suimon.core.text import as_utf8, read_bytes

FORMAT = 1
_LONGEST_LIST = 80  # characters on one line

# Word processors and Japanese input put these between words. Inside quotes and comments they stay.
_ODD_SPACES = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|[\xa0\u3000]""")
_STRINGS = re.compile(r'''(?s:""".*?""")|"(?P<double>(?:\\"(?=.*")|\\\\|[^"\n])*)"|'[^'\n]*'|#.*''')
_WINDOWS_PATH = re.compile(r"^([A-Za-z]:|\.\.?)\\|\\[^\\]*\.[A-Za-z]\w{1,6}$")
_MEANT_ESCAPES = re.compile(r'\\(\\|"(?!$)|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_INVALID_ESCAPE = re.compile(r"\\(?![btnfr])")


def load_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file's tables, once its format is known to be one that this release reads."""
    raw, _ = as_utf8(read_bytes(path), str(path))
    text = raw.decode()
    _refuse_backslashes(text, path)  # \n in "data\new.csv" is valid TOML, and not what was meant
    try:
        data = tomllib.loads(_ODD_SPACES.sub(lambda found: found[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "{path} is not valid TOML: {fault}. Each line is key = value, with straight quotes "
            'around text and quantities, as in height = "1.5 mm".',
            path=path,
            fault=error,
        ) from None
    version = data.pop("format", 1)
    if version != FORMAT:
        raise InputError(
            "{path} has format = {version!r}, and this release reads format {known}. "
            "Upgrade suimon.",
            path=path,
            version=version,
            known=FORMAT,
        )
    return data


def _refuse_backslashes(text: str, path: str | os.PathLike[str]) -> None:
    """Refuse a Windows path in double quotes, where TOML takes a backslash as a code's start."""
    if "\\" not in text:
        return
    for found in _STRINGS.finditer(text):
        written = found["double"] or ""
        bare = _MEANT_ESCAPES.sub("", written)
        if "\\" in bare and (_WINDOWS_PATH.search(written) or _INVALID_ESCAPE.search(bare)):
            raise InputError(
                '{path}, line {line}: "{written}" has backslashes, which between double quotes '
                'are codes in TOML. Write the path with forward slashes, "{mended}", or in '
                "single quotes, '{written}'.",
                path=path,
                line=text.count("\n", 0, found.start()) + 1,
                written=written,
                mended=written.replace("\\", "/"),
            )


def toml_value(text: str) -> Any:
    """One value as it is typed on a command line."""
    in_quotes = re.fullmatch(r'"([^"]*)"', text)
    if in_quotes and "\\\\" not in text and _WINDOWS_PATH.search(in_quotes[1]):
        return in_quotes[1]  # a Windows path, whose backslashes are no codes
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text  # the shell has taken the quotes off a quantity or a name


def toml_text(data: Mapping[str, Any]) -> str:
    """The text of a file with these tables, and with the number of its format."""
    return tomli_w.dumps(_plain({"format": FORMAT, **data}))


def editable_text(data: Mapping[str, Any]) -> str:
    """As `toml_text`, but laid out as a person writes a case: headed tables, and a key a line."""
    return "\n".join(_table_lines(_plain({"format": FORMAT, **data}), "")) + "\n"


def _table_lines(table: dict[str, Any], path: str) -> list[str]:
    keys = []
    inner = []
    for key, value in table.items():
        name = _key(key)
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            for entry in value:
                inner += ["", f"[[{path}{name}]]", *_table_lines(entry, f"{path}{name}.")]
        elif isinstance(value, dict) and not path:
            inner += ["", f"[{name}]", *_table_lines(value, f"{name}.")]
        elif isinstance(value, list) and len(_inline(value)) > _LONGEST_LIST:
            keys += [f"{name} = [", *(f"    {_inline(row)}," for row in value), "]"]
        else:
            keys.append(f"{name} = {_inline(value)}")
    return keys + inner


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_inline(each)}" for key, each in value.items())
        return f"{{ {pairs} }}"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _plain(value: Any) -> Any:
    """Tables that were given in Python may hold paths and NumPy's numbers.

    A name in cp932 is decoded before TOML escapes it, since half of a letter may be the byte of a
    backslash.
    """
    if isinstance(value, Mapping):
        return {readable(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, str | os.PathLike):
        return readable(str(os.fspath(value)))
    if hasattr(value, "tolist"):
        return value.tolist()
    return value
