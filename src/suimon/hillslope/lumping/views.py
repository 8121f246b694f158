"""The words, tables and charts of a lumped slope."""

import math
from typing import TYPE_CHECKING

from suimon.core.messages import Message
from suimon.core.view import Chart, Colour, Panel, Table, Trace, View
from suimon.fitting.views import parameter_view
from suimon.hillslope.flow.views import rain_panel

if TYPE_CHECKING:
    from suimon.hillslope.lumping.result import Lump

_FORMS: dict[str, tuple[str, Colour]] = {
    "full": (Message("full solution"), "observed"),
    "extended": (Message("extended form"), "simulated"),
    "paper": (Message("paper's form"), "muted"),
}


def title(lump: "Lump") -> Message:
    return Message("Storage function: {name}", name=lump.name)


def headline(lump: "Lump") -> Message:
    if math.isnan(lump.nse["extended"]):
        return Message(
            "The case has no runoff to score. On its training storms the extended form has an NSE "
            "of {nse:.3f}.",
            nse=lump.training_nse,
        )
    return Message(
        "On the case's own rain, which neither form has seen, the extended storage function "
        "follows the full solution with an NSE of {extended:.3f}, and the paper's with "
        "{paper:.3f}.",
        extended=lump.nse["extended"],
        paper=lump.nse["paper"],
    )


def summary(lump: "Lump") -> list[Table]:
    caption = Message(
        "For S = K1 Q^p1 and the loss of equation 37, in mm and hours per area of sloping ground."
    )
    columns = {name: [value] for name, value in lump.constants.items()}
    return [Table.of_columns(Message("The paper's constants"), columns, caption)]


def contents(lump: "Lump") -> list[View]:
    time = Message("Time (h)")
    rain = rain_panel(lump.series.index.to_numpy(), lump.series["rain_mm_h"].to_numpy())
    runoff = Panel(Message("Runoff (mm/h)"), _lines(lump, "runoff"))
    loss = Panel(Message("Loss (mm/h)"), _lines(lump, "loss"), height=0.7)
    return [
        Chart(Message("Hydrograph"), time, (rain, runoff)),
        Chart(Message("Loss"), time, (loss,)),
        *summary(lump),
        parameter_view(lump.parameters, Message("The extended form, per plan area")),
        lump.balance.table(),
        lump.accuracy.table(),
    ]


def _lines(lump: "Lump", flux: str) -> tuple[Trace, ...]:
    """That flux in the full solution and in both forms."""
    hours = lump.series.index.to_numpy()
    return tuple(
        Trace(name, hours, lump.series[f"{form}_{flux}_mm_h"], colour=colour)
        for form, (name, colour) in _FORMS.items()
    )
