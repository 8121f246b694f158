"""The words, tables and chart that show how a record was understood."""

from typing import TYPE_CHECKING

from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.records.column import unit_text
from suimon.records.record import Record
from suimon.records.steps.axis import step_text
from suimon.records.variables import in_words

if TYPE_CHECKING:
    from suimon.records.result import Overview

MOST_GAPS = 50
"""So many gaps of each variable are listed. All of them are counted."""

# The heading of each key of `Overview.columns`, and of each key of a gap there.
_COLUMN_HEADINGS = {
    "header": Message("header"),
    "unit": Message("unit"),
    "missing": Message("missing"),
    "min": Term("min"),
    "max": Term("max"),
    "sum": Term("sum"),
}
_GAP_HEADINGS = {"first": Message("first"), "last": Message("last"), "steps": Message("steps")}


def title(overview: "Overview") -> str:
    return Message("Record: {name}", name=overview.record.name)


def headline(overview: "Overview") -> str:
    record = overview.record
    period = Message(
        "{count:,} steps of {step}, from {first} to {last}.",
        count=len(record.data),
        step=step_text(record.step),
        first=overview.first,
        last=overview.last,
    )
    if len(record.data) == 1:
        period = Message(
            "One step of {step}, at {time}.", step=step_text(record.step), time=overview.first
        )
    if record.stamp:
        stamps = Message("Times mark the {side} of each step.", side=Term(record.stamp))
    else:
        stamps = Message(
            "Times are taken to mark the start of each step; pass {option} if they do not.",
            option=Option("stamp", "end"),
        )
    layouts = listing(dict.fromkeys(record.layouts.values()), "; ")
    read_as = Message("Read as: {layouts}.", layouts=layouts)
    return sentences(period, stamps, *_site(record), read_as)


def _site(record: Record) -> list[str]:
    said: list[str] = []
    if record.area_m2:
        said.append(Message("The area is {area:,.6g} km².", area=record.area_m2 / 1e6))
    if record.latitude is not None:
        said.append(Message("The latitude is {latitude:g}.", latitude=record.latitude))
    return said


def summary(overview: "Overview") -> list[Table]:
    column_rows = []
    gap_rows = []
    for variable, facts in overview.columns.items():
        shown = [facts[key] for key in _COLUMN_HEADINGS]
        column_rows.append([Term(variable), *shown])
        for gap in facts["gaps"]:
            shown = [gap[key] for key in _GAP_HEADINGS]
            gap_rows.append([Term(variable), *shown])

    unused = ""
    if overview.record.unused:
        unused = Message("Not used: {headers}.", headers=listing(overview.record.unused))
    headings = [Term("variable"), *_COLUMN_HEADINGS.values()]
    tables = [Table.of_rows(Message("Columns"), headings, column_rows, unused)]
    if gap_rows:
        headings = [Term("variable"), *_GAP_HEADINGS.values()]
        caption = Message("Up to {count} for each variable.", count=MOST_GAPS)
        tables.append(Table.of_rows(Message("Gaps"), headings, gap_rows, caption))
    return tables


def contents(overview: "Overview") -> list[View]:
    record = overview.record
    chart = Chart(
        title=Message("Series"),
        x_label="",
        panels=tuple(_panel(record, variable) for variable in record.columns),
        caption=Message("In the files' own units. A break in a line is a gap."),
    )
    columns, *gaps = summary(overview)
    return [columns, chart, *gaps]


def _panel(record: Record, variable: str) -> Panel:
    trace = Trace(
        name=Term(variable),
        x=record.data.index,
        y=record.data[variable].to_numpy(),
        style="bars" if variable == "precip" else "line",
        colour="rain",
    )
    label = Message(
        "{variable} ({unit})",
        variable=in_words(variable),
        unit=unit_text(record.columns[variable]),
    )
    return Panel(label, (trace,), height=0.65)
