"""95% intervals from independent replicates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

FEWEST_EVENTS = 10
"""What happens in fewer replicates than this is too rare to estimate."""

_TAIL = 0.025


class Estimate(NamedTuple):
    """An estimate, and the ends of its 95% interval."""

    mean: float
    low: float
    high: float


def mean_interval(values: ArrayLike) -> Estimate:
    """The mean of independent values, such as the differences between paired replicates.

    The harm done by a rare failure is strongly skewed, and Student's interval then falls short of
    the true mean far too often. Hall's cubic transformation corrects for the skew γ:

        ends = mean − G(±t)·s/√n,   G(t) = (∛(1 + 6a(t − a)) − 1) / 2a,   a = γ / (6√n)

    Where values have both signs, one outlier can fake a skew, so there it may move an end outwards
    from Student's but never inwards. One value gives an endless interval.
    """
    sample = _checked(values, 1)
    count, mean = len(sample), float(sample.mean())
    if count == 1:
        return Estimate(mean, -math.inf, math.inf)
    if sample.min() == sample.max():
        return Estimate(*[float(sample[0])] * 3)
    size = float(np.abs(sample - mean).max())
    centred = (sample - mean) / size
    squares = float((centred**2).sum())
    error = size * math.sqrt(squares / (count - 1) / count)
    bend = float((centred**3).sum()) / squares**1.5 / 6
    both_signs = sample.min() < 0 < sample.max()

    def end(t: float) -> float:
        root = math.cbrt(1 + 6 * bend * (t - bend))
        bent = 3 * (t - bend) / (root * root + root + 1)  # G(t), also for a = 0
        return mean - error * (max(t, bent, key=abs) if both_signs else bent)

    quantile = float(special.stdtrit(count - 1, 1 - _TAIL))
    return Estimate(mean, end(quantile), end(-quantile))


def probability_interval(events: int, trials: int) -> Estimate:
    """The chance of an event, with the exact binomial (Clopper-Pearson) interval."""
    if not 0 <= events <= trials or trials < 1:
        raise ValueError(f"There are {events} events in {trials} trials. Give from none to all.")
    others = trials - events
    low = special.betaincinv(events, others + 1, _TAIL) if events else 0.0
    high = special.betaincinv(events + 1, others, 1 - _TAIL) if others else 1.0
    return Estimate(events / trials, float(low), float(high))


def ties(gains: ArrayLike) -> NDArray[np.bool_]:
    """Which candidates cannot be told apart, from a row of paired replicates for each.

    Two are tied if Student's interval for their difference holds 0. Each pair is judged alone, so
    about one in twenty pairs that are truly equal is told apart.
    """
    table = _checked(gains, 2)
    count = table.shape[1]
    if count == 1:
        return np.ones((len(table), len(table)), np.bool_)
    reach = special.stdtrit(count - 1, 1 - _TAIL) / math.sqrt(count)
    differences = (table - row for row in table)
    return np.array([abs(d.mean(axis=1)) <= reach * d.std(axis=1, ddof=1) for d in differences])


def pairing_factor(baseline: ArrayLike, changed: ArrayLike) -> float:
    """How many times as many replicates the same interval would take without pairing.

    It is (var(baseline) + var(changed)) / var(changed − baseline), and NaN if nothing varies.
    """
    one, other = _checked(baseline, 1), _checked(changed, 1)
    if len(one) != len(other):
        raise ValueError(f"There are {len(one)} and {len(other)} replicates. Give them in pairs.")
    if not (np.ptp(one) or np.ptp(other)):
        return math.nan
    paired = float((other - one).var())
    return float(one.var() + other.var()) / paired if paired else math.inf


def _checked(values: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != dimensions or not array.size:
        rows = " in a row for each candidate" * (dimensions == 2)
        raise ValueError(f"The values have shape {array.shape}. Give one a replicate{rows}.")
    if not np.isfinite(array).all():
        raise ValueError("Some values are not finite numbers. Leave those replicates out.")
    return array
