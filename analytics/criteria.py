"""How often a system fails, how soon it recovers and how badly it fails.

The criteria are those of Hashimoto, Stedinger and Loucks (1982). They judge any series against any
threshold: releases against demand, storage against a reserve, a level against the crest. A period
fails when its value is on the wrong side of the threshold, by an amount called its deficit, and
an event is an unbroken run of failed periods.

    reliability   = satisfactory periods / all periods
    resilience    = events / failed periods
    vulnerability = mean over events of the event's worst deficit / threshold
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analytics._years import year_numbers

__all__ = ["Criteria", "assess", "failure_events"]

_ROUNDING = 1e-9  # a deficit below this share of the threshold is rounding, not failure


@dataclass(frozen=True)
class Criteria:
    """The performance of one series. A criterion that is undefined is None, never NaN.

    Attributes:
        reliability: Share of periods without failure.
        annual_reliability: Share of years without failure; None if the years are unknown.
        volumetric_reliability: Share of the total target that was met. A surplus never offsets a
            deficit, and a target of nothing is met in full. None for an upper or negative limit.
        resilience: Chance that a failed period is the last of its event; None with no failure.
        vulnerability: Mean of each event's worst deficit, as a fraction of the threshold; None
            with no failure, or with a failure against a threshold of zero.
        vulnerability_volume: The same in the unit of the series; None with no failure.
        longest_failure: Periods in the longest event.
        largest_deficit: The worst deficit of one period, in the unit of the series.
        events: Number of events.
    """

    reliability: float
    annual_reliability: float | None
    volumetric_reliability: float | None
    resilience: float | None
    vulnerability: float | None
    vulnerability_volume: float | None
    longest_failure: int
    largest_deficit: float
    events: int


def assess(
    series: ArrayLike,
    threshold: ArrayLike,
    *,
    fails: Literal["below", "above"] = "below",
    periods_per_year: int | None = None,
) -> Criteria:
    """Judge `series` against `threshold`, which is one number or one for each period.

    Years are counted from the first period, by `periods_per_year` or else by the series' dates,
    so a record of water years is judged in water years. A last part-year counts as a year.
    """
    deficit, limit = _deficits(series, threshold, fails)
    events = _events(deficit, limit)
    failed = deficit > 0
    years = year_numbers(series, len(deficit), periods_per_year)
    annual = None if years is None else 1 - len(np.unique(years[failed])) / len(np.unique(years))
    volumetric = None
    if fails == "below" and limit.min() >= 0:
        volumetric = float(1 - np.minimum(deficit, limit).sum() / limit.sum() if limit.any() else 1)
    count = len(events["first"])
    has_fraction = count > 0 and np.isfinite(events["worst_fraction"]).all()
    return Criteria(
        reliability=float(np.mean(~failed)),
        annual_reliability=annual,
        volumetric_reliability=volumetric,
        resilience=count / int(failed.sum()) if count else None,
        vulnerability=float(events["worst_fraction"].mean()) if has_fraction else None,
        vulnerability_volume=float(events["worst_deficit"].mean()) if count else None,
        longest_failure=int(events["periods"].max(initial=0)),
        largest_deficit=float(deficit.max()),
        events=count,
    )


def failure_events(
    series: ArrayLike, threshold: ArrayLike, *, fails: Literal["below", "above"] = "below"
) -> pd.DataFrame:
    """One row for each unbroken run of failed periods, in order of time.

    `start` and `end` label the first and last failed period (positions, for a plain array),
    `periods` counts them, `total_deficit` and `worst_deficit` are in the unit of the series, and
    `worst_fraction` is relative to the threshold (infinite against a threshold of zero).
    """
    deficit, limit = _deficits(series, threshold, fails)
    events = _events(deficit, limit)
    labels = series.index if isinstance(series, pd.Series) else pd.RangeIndex(len(deficit))
    first = events.pop("first")
    last = first + events["periods"] - 1
    return pd.DataFrame({"start": labels[first], "end": labels[last], **events})


def _deficits(
    series: ArrayLike, threshold: ArrayLike, fails: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if fails not in ("below", "above"):
        raise ValueError(f"fails is {fails!r}. Use 'below' for a target or 'above' for a limit.")
    values, limit = np.asarray(series, dtype=float), np.asarray(threshold, dtype=float)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"The series has shape {values.shape}. Give one value for each period.")
    if limit.ndim and limit.shape != values.shape:
        raise ValueError(
            f"The threshold has {limit.size} values and the series {values.size}. "
            "Give one threshold, or one for each period."
        )
    if (
        isinstance(series, pd.Series)
        and isinstance(threshold, pd.Series)
        and not series.index.equals(threshold.index)
    ):
        raise ValueError("The series and the threshold have different indexes. Align them first.")
    limit = np.broadcast_to(limit, values.shape)
    for name, numbers in (("series", values), ("threshold", limit)):
        if (gaps := np.flatnonzero(~np.isfinite(numbers))).size:
            place = series.index[gaps[0]] if isinstance(series, pd.Series) else f"period {gaps[0]}"
            raise ValueError(
                f"The {name} is not a number at {place} ({gaps.size} in all). "
                "Fill the gaps or use a stretch without any."
            )
    deficit = limit - values if fails == "below" else values - limit
    return np.where(deficit > _ROUNDING * np.abs(limit), deficit, 0.0), limit


def _events(deficit: NDArray[np.float64], limit: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
    failed = deficit > 0
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False))
    first = edges[::2]
    with np.errstate(divide="ignore"):
        fraction = np.divide(deficit, np.abs(limit), out=np.zeros_like(deficit), where=failed)
    # Deficits are zero between events, so reducing from one start to the next sees one event.
    return {
        "first": first,
        "periods": edges[1::2] - first,
        "total_deficit": np.add.reduceat(deficit, first),
        "worst_deficit": np.maximum.reduceat(deficit, first),
        "worst_fraction": np.maximum.reduceat(fraction, first),
    }
