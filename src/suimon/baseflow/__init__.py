"""Base flow: how a river recedes in a drought, and how low it runs from year to year.

`recession` finds the day on which a river falls to a given flow if it does not rain. It takes a
`Case`, or a fitted runoff model of the kind "lst" or "kwst". With a record of weather and flow, the
drought begins at the record's end, and the forecast has a date and an interval.

`low_flows` sums up a record, or a model's run, in Japan's four values of the flow duration curve.

A `Case` is built from a `ModelTable`, an `EvaporationTable`, a `RecessionTable` and any number of
`SpellTable`. For work with the equations themselves, `Course` follows `Stores` under an
`Evaporation` law through any list of `Spell`, in plain millimetres and days.

The closed forms are those of Fukushima and Tanaka,
長短期流出両用モデルを基礎にした低水流出特性の検討.

Examples
--------
>>> from suimon import baseflow
>>> case = baseflow.Case(
...     model=baseflow.ModelTable(
...         a3="0.6 1/d", a4="0.05 1/d", a5="0.02 1/d",
...         b1="1 1/d", b2="0.09 1/d", b3="0.03 1/d",
...         z2="100 mm", z3="25 mm",
...     ),
...     evaporation=baseflow.EvaporationTable(maximum="7 mm/d", final="1 mm/d"),
...     recession=baseflow.RecessionTable(low_flow="1 mm/d"),
... )
>>> result = baseflow.recession(case)
>>> round(result.days["low_flow_d"])
43
>>> figure = result.plot("Recession curve")
"""

from suimon.baseflow.case import Case, EvaporationTable, ModelTable, RecessionTable, SpellTable
from suimon.baseflow.course import Course, Spell
from suimon.baseflow.duration import LowFlows, low_flows
from suimon.baseflow.forecast import Recession, recession
from suimon.baseflow.outlook import Outlook
from suimon.baseflow.stores import Evaporation, Stores

__all__ = [
    "Case",
    "Course",
    "Evaporation",
    "EvaporationTable",
    "LowFlows",
    "ModelTable",
    "Outlook",
    "Recession",
    "RecessionTable",
    "Spell",
    "SpellTable",
    "Stores",
    "low_flows",
    "recession",
]
