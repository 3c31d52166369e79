"""The nearest to Pirot that Pywr can express: one reservoir, the same outlets, and no failures.

Pywr is GPL and is used for this comparison alone. It solves an allocation problem at each step,
which damtwin does not.
"""

import numpy as np
import pandas as pd
from pywr.core import Model, Scenario
from pywr.nodes import Catchment, Output, Storage
from pywr.parameters import ArrayIndexedParameter, ArrayIndexedScenarioParameter
from pywr.recorders import TotalFlowNodeRecorder

DAY = 86_400 / 1e6  # Pywr's flows are per day; these are in hm3


def build(inflows, solver):
    """A model over the hours of `inflows`, which has a column in m3/s for each scenario."""
    steps, count = inflows.shape
    start = pd.Timestamp("2022-01-01")
    model = Model(
        start=start, end=start + pd.Timedelta(hours=steps - 1), timestep="h", solver=solver
    )
    weather = Scenario(model, "weather", size=count)
    lake = Storage(model, "zavoj", max_volume=165, initial_volume=96, cost=-1)
    flow = ArrayIndexedScenarioParameter(model, weather, inflows * DAY)
    Catchment(model, "visocica", flow=flow).connect(lake)
    peak_hours = ArrayIndexedParameter(model, 45 * DAY * (np.arange(steps) % 24 < 4))
    outlets = {
        "seepage": (1.4 * DAY, -100),
        "evaporation": (0.15 * DAY, -100),
        "environmental_release": (0.4 * DAY, -50),
        "firefighting": (0.0, -50),
        "water_supply": (0.15 * DAY, -20),
        "powerhouse": (peak_hours, -10),
        "spillway": (None, 0),
    }
    for name, (most, cost) in outlets.items():
        lake.connect(Output(model, name, max_flow=most, cost=cost))
    return model, TotalFlowNodeRecorder(model, model.nodes["water_supply"])
