"""The twin experiment of Aoki's Tables 3.3.1 and 3.3.2: which objectives recover 14 parameters."""

import numpy as np
import pandas as pd
from _common import timed

from suimon import runoff
from suimon.core.errors import ComputationError
from suimon.fitting.objectives import OBJECTIVES

DAYS = 480
MODEL = runoff.load_model("aoki")
FREE = [parameter.name for parameter in MODEL.parameters if parameter.bounds]
TRUTH = pd.Series([5, 0.2, 0.2, 40, 0.2, 15, 10, 0.05, 0.05, 15, 30, 0.01, 0.01, 15], FREE)


def twin_record():
    """Made-up rain, and the flow that the true values make of it."""
    random = np.random.default_rng(0)
    rain = random.exponential(15, DAYS) * (random.random(DAYS) < 0.4)
    rain[100:330] = 0  # a drought long enough to stop the lowest outlet
    days = pd.date_range("1985-01-01", periods=DAYS)
    data = pd.DataFrame({"precip_mm": rain, "pet_mm": 0.0}, days)
    run = runoff.simulate(data, MODEL.with_values(TRUTH))
    return data.assign(discharge_mm=run.series.discharge_mm)


def outcome(data, method, objective):
    try:
        fit, cpu = timed(
            runoff.fit, data, MODEL, objective=objective, method=method, calibrate=".."
        )
    except ComputationError as error:
        return str(error)
    errors = (fit.parameters.value[FREE] / TRUTH - 1).abs()
    return f"{(errors < 0.01).sum():2} within 1 %, worst {errors.max():.1e}, {cpu:.1f} s"


record = twin_record()
for method in ("global", "powell"):
    for objective in OBJECTIVES:
        print(f"{method:7} {objective:12} {outcome(record, method, objective)}")
