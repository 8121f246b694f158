"""What the codes and marks of an ordinary file mean: by its own key to them, or by custom."""

import re
from collections.abc import Iterator, Sequence

from suimon.core.messages import Message, Option, warning
from suimon.records.patterns import pattern, phrase
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Flag, Table
from suimon.records.values.flags import ESTIMATED, MISSING, PROVISIONAL, SUSPECT, TRACE

GOOD = Flag(Message("good"), "kept")
NO_RAIN = Flag(Message("no rain"), "zero")
DRY = Flag(Message("dry"), "zero")
ICE = Flag(Message("ice"), "kept")
_BAD = Flag(Message("bad"), "missing")
_INCOMPLETE = Flag(Message("incomplete"), "suspect")

_WORDS = {
    MISSING: r"""missing | no[ _-]?data | fill[ _]?value | not[ ]available | gap | l(?:ü|ue)cken?
        | fehl(?:wert\w*|end\w*|t|kennung) | ausfall | manquante?s? | lacunes? | ontbre\w+
        | sin[ ]datos? | faltantes? | 欠測値? | 欠損値? | 未観測 | 閉局""",
    _BAD: r"bad | invalid | erroneous | rejected | faulty | ung[üu]ltig | fehlerhaft | 異常値?",
    SUSPECT: r"""suspect\w* | suspicious | doubtful | dubious | questionable | unreliable | poor
        | zweifelhaft | fraglich | douteu\w+ | verdacht | twijfelachtig | dudoso | 疑問値?
        | 参考値""",
    _INCOMPLETE: r"incomplete | partial(?:[ ]day)? | unvollst[äa]ndig | 資料不足値?",
    ESTIMATED: r"""estimated? | interpolated | (?:in|gap[ -]?)?filled | gesch[äa]tzt | erg[äa]nzt
        | estim[ée]e? | reconstitu[ée]e? | geschat | estimado | 推定値? | 補間値? | 補完値?""",
    PROVISIONAL: r"""provisional | preliminary | unchecked | unverified | raw | rohdaten
        | ungepr(?:ü|ue)ft | provisoire | voorlopig | 暫定値? | 速報値?""",
    TRACE: r"""traces? | spur(?:en)? | spoor | inapreciable | 微量
        | (?:<|less[ ]than)[ ]?0[.,]\d+[ ]?(?:mm|in)""",
    NO_RAIN: r"""no[ ](?:rain(?:fall)?|precipitation) | kein[ ]niederschlag | geen[ ]neerslag
        | 無降[水雨] | 降[水雨](?:なし|無し) | 現象なし""",
    DRY: r"dry | trocken | droog | [àa][ ]sec | seco | 涸れ | 枯渇",
    ICE: r"ice(?:[ ](?:conditions|affected))? | eis | frozen | 結氷 | 凍結",
    GOOD: r"""good | valid(?:ated)? | ok | approved | checked | gepr(?:ü|ue)ft | normal | 正常値?
        | 確定値?""",
}
_MEANINGS = {flag: phrase(words) for flag, words in _WORDS.items()}
_ANY_MEANING = "|".join(f"(?:{words})" for words in _WORDS.values())
_CODE = r"-?\d{1,6}(?:\.\d+)? | (?-i:[A-Z]{1,3}|[a-z]) | [-*#?$/.)\]×・]{1,4}"
_CODE_FIRST = phrase(
    rf"""
    (?<![\w.*-])['「]?(?P<code>{_CODE})['」]?
    (?:[ ]?[:=は][ ]? | [ ](?:for|voor|f[üu]r|pour|para|means|indicates|denotes|marks|-)[ ])
    (?:an?[ ])?'?(?P<meaning>{_ANY_MEANING})(?![a-z])
    """
)
_MEANING_FIRST = phrase(
    rf"""
    (?<![a-z])(?P<meaning>{_ANY_MEANING})(?![a-z])
    (?: [ _]?(?:data|values?|amounts?|werte?|waarden?)?[ _]?(?:code|flag|marker|indicator)?
        (?:[ ]?[:=;,\tは][\s:;,]* | [ ](?:is|are|by|as)[ ] | [ ](?=-\d))
      | [^:=;]{{0,60}}?(?:marked|indicated|coded|denoted|shown|given|represented|set)
        [ ](?:by|as|with|to)[ ]+(?:an?[ ])?
      | [^:=;]{{0,110}}:[ ](?=-9)
    )
    ['「]?(?P<code>{_CODE})(?=$|['」,;)\s]|\.(?!\d))
    """
)
_ZERO_IS_MISSING = phrase(
    r"""
    ^(?: (?:missing|no[ _-]?data)[ _]value(?:[ _]code)? | fehlwert | 欠測値 )
    (?:[\s:=;,は]|is)+ 0(?:\.0+)?$
    """
)
_A_COUNT = pattern(r"number|count|total|percent|%|anzahl|nombre|aantal|日数|件数|率", re.IGNORECASE)


def flag_of_word(text: str) -> Flag | None:
    """What a word such as "Suspect" or 欠測 says of a value."""
    for flag, words in _MEANINGS.items():
        if words.fullmatch(text):
            return flag
    return None


def keyed_codes(table: Table, remarks: Sequence[Remark]) -> dict[str, Flag]:
    """The codes that the remarks explain, as in "E = estimated" or "missing value: -9".

    The meaning of a flag names the line that explains it, but `GOOD` and `DRY` stay as they are.
    """
    codes: dict[str, Flag] = {}
    for remark in remarks:
        for code, flag in _explained(remark.text):
            meaning = Message(
                "{meaning} ({code}, by {row})",
                meaning=flag.meaning,
                code=code,
                row=table.row_name(remark.line),
            )
            codes.setdefault(code, flag if flag in (GOOD, DRY) else flag._replace(meaning=meaning))
    return codes


def warn_of_zero_as_a_mark(table: Table, remarks: Sequence[Remark]) -> None:
    """Zero is a value too, so the user must say whether it stands for a missing one."""
    for remark in remarks:
        if _ZERO_IS_MISSING.search(remark.text):
            doubt = Message(
                "{place} says that 0 marks a missing value, but zeros are kept. To take them as "
                "missing, pass {option}.",
                place=table.place(remark.line),
                option=Option("missing", [0]),
            )
            table.notes.append(warning(doubt))
            return


def _explained(text: str) -> Iterator[tuple[str, Flag]]:
    matches = list(_CODE_FIRST.finditer(text))
    if not matches and not _A_COUNT.search(text):
        matches = list(_MEANING_FIRST.finditer(text))
    for found in matches:
        flag = flag_of_word(found["meaning"])
        code = found["code"]
        if flag:
            yield code.rstrip(".") or code, flag
