"""Storage for a demand, and yield from a storage, worked out from a sequence of inflows.

Inflow, demand and losses are volumes per period, all in one unit, and capacities are in that unit
too. An argument that may change with time is one number, one value for each period, or a cycle:
twelve values from January for a dated monthly series, or any cycle from the first period for a
plain array.
"""

from analytics.capacity._search import InfeasibleError
from analytics.capacity._system import Evaporation
from analytics.capacity.behaviour import (
    reliable_yield,
    required_storage,
    simulate,
    storage_yield_curves,
)
from analytics.capacity.gould import GouldMatrix, gould_matrix, gould_storage
from analytics.capacity.peaks import DesignCapacity, SequentPeak, design_capacity, sequent_peak
from analytics.capacity.regional import RegionalFit, regional_regression, regional_storages
from analytics.capacity.sensitivity import (
    confidence_interval,
    initial_storage_study,
    sequence_length_study,
    starting_month_study,
)

__all__ = [
    "DesignCapacity",
    "Evaporation",
    "GouldMatrix",
    "InfeasibleError",
    "RegionalFit",
    "SequentPeak",
    "confidence_interval",
    "design_capacity",
    "gould_matrix",
    "gould_storage",
    "initial_storage_study",
    "regional_regression",
    "regional_storages",
    "reliable_yield",
    "required_storage",
    "sequence_length_study",
    "sequent_peak",
    "simulate",
    "starting_month_study",
    "storage_yield_curves",
]
