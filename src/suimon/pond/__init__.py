"""Detention ponds: route a flood or a record through one, or find the storage that it needs.

==========  ==============================================================================
function    the question that it answers
==========  ==============================================================================
`route`     How high does the water rise in this pond, and how much does it let out?
`size`      What storage keeps the outflow below a release, for each return period?
`theory`    What do the equi-risk lines of Etoh and Murota give, where there is no record?
==========  ==============================================================================

`route` and `size` take a `Case`, or the path of a case file. A case has an `Inflow`, a `Pond`, one
`Outlet` or more, and for `size` a `Design`.

Examples
--------
A triangular flood that peaks at 2 m³/s passes through a pond with one orifice:

>>> from suimon import pond
>>> flood = [("0 min", "0 m3/s"), ("40 min", "2 m3/s"), ("120 min", "0 m3/s")]
>>> case = pond.Case(
...     inflow=pond.Inflow(points=flood),
...     pond=pond.Pond(area="2000 m2", depth="3 m"),
...     outlet=[pond.Outlet(kind="orifice", diameter="0.5 m")],
... )
>>> routing = pond.route(case)
>>> round(routing.peak_outflow_m3_s, 2), round(routing.max_level_m, 1)
(0.73, 2.0)

``routing.plot()`` draws the stored water, and ``case.save("pond.toml")`` writes the case for the
command line.
"""

from suimon.pond.case import Case, Design, Inflow, Outlet, Pond
from suimon.pond.routing import Routing, route
from suimon.pond.sizing import Sizing, size
from suimon.pond.state import State

# The function takes the place of its package as the attribute `theory`. Python binds a package to
# its parent only on the first import, so this one must not be lazy.
from suimon.pond.theory import Theory, theory
from suimon.pond.triangles import Floods

__all__ = [
    "Case",
    "Design",
    "Floods",
    "Inflow",
    "Outlet",
    "Pond",
    "Routing",
    "Sizing",
    "State",
    "Theory",
    "route",
    "size",
    "theory",
]
