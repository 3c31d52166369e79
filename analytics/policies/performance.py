"""Policies judged by Hashimoto's criteria, on one inflow sequence so that they compare fairly."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics.criteria import assess
from analytics.policies.dynamic import optimal_policy
from analytics.policies.problem import SupplyProblem
from analytics.policies.rules import Policy

EXPONENTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0)  # those of the paper's Table 2


def performance(policy: Policy, inflow: ArrayLike) -> "pd.Series[float]":
    """How `policy` does in the judged seasons of `inflow`, a table of years by seasons.

    Beside the criteria stand `loss_1`, `loss_2` and `loss_5`, the means of (deficit / target)^k.
    Without a failure, `resilience` and `vulnerability` are undefined: NaN.
    """
    run, judged = policy.operate(inflow), policy.problem.judged
    release, target = (
        run[name].to_numpy().reshape(-1, len(judged))[:, judged].ravel()
        for name in ("release", "target")
    )
    criteria = assess(release, target)
    deficits = 1 - release[release < target] / target[release < target]
    measures = {
        "reliability": criteria.reliability,
        "volumetric_reliability": criteria.volumetric_reliability,
        "resilience": criteria.resilience,
        "vulnerability": criteria.vulnerability,
        **{f"loss_{power}": np.sum(deficits**power) / len(release) for power in (1, 2, 5)},
    }
    return pd.Series(measures, dtype=np.float64)


def trade_off(
    problem: SupplyProblem, inflow: ArrayLike, *, exponents: Iterable[float] = EXPONENTS
) -> pd.DataFrame:
    """The `performance` of the optimal policy for each loss exponent, one to a row."""
    rows = {
        float(exponent): performance(optimal_policy(problem, exponent=exponent), inflow)
        for exponent in exponents
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("exponent")
