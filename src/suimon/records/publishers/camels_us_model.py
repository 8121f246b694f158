"""The output of the benchmark model of CAMELS-US, which repeats the forcing and the flow."""

from suimon.core.messages import Message
from suimon.records.publishers._meanings import follow
from suimon.records.table import Meaning, Table

_MEANINGS = {
    "YR": Meaning("year"),
    "MNTH": Meaning("month"),
    "DY": Meaning("day"),
    "PRCP": Meaning("precip", "mm"),
    "RAIM": Meaning(None, "mm"),  # rain and snowmelt
    "TAIR": Meaning("temperature", "degC"),
    "PET": Meaning("pet", "mm"),
    "ET": Meaning(None, "mm"),
    "MOD_RUN": Meaning(None, "mm/d"),
    "OBS_RUN": Meaning("discharge", "mm/d"),
}


def recognises(table: Table) -> bool:
    return {"YR", "MNTH", "DY", "MOD_RUN", "OBS_RUN"} <= set(table.headers)


def describe(table: Table) -> Table:
    follow(table, Message("CAMELS-US model output"), _MEANINGS, marks=None)
    note = Message(
        "{name}: the discharge is the observed OBS_RUN, and not the simulated MOD_RUN.",
        name=table.name,
    )
    table.remark(table.headers.index("OBS_RUN"), note)
    return table
