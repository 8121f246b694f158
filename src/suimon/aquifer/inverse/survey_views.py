"""The words, tables and charts of a survey."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from suimon.aquifer.flow.views import dots, field_map
from suimon.core.messages import Message
from suimon.core.view import Chart, Map, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.aquifer.inverse.survey_result import Survey

_MOST_CURVES = 6
_AMBER = 2
"""The shade of the palette that stands out on a map."""


def title(survey: Survey) -> Message:
    return Message("Which heads to measure: {name}", name=survey.name)


def headline(survey: Survey) -> Message:
    best = survey.ranking.iloc[0]
    if not survey.aquifer.duration:
        return Message(
            "The most telling reading is at [{x:,.0f}, {y:,.0f}], which adds {bits:.1f} bits.",
            x=best["x_m"],
            y=best["y_m"],
            bits=best["bits"],
        )
    return Message(
        "The most telling reading is at [{x:,.0f}, {y:,.0f}] on day {day:.3g}, which adds "
        "{bits:.1f} bits.",
        x=best["x_m"],
        y=best["y_m"],
        day=best["time_d"],
        bits=best["bits"],
    )


def summary(survey: Survey) -> list[Table]:
    return [_readings_table(survey), _errors_table(survey)]


def _readings_table(survey: Survey) -> Table:
    ranking = survey.ranking
    own_places = survey.aquifer.case.watched()
    places = [place if place in own_places else Message("new place") for place in ranking["place"]]
    return Table.of_columns(
        Message("Readings to make"),
        {
            Message("place"): places,
            "x (m)": ranking["x_m"],
            "y (m)": ranking["y_m"],
            Message("time (d)"): ranking["time_d"],
            Message("information (bits)"): ranking["bits"],
        },
        caption=Message("Each bit halves the volume of the uncertainty."),
    )


def _errors_table(survey: Survey) -> Table:
    errors = survey.errors
    return Table.of_columns(
        Message("Standard errors"),
        {
            Message("parameter"): errors["parameter"],
            Message("before the readings"): errors["before"],
            Message("after the readings"): errors["after"],
        },
        caption=Message(
            "Standard errors of the logarithm, before and after the readings above. 0.1 is about "
            "10 %."
        ),
    )


def contents(survey: Survey) -> list[View]:
    views: list[View] = [*summary(survey), _sensitivity_map(survey)]
    if survey.aquifer.duration:
        places = survey.curves.index.unique()[:_MOST_CURVES]
        views += [_sensitivity_chart(survey, place) for place in places]
    return views


def _sensitivity_map(survey: Survey) -> Map:
    first_at_each_place = survey.ranking.drop_duplicates(["x_m", "y_m"])
    places = first_at_each_place[["x_m", "y_m"]].to_numpy().tolist()
    ranks = [str(row + 1) for row in first_at_each_place.index]
    marks = dots(Message("to measure"), places, ranks, "rain")
    return field_map(
        Message("Sensitivity"),
        Message("Relative sensitivity"),
        survey.aquifer,
        survey.fields,
        survey.field_names,
        overlays=(replace(marks, colour=None, shade=_AMBER),),
        caption=Message("Each parameter at the time when it matters most, over its largest size."),
        first=0,
    )


def _sensitivity_chart(survey: Survey, place: str) -> Chart:
    curves = survey.curves.loc[[place]]
    parameters = curves.columns.drop("time_d")
    traces = tuple(Trace(key, curves["time_d"], curves[key]) for key in parameters)
    return Chart(
        Message("Sensitivity at {place}", place=place),
        Message("Time (d)"),
        (Panel(Message("Change of head (m)"), traces, height=0.8),),
        log_x=True,
    )
