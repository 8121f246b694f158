"""Makes the table of donors: each river's constants, and its errors as if it had no gauge."""

from itertools import repeat

import numpy as np
import pandas as pd
from rivers import in_parallel

from suimon import fitting, runoff
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.ensemble.search import MemberSearch
from suimon.runoff.preparation import prepare
from suimon.runoff.ungauged.borrowing import borrowed_days
from suimon.runoff.ungauged.donors import DONORS, SEASONAL, Match, ensemble_of
from suimon.runoff.ungauged.errors import errors_of
from suimon.runoff.ungauged.traits import PET_RATIO, TRAITS, traits_of


def as_donor(river):
    """The first member of "best", fitted to the whole record, and the river's traits."""
    forcing = river.forcing
    model = prepare(runoff.load_model("best"), forcing, river.observed, {}, {}).model
    search = MemberSearch(model, forcing, river.observed, first_flow=None)
    values = search.values(search.first().position)
    flow = RunningModel(model, values, Drivers(forcing)).all_flow(len(forcing.data))
    if river.latitude < 0:
        values |= {name: -values[name] for name in SEASONAL}
    return {
        "region": river.region,
        "nse": fitting.score(np.maximum(flow, 0), river.observed).nse,
        **traits_of(forcing.data, river.area_km2, river.latitude),
        **{name: values[name] for name in search.space.names},
    }


def errors_without_gauge(river, donors):
    traits = donors.loc[river.name, [*TRAITS, PET_RATIO]].to_dict()
    southern = river.latitude < 0
    members = Match(donors, traits, leave_out=river.region).borrowed(southern)
    days = borrowed_days(ensemble_of(members, traits, southern), river.forcing, southern)
    return errors_of(days, pd.Series(river.observed, river.forcing.data.index))


def write_donors(rivers):
    names = pd.Index([river.name for river in rivers], name="name")
    donors = pd.DataFrame(in_parallel(as_donor, rivers), names)
    errors = pd.DataFrame(in_parallel(errors_without_gauge, rivers, repeat(donors)), names)
    donors.join(errors).to_csv(DONORS, float_format="%.4g", lineterminator="\n")
