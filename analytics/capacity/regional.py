"""One storage–yield–reliability relation for a region, for a first estimate at an ungauged site.

    ln(S/μ) = a + b·ln Cv + c·ln D + d·ln(1 − D) + e·z

S is the storage, μ and Cv the mean and the coefficient of variation of annual inflow, D the draft,
and z the standard normal quantile of the reliability. The terms in Cv and 1 − D are those of
over-year storage theory; the term in D lets storage vanish with the draft.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from analytics.capacity._balance import Floats
from analytics.capacity._system import checked_inflow
from analytics.capacity.gould import gould_storage

_PREDICTORS = ["cv", "draft", "reliability"]
_TERMS = ["constant", "ln_cv", "ln_draft", "ln_undrawn", "reliability_quantile"]
_FEWEST_RIVERS = 3


@dataclass(frozen=True)
class RegionalFit:
    """The fitted relation, and how well it does at a river that it has not seen.

    Attributes:
        coefficients: a to e, by name.
        r_squared: The share of the variance of ln(S/μ) that the fit explains.
        leave_one_out: For each river, predicted from the others alone, the `bias` (mean of
            predicted / true − 1), and the `mean_error` and `worst_error` of that without sign.
        ranges: The `min` and `max` of cv, draft and reliability in the fit.
    """

    coefficients: "pd.Series[float]"
    r_squared: float
    leave_one_out: pd.DataFrame
    ranges: pd.DataFrame

    def storage(
        self, *, annual_inflow: float, cv: float, draft: float, reliability: float
    ) -> float:
        """The storage, in the unit of the mean `annual_inflow`. It warns outside the `ranges`."""
        if not 0 < annual_inflow < np.inf:
            raise ValueError(f"The annual inflow is {annual_inflow:g}. Give a volume above zero.")
        site = pd.DataFrame([[cv, draft, reliability]], columns=_PREDICTORS)
        terms = _terms(site)
        for name in _PREDICTORS:
            low, high = self.ranges[name]
            if not low <= site[name].item() <= high:
                warnings.warn(
                    f"A {name} of {site[name].item():g} is outside the fitted range, {low:.3g} to "
                    f"{high:.3g}, so the storage is an extrapolation.",
                    stacklevel=2,
                )
        return annual_inflow * float(np.exp(terms[0] @ self.coefficients.to_numpy()))


def regional_storages(
    rivers: Mapping[str, ArrayLike],
    *,
    drafts: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.9),
    reliabilities: Sequence[float] = (0.9, 0.95, 0.98),
) -> pd.DataFrame:
    """Gould's storage for each river's monthly inflows, at each draft and reliability.

    The columns are `river`, `cv`, `draft`, `reliability` and `storage_ratio`, which is the storage
    over the mean annual inflow. Cv is that of the whole years from the record's first month.
    """
    rows = []
    for name, inflow in rivers.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                rows += [(name, *row) for row in _river_rows(inflow, drafts, reliabilities)]
            except ValueError as error:
                raise ValueError(f"River {name!r}: {error}") from error
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            warnings.warn(f"River {name!r}: {message}", stacklevel=2)
    return pd.DataFrame(rows, columns=["river", *_PREDICTORS, "storage_ratio"])


def regional_regression(storages: pd.DataFrame) -> RegionalFit:
    """Fit the relation by least squares to a table like that of `regional_storages`."""
    if missing := sorted({"river", *_PREDICTORS, "storage_ratio"} - set(storages.columns)):
        raise ValueError(f"The table lacks {missing}. Make it with regional_storages.")
    ratio = storages["storage_ratio"].to_numpy(float)
    if (wrong := ~(np.isfinite(ratio) & (ratio > 0))).any():
        row = storages[wrong].iloc[0]
        raise ValueError(
            f"River {row['river']!r} has a storage ratio of {row['storage_ratio']:g} at draft "
            f"{row['draft']:g} and reliability {row['reliability']:g}, which has no logarithm. "
            "Use higher drafts, or leave such rows out."
        )
    if len(rivers := storages["river"].unique()) < _FEWEST_RIVERS:
        raise ValueError(
            f"The table has {len(rivers)} rivers. Give at least {_FEWEST_RIVERS}, so that each can "
            "be predicted from the others."
        )
    terms, logs = _terms(storages), np.log(ratio)
    errors = []
    for river in rivers:
        own = (storages["river"] == river).to_numpy()
        error = np.expm1(terms[own] @ _solve(terms[~own], logs[~own]) - logs[own])
        errors.append((error.mean(), np.abs(error).mean(), np.abs(error).max()))
    coefficients = _solve(terms, logs)
    return RegionalFit(
        pd.Series(coefficients, _TERMS),
        float(1 - np.var(logs - terms @ coefficients) / logs.var()) if np.ptp(logs) else 1.0,
        pd.DataFrame(errors, pd.Index(rivers, name="river"), ["bias", "mean_error", "worst_error"]),
        storages[_PREDICTORS].agg(["min", "max"]),
    )


def _river_rows(
    inflow: ArrayLike, drafts: Sequence[float], reliabilities: Sequence[float]
) -> list[tuple[float, ...]]:
    flows = checked_inflow(inflow)
    if (mean := float(flows.mean())) <= 0:
        raise ValueError(
            f"The mean inflow is {mean:g}, so a draft means nothing. Check the record."
        )
    cases = list(product(drafts, reliabilities))
    storages = [gould_storage(inflow, draft * mean, reliability=share) for draft, share in cases]
    totals = flows[: len(flows) // 12 * 12].reshape(-1, 12).sum(axis=1)
    cv = float(totals.std(ddof=1) / totals.mean())
    return [(cv, *case, size / (12 * mean)) for case, size in zip(cases, storages, strict=True)]


def _terms(table: pd.DataFrame) -> Floats:
    cv, draft, reliability = table[_PREDICTORS].to_numpy(float).T
    with np.errstate(all="ignore"):
        columns = [
            np.ones(len(cv)),
            np.log(cv),
            np.log(draft),
            np.log1p(-draft),
            ndtri(reliability),
        ]
    if (wrong := ~np.isfinite(columns).all(axis=0)).any():
        row = wrong.argmax()
        raise ValueError(
            f"The relation has no value at cv {cv[row]:g}, draft {draft[row]:g} and reliability "
            f"{reliability[row]:g}. Keep cv above 0, and the other two between 0 and 1."
        )
    return np.column_stack(columns)


def _solve(terms: Floats, logs: Floats) -> Floats:
    coefficients, _, rank, _ = np.linalg.lstsq(terms, logs, rcond=1e-10)
    if rank < len(_TERMS):
        raise ValueError(
            "The table cannot settle all five coefficients. With any one river left out it needs "
            "two values of cv, three drafts and two reliabilities."
        )
    return np.asarray(coefficients, dtype=float)
