"""What the remarks around a table say of a water level: that it is a depth, or a river's."""

from collections.abc import Collection, Mapping, Sequence

from suimon.core.messages import Message, Option, warning
from suimon.records.headers.meanings import is_any_level
from suimon.records.headers.wording import counts_down
from suimon.records.patterns import phrase
from suimon.records.remarks.phrases import names_a_well
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Table

_EITHER_WAY = phrase(
    r"""
    t\.?o\.?v\.? | (?<![a-z.])g\.?l\.?(?![ ]?[-−–][ ]?c?m)    # from the ground, up or down
    | below[ ](?:the[ ])?(?:well | top(?![ ]of) | ref(?!erence[ ]point))  # said of other things too
    | (?<!m[ ])(?<!ft[ ])below[ ](?:the[ ])?datum
    """
)
_OF_THE_WELL_ITSELF = phrase(
    r"""
    screen | filter | sensor | logger | (?:well|hole|total)[ ]depth | depth[ ]of | casing[ ]depth
    | negative | above | ストレーナ | \d[ ]?(?:m|ft|cm|feet)\b
    """
)
_NAMES_A_RIVER = phrase(
    r"""
    (?:^|[,;\t])(?:river(?:[ _]name)?|stream|gew[äa]sser|cours[ ]d'eau|rivier|r[ií]o|河川名?)
      [ ]?[:=;,\t]
    | river[ ](?:water[ ])?(?:level|stage|gauge) | 河川水位
    """
)


def take_direction(
    table: Table,
    remarks: Sequence[Remark],
    legends: Mapping[int, Remark],
    variables: Mapping[int, str],
) -> None:
    """Mark a level as a depth, where the remarks say that it counts down from the ground."""
    legend_lines = {legend.line for legend in legends.values()}
    general = [remark for remark in remarks if remark.line not in legend_lines]
    for column, variable in variables.items():
        if variable != "head":
            continue
        for remark in [legends[column]] if column in legends else general:
            if not _OF_THE_WELL_ITSELF.search(remark.text) and _says_depth(remark.text):
                table.downward.add(column)
                what = Message("'{header}' is a depth below ground.", header=table.headers[column])
                table.notes.append(remark.note(table, what))
                break


def _says_depth(text: str) -> bool:
    """Whether a remark says so, by more than the words that are clear only in a header."""
    return counts_down(_EITHER_WAY.sub(" ", text), is_remark=True)


def warn_of_a_river(
    table: Table, remarks: Sequence[Remark], column: int, variables: Collection[str]
) -> None:
    """Warn of the head in that column, if the remarks name a river and nothing names a well."""
    header = table.headers[column]
    if "discharge" in variables and table.meanings.get(column) is None and is_any_level(header):
        return  # it gets a warning for standing beside a discharge
    rivers = [remark for remark in remarks if _NAMES_A_RIVER.search(remark.text)]
    if not rivers or any(map(names_a_well, [header, *(remark.text for remark in remarks)])):
        return
    doubt = Message(
        "{place} names a river, but '{header}' is taken as a groundwater head. If it is the "
        "river's level, pass {option}.",
        place=table.place(rivers[0].line),
        header=header,
        option=Option("columns", {"stage": table.handle(column)}),
    )
    table.remark(column, warning(doubt))
