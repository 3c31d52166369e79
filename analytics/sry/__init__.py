"""Storage, reliability, resilience and yield of over-year reservoirs (Vogel and Bolognese, 1995).

Everything here works in whole years. Demand and capacity are volumes in the unit of the
`AnnualInflow`, and a year fails when storage and inflow together fall short of the demand.
"""

from analytics.sry.inflow import AnnualInflow, resilience_index
from analytics.sry.monte_carlo import Experiment, sample_capacities, simulate
from analytics.sry.regression import CapacityDistribution, capacity_distribution, vogel_storage
from analytics.sry.steady import SteadyState, steady_state, steady_state_storage
from analytics.sry.two_state import TwoStateModel, recovery_probability

__all__ = [
    "AnnualInflow",
    "CapacityDistribution",
    "Experiment",
    "SteadyState",
    "TwoStateModel",
    "capacity_distribution",
    "recovery_probability",
    "resilience_index",
    "sample_capacities",
    "simulate",
    "steady_state",
    "steady_state_storage",
    "vogel_storage",
]
