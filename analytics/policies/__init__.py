"""Release policies for one reservoir, and what each costs in reliability and vulnerability.

The setting is the example of Hashimoto, Stedinger and Loucks (1982), for any number of seasons.
Volumes are in any one unit.
"""

from analytics.policies.dynamic import OptimalPolicy, optimal_policy
from analytics.policies.inflow import SeasonalInflow
from analytics.policies.performance import EXPONENTS, performance, trade_off
from analytics.policies.problem import SupplyProblem, hashimoto_example
from analytics.policies.rules import Policy, hedging_policy, standard_policy

__all__ = [
    "EXPONENTS",
    "OptimalPolicy",
    "Policy",
    "SeasonalInflow",
    "SupplyProblem",
    "hashimoto_example",
    "hedging_policy",
    "optimal_policy",
    "performance",
    "standard_policy",
    "trade_off",
]
