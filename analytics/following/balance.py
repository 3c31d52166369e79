"""Observed storage against the water balance.

With Z the observed storage, the balance expects

    Z̃[n+1] = Z[n] + (inflow − outflow − evaporation)·Δt.

The residual Z − Z̃ is negative where water went missing.
"""

import numpy as np
import pandas as pd

from analytics.following.observations import DAY, Observations

SD_PER_MEDIAN = 1.4826  # of a normal law's absolute deviations
_OUTLYING = 5.0  # standard deviations
_NEGLIGIBLE = 1e-4  # of the largest storage


def water_balance(observed: Observations) -> pd.DataFrame:
    """A row for each period between two readings of storage, indexed by its start.

    A period runs on over missing readings, and is left out if one of its flows is missing. The
    columns are `days`, `observed_m3` and `expected_m3` (at its end), `residual_m3`,
    `residual_m3s`, and `throughput_m3s`, the mean of what came in and what went out.
    """
    read = np.flatnonzero(~np.isnan(observed.storage))
    if len(read) < 2:
        raise ValueError("A balance needs two readings of storage or more. Give a longer record.")
    part = observed.at(read)
    leaving = part.outflow + part.evaporation
    expected = part.storage[:-1] + (part.inflow - leaving) * part.seconds
    columns = {
        "days": part.seconds / DAY,
        "observed_m3": part.storage[1:],
        "expected_m3": expected,
        "residual_m3": part.storage[1:] - expected,
        "residual_m3s": (part.storage[1:] - expected) / part.seconds,
        "throughput_m3s": (np.abs(part.inflow) + np.abs(leaving)) / 2,
    }
    table = pd.DataFrame(columns, pd.DatetimeIndex(part.times[:-1], name="time")).dropna()
    if table.empty:
        raise ValueError(
            "No period has all its flows and a reading of storage at both ends. "
            "Fill the gaps, or choose other columns."
        )
    return table


def not_closing(balance: pd.DataFrame, *, tolerance: float | None = None) -> pd.DataFrame:
    """The rows of `water_balance` that miss by more than `tolerance` m³, the worst first.

    By default that is five robust standard deviations of the residual, and at least 0.01% of the
    largest storage. The one that was used is in ``attrs["tolerance_m3"]``.
    """
    residual = balance["residual_m3"]
    if tolerance is None:
        scatter = SD_PER_MEDIAN * (residual - residual.median()).abs().median()
        tolerance = max(_OUTLYING * scatter, _NEGLIGIBLE * balance["observed_m3"].abs().max())
    elif not tolerance >= 0:
        raise ValueError(f"The tolerance is {tolerance:g} m3. Give a volume of 0 or more.")
    missed = balance[residual.abs() > tolerance]
    missed = missed.sort_values("residual_m3", key=lambda size: -size.abs(), kind="stable")
    missed.attrs["tolerance_m3"] = float(tolerance)
    return missed
