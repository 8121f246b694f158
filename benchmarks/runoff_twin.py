"""The twin experiment of Aoki's Tables 3.3.1 and 3.3.2: which objectives recover 14 known parameters."""

import numpy as np
import pandas as pd
from _common import timed

from suimon import runoff
from suimon.core.errors import ComputationError
from suimon.fitting.objectives import OBJECTIVES

model = runoff.load_model("aoki")
names = [parameter.name for parameter in model.parameters if parameter.bounds]
truth = pd.Series([5, 0.2, 0.2, 40, 0.2, 15, 10, 0.05, 0.05, 15, 30, 0.01, 0.01, 15], names)

random = np.random.default_rng(0)
rain = random.exponential(15, 480) * (random.random(480) < 0.4)
rain[100:330] = 0  # a drought long enough to stop the lowest outlet
data = pd.DataFrame({"precip_mm": rain, "pet_mm": 0.0}, pd.date_range("1985-01-01", periods=480))
data["discharge_mm"] = runoff.simulate(data, model.with_values(truth)).series.discharge_mm

for method in ("global", "powell"):
    for objective in OBJECTIVES:
        try:
            found, cpu = timed(
                runoff.fit, data, model, objective=objective, method=method, calibrate=".."
            )
        except ComputationError as error:
            print(f"{method:7} {objective:12} {error}")
            continue
        errors = (found.parameters.value[names] / truth - 1).abs()
        print(
            f"{method:7} {objective:12} {(errors < 0.01).sum():2} within 1 %, worst {errors.max():.1e}, {cpu:.1f} s"
        )
