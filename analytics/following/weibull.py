"""Weibull ageing from a failure log, by maximum likelihood with right censoring.

With R(t) = exp(−(t/λ)^k) and d failures among the ages t, the log-likelihood is

    d·ln(k/λ) + (k − 1)·Σ_failed ln(t/λ) − Σ_all (t/λ)^k.

For a given k it peaks at λ^k = Σ_all t^k / d, which leaves one equation in k. Each interval holds
the values that a likelihood-ratio test does not reject.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from analytics.following.observations import Floats

_SHAPES = (1e-3, 1e3)


@dataclass(frozen=True, kw_only=True)
class WeibullFit:
    """The scale is in the unit of the ages. An interval that the data leave open ends at 0 or ∞."""

    scale: float
    shape: float
    scale_interval: tuple[float, float]
    shape_interval: tuple[float, float]
    failures: int
    censored: int

    def reliability(self, age: ArrayLike) -> Floats:
        """The chance of lasting beyond `age`."""
        return np.exp(-((np.asarray(age, np.float64) / self.scale) ** self.shape))


def fit_weibull(
    ages: ArrayLike, failed: ArrayLike, *, shape: float | None = None, confidence: float = 0.95
) -> WeibullFit:
    """Fit the lives that ended at `ages`: by failure, or censored where `failed` is false.

    A life is censored if the equipment still works, or was renewed before it failed. With a given
    `shape`, only the scale is fitted, and one failure is enough.
    """
    times, ended = np.asarray(ages, np.float64), np.asarray(failed)
    _check(times, ended, shape, confidence)
    ended = ended.astype(bool)
    longest, failures = float(times.max()), int(ended.sum())
    logs = np.log(times[times > 0] / longest)
    failed_logs = float(np.log(times[ended] / longest).sum())

    def likelihood(log_shape: float, log_scale: float) -> float:
        k = math.exp(log_shape)
        exposure = math.exp(min(special.logsumexp(k * (logs - log_scale)), 700))
        return failures * (log_shape - k * log_scale) + (k - 1) * failed_logs - exposure

    def best_scale(log_shape: float) -> float:
        k = math.exp(log_shape)
        return float(special.logsumexp(k * logs) - math.log(failures)) / k

    def slope(log_shape: float) -> float:
        k = math.exp(log_shape)
        return 1 / k + failed_logs / failures - float(special.softmax(k * logs) @ logs)

    low, high = map(math.log, _SHAPES)
    if shape is None and not slope(high) < 0 < slope(low):
        raise ValueError(
            "The failures came at one age, and nothing outlived them, so they settle no shape. "
            "Give the shape (--shape)."
        )
    log_shape = optimize.brentq(slope, low, high, xtol=1e-13) if shape is None else math.log(shape)
    log_scale = best_scale(log_shape)
    level = likelihood(log_shape, log_scale) - float(special.chdtri(1, 1 - confidence)) / 2

    def at_scale(value: float) -> float:
        if shape is not None:
            return likelihood(log_shape, value)

        def falling(x: float) -> float:  # the likelihood is concave in the shape
            k, gaps = math.exp(x), logs - value
            exposure = float(np.exp(np.minimum(k * gaps, 600)) @ gaps)
            return failures * (1 / k - value) + failed_logs - exposure

        best = high if falling(high) > 0 else optimize.brentq(falling, low - 10, high)
        return likelihood(best, value)

    scales = _interval(at_scale, log_scale, level, reach=256)
    if shape is None:
        shapes = _interval(lambda x: likelihood(x, best_scale(x)), log_shape, level, reach=16)
    else:
        shapes = (shape, shape)
    return WeibullFit(
        scale=longest * math.exp(min(log_scale, 600)),
        shape=math.exp(log_shape) if shape is None else shape,
        scale_interval=(longest * scales[0], longest * scales[1]),
        shape_interval=shapes,
        failures=failures,
        censored=len(times) - failures,
    )


def _check(times: Floats, ended: np.ndarray, shape: float | None, confidence: float) -> None:
    if times.ndim != 1 or ended.shape != times.shape or not np.isin(ended, (0, 1)).all():
        raise ValueError("Give a list of ages, and for each whether it failed: true or false.")
    if not (np.isfinite(times) & (times >= 0)).all() or (times[ended.astype(bool)] == 0).any():
        raise ValueError("Ages must be finite and not negative, and a failure's must be above 0.")
    if not 0 < confidence < 1:
        raise ValueError(f"The confidence is {confidence:g}. Give a fraction such as 0.95.")
    if shape is not None and not 0.05 <= shape <= 100:
        raise ValueError(f"The shape is {shape:g}. Give a number from 0.05 to 100.")
    if not ended.any():
        raise ValueError("There is no failure, so no life can be estimated. Pool similar parts.")
    if shape is None and ended.sum() < 2:
        raise ValueError("One failure settles no shape. Give it (--shape), or pool similar parts.")


def _interval(
    profile: Callable[[float], float], peak: float, level: float, *, reach: float
) -> tuple[float, float]:
    """Where a profile over a logarithm falls to `level` on either side of its peak."""
    ends = []
    for side in (-1, 1):
        distance = 0.25
        while distance <= reach and profile(peak + side * distance) > level:
            distance *= 2
        if distance > reach:
            ends.append(math.inf if side > 0 else 0.0)
        else:
            end = optimize.brentq(lambda x: profile(x) - level, peak, peak + side * distance)
            ends.append(math.exp(min(end, 600)))
    return ends[0], ends[1]
