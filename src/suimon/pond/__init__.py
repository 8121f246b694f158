"""Detention ponds, sized by the equi-risk lines of Etoh and Murota."""

from suimon.pond.routing import Routing, route
from suimon.pond.sheet import Sizing
from suimon.pond.sizing import size
from suimon.pond.state import State
from suimon.pond.theory import Theory, theory
from suimon.pond.triangles import Floods

__all__ = ["Floods", "Routing", "Sizing", "State", "Theory", "route", "size", "theory"]
