"""The record resX against the R package `reservoir` 1.1.6, in hm³.

Its bisections stop at 0.01 for storage and 0.001 for yield. Gould's value is an independent
prototype's.
"""

import pandas as pd
import pytest

from analytics.capacity import (
    gould_matrix,
    reliable_yield,
    required_storage,
    sequent_peak,
    simulate,
)
from analytics.criteria import assess


@pytest.fixture
def inflow(shared_data):
    path = shared_data / "resX_monthly_inflow.csv"
    return pd.read_csv(path, index_col="date", parse_dates=True)["Q_Mm3"]


@pytest.mark.parametrize(
    ("draft", "peak", "storages"),
    [(0.5, 663.481, [204.52, 269.75, 396.32]), (0.9, 3199.267, [804.69, 1106.45, 2348.68])],
)
def test_storage(inflow, draft, peak, storages):
    demand = draft * inflow.mean()
    assert sequent_peak(inflow, demand).storage == pytest.approx(peak, abs=0.0005)
    found = [required_storage(inflow, demand, reliability=r) for r in (0.9, 0.95, 0.99)]
    assert found == pytest.approx(storages, abs=0.01)


@pytest.mark.parametrize(("capacity", "monthly"), [(200, 69.063), (1500, 151.741)])
def test_yield(inflow, capacity, monthly):
    assert reliable_yield(inflow, capacity, reliability=0.95) == pytest.approx(monthly, abs=0.001)


def test_criteria(inflow):
    found = assess(simulate(inflow, 150, 1500)["release"], 150)
    assert [
        found.reliability,
        found.annual_reliability,
        found.volumetric_reliability,
        found.resilience,
        found.vulnerability,
    ] == pytest.approx([0.955044, 0.842105, 0.974582, 0.292683, 0.66267], abs=5e-7)


def test_gould(inflow):
    found = gould_matrix(inflow, 150, 1500, zones=20, start_month=1)
    assert found.failure_probability == pytest.approx(0.04121, abs=5e-6)
