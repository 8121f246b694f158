"""Powers of ten in a header, as in "K (10^-6 m/s)" and "K × 1000 (cm/s)".

Inside a unit, the power says what a 1 in the column stands for. Beside a name, some authors mean
that the values have been multiplied, and others that they must be, so the user has to say.
"""

import re

from suimon.core.errors import InputError
from suimon.core.messages import Option, listing
from suimon.records.patterns import pattern, phrase

FINAL_BRACKETS = pattern(r"[(\[](?P<inside>[^)\]]*)[)\]]\s*$")
"""The brackets at the end of a header, which hold its unit."""

# Headers have been made plain by now, so that 10⁻⁶ has become 10−6.
_IN_UNIT = phrase(
    r"""
    (?:[x×*]\s*)?
    (?:
        (?:10\s*(?:\^|\*\*|(?=[-−]))\s* | 1e)(?P<power>[-−+]?\d\d?)   # 10^-6, 10-6 or 1e-6
        | (?P<number>10+ | 0\.0*1)                                    # 1000 or 0.001
    )
    (?:[\s*·/]+ | $)
    """
)
_BESIDE_NAME = phrase(
    r"""
    (?<=.)
    (?:
        (?:[×*] | (?<![a-z])x)[\s_]*(?:10 | 1e[-−+]?\d | 0\.0*1)   # K × 1000
        | (?<![\w.])10(?:\^|\*\*|−)[-−+]?\d                        # K 10^-6
        | (?<!\d)/\s*10+\s*$                                       # K/1000
        | [\s(\[]1e[-−+]?\d                                        # K 1e-6
    )
    """
)
_OPERATORS = ("x", "X", "×", "*", "/")


def split_factor(unit: str) -> tuple[float, str]:
    """The power of ten that begins a unit, or 1, and the rest of the unit.

    >>> split_factor("10^-6 m/s")
    (1e-06, 'm/s')
    """
    found = _IN_UNIT.match(unit)
    if not found:
        return 1.0, unit
    rest = unit[found.end() :]
    if found["number"]:
        return float(found["number"]), rest
    power = found["power"].replace("−", "-")
    return float(f"1e{power}"), rest


def has_loose_factor(header: str) -> bool:
    """Whether a header has a factor outside its unit, where it may be meant either way."""
    name = FINAL_BRACKETS.sub("", header)
    found = _BESIDE_NAME.search(name)
    if not found:
        return False
    # Without brackets or an operator, the factor begins the unit, as in "K 1e-3 cm/s".
    has_brackets = name != header
    return has_brackets or found[0].startswith(_OPERATORS)


def loose_factor_error(name: str, header: str, variable: str, unit: str) -> InputError:
    """The refusal of a header with a loose factor, in the table of that `name`."""
    _, bare_unit = split_factor(unit)
    bare_unit = re.split(r"[)\]]", bare_unit)[0]
    found = _BESIDE_NAME.search(header)
    beside = header[found.start() :] if found else header
    size, _ = split_factor(re.sub(r"^\D*|[(\[)\]].*", "", beside))
    sizes = (1e-3,) if size == 1 else sorted([size, 1 / size])
    options = [Option("units", {variable: f"{each:g} {bare_unit}".strip()}) for each in sizes]
    return InputError(
        "{name}: '{header}' has a factor, which may be meant either way. Say what a 1 in the "
        "column stands for, as in {example}, or in the brackets of the header.",
        name=name,
        header=header,
        example=listing(options, last=" or "),
    )
