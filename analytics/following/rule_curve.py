"""A seasonal rule curve, fitted to how a reservoir was run.

The rule is the twin's ``rule_curve``. With S the storage at midnight, the day's release is

    f(S)·R(t) + inflow_share·inflow + (S − P(t))⁺·(1 − exp(−1 d/drawdown))/1 d,

where f rises from `least_share` at `minimum_storage` to 1 at `cutback_storage`. The seasonal
release R and the flood pool P run straight between values for the first of each month.

The fit is by least squares on a free run, in which the rule sees its own storage and never the
observed one. Errors in storage count in full and errors in monthly releases half, each relative to
its observed spread. A penalty on the curvature of R and P keeps them smooth. It grows with the
misfit and shrinks with the length of the record, as a prior does.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics._compiled import kernel
from analytics.following.observations import DAY, YEAR, Floats, Observations

FEWEST_DAYS = 700  # two years, less what a first reading at the end of a month takes
MOST_DAYS = 200 * 366
_RELEASE_WEIGHT = 0.5
_SMOOTHING = 1.2
_ANCHORING = 0.6
_LEAST_MISFIT = 0.01  # even an exact record needs the penalty, for a pool that it never reached
_STARTS = ((0.85, 0.75, 3.0), (0.5, 0.4, 20.0), (1.0, 0.95, 10.0))  # pool, cutback, drawdown


@dataclass(frozen=True, kw_only=True)
class FittedRule:
    """The parameters of a ``rule_curve`` and of its reservoir, in m³, m³/s and seconds.

    `flood_pool` and `seasonal_release` are for the first of each month, from January on.
    """

    flood_pool: tuple[float, ...]
    seasonal_release: tuple[float, ...]
    drawdown: float
    inflow_share: float = 0.0
    cutback_storage: float = 0.0
    minimum_storage: float = 0.0
    least_share: float = 0.0
    capacity: float
    dead_storage: float = 0.0

    def simulate(self, observed: Observations) -> Observations:
        """The storage and outflow of a free run, by day, from the first reading of storage.

        Nothing else is taken from `observed` but its inflow and evaporation.
        """
        run = _Run(observed)
        storage, outflow = run.under(self)
        return replace(run.observed, storage=storage, outflow=outflow)


def nash_sutcliffe(observed: ArrayLike, modelled: ArrayLike) -> float:
    """1 − Σ(error²)/Σ(departure from the observed mean²), where both have a value.

    It is 1 for a perfect model, 0 for one no better than the mean, and NaN if nothing varies.
    """
    truth, model = np.asarray(observed, np.float64), np.asarray(modelled, np.float64)
    if truth.shape != model.shape:
        raise ValueError(f"There are {truth.size} observed values and {model.size} modelled.")
    both = ~np.isnan(truth + model)
    truth, model = truth[both], model[both]
    if not len(truth) or np.ptp(truth) == 0:
        return math.nan
    return float(1 - np.mean((model - truth) ** 2) / np.var(truth))


def fit_rule_curve(
    observed: Observations, *, capacity: float | None = None, dead_storage: float = 0.0
) -> FittedRule:
    """Fit the rule to two years or more of daily, weekly or monthly observations.

    Water above `capacity` spills at once; by default that is the largest storage observed. Storage
    and outflow may have gaps. Where outflow is missing, the water balance stands in for it.
    """
    from scipy.optimize import least_squares
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    run = _Run(observed)
    if len(run.inflow) < FEWEST_DAYS or np.median(run.observed.seconds) > 32 * DAY:
        raise ValueError(
            f"The record has {len(run.observed.seconds):,} periods in {len(run.inflow):,} days, "
            "and a seasonal rule needs two years of monthly or finer ones. Give such a record."
        )
    largest = float(np.nanmax(run.observed.storage))
    capacity = largest if capacity is None else capacity
    if not 0 <= dead_storage < capacity < math.inf:
        raise ValueError(
            f"The dead storage is {dead_storage:g} m3 and the capacity {capacity:g} m3. "
            "Give a dead storage of 0 or more, below the capacity."
        )
    if not 0.8 * largest <= capacity <= 20 * largest:
        raise ValueError(
            f"The capacity of {capacity:g} m3 does not fit the largest storage observed, "
            f"{largest:g} m3. Check both units."
        )
    problem = _Problem(run, capacity, dead_storage)

    def solve(guess: Floats, misfit: float, most: int) -> tuple[float, Floats]:
        found = least_squares(
            problem.errors,
            guess,
            bounds=problem.bounds,
            args=(misfit,),
            diff_step=np.full(len(guess), 1e-4),
            ftol=1e-4,
            max_nfev=most,
        )
        return found.cost, found.x

    with threadpool_limits(1):  # on matrices this small, threads only get in each other's way
        best = min((solve(problem.guess(*at), 0.2, 20) for at in _STARTS), key=lambda s: s[0])[1]
        for _ in range(3):
            best = solve(
                best, max(float(np.linalg.norm(problem.errors(best, 0.0))), _LEAST_MISFIT), 30
            )[1]
    return problem.rule(best)


class _Run:
    """The observations from their first reading on, laid over whole days."""

    def __init__(self, observed: Observations) -> None:
        observed = observed.at_most_daily()
        read = np.flatnonzero(~np.isnan(observed.storage))
        if len(read) < 2:
            raise ValueError("A free run needs two readings of storage. Give a longer record.")
        self.observed = observed = observed.between(*observed.times[read[[0, -1]]])
        for name in ("inflow", "evaporation"):
            if len(gaps := np.flatnonzero(np.isnan(getattr(observed, name)))):
                raise ValueError(
                    f"The {name} lacks {len(gaps):,} of its values, first on "
                    f"{observed.times[gaps[0]].astype('M8[D]')}, and a free run needs them all. "
                    "Fill the gaps (--fill), or choose a period without any (--start, --end)."
                )
        first = observed.times[0].astype("M8[D]")
        self.elapsed = (observed.times - observed.times[0]).astype(np.float64) / DAY
        if (count := math.ceil(self.elapsed[-1])) > MOST_DAYS:
            raise ValueError("The record is over 200 years long. Choose a part of it.")
        self.midnights = np.arange(count + 1.0)
        self.inflow, self.evaporation = (
            np.diff(np.interp(self.midnights, self.elapsed, self._totals(flow)))
            for flow in (observed.inflow, observed.evaporation)
        )
        days = first + np.arange(count)
        months = days.astype("M8[M]")
        opens, closes = months.astype("M8[D]"), (months + 1).astype("M8[D]")
        self.month = months.astype(np.int64) % 12
        self.through = ((days - opens).astype(np.float64) + 0.5) / (closes - opens).astype(float)

    def _totals(self, flow: Floats) -> Floats:
        return np.concatenate([[0.0], np.cumsum(flow * np.diff(self.elapsed))])

    def under(self, rule: FittedRule) -> tuple[Floats, Floats]:
        """Storage at the observed times, and the mean outflow between them."""
        storage, released = _free_run(
            self.observed.storage[0],
            self.inflow,
            self.evaporation,
            self.month,
            self.through,
            np.array([*rule.seasonal_release, rule.seasonal_release[0]], np.float64),
            np.array([*rule.flood_pool, rule.flood_pool[0]], np.float64),
            -math.expm1(-DAY / rule.drawdown),
            float(rule.inflow_share),
            float(rule.cutback_storage),
            float(rule.minimum_storage),
            float(rule.least_share),
            float(rule.capacity),
            float(rule.dead_storage),
        )
        storage, released = (
            np.interp(self.elapsed, self.midnights, v) for v in (storage, released)
        )
        return storage, np.diff(released) / (np.diff(self.elapsed) * DAY)


@kernel
def _free_run(
    initial: float,
    inflow: Floats,
    evaporation: Floats,
    month: np.ndarray,
    through: Floats,
    release: Floats,
    pool: Floats,
    drawn_share: float,
    inflow_share: float,
    cutback: float,
    minimum: float,
    least_share: float,
    capacity: float,
    dead: float,
) -> tuple[Floats, Floats]:
    """The storage, and the volume let out so far, at each midnight."""
    storages, released = np.empty(len(inflow) + 1), np.empty(len(inflow) + 1)
    storage, total = initial, 0.0
    storages[0], released[0] = storage, total
    for day in range(len(inflow)):
        m, part = month[day], through[day]
        if storage >= cutback:
            share = 1.0
        elif storage <= minimum:
            share = least_share
        else:
            share = least_share + (1.0 - least_share) * (storage - minimum) / (cutback - minimum)
        wanted = share * (release[m] + part * (release[m + 1] - release[m])) * DAY
        wanted += inflow_share * max(inflow[day], 0.0) * DAY
        wanted += max(storage - pool[m] - part * (pool[m + 1] - pool[m]), 0.0) * drawn_share
        storage = max(storage + (inflow[day] - evaporation[day]) * DAY, 0.0)
        leaving = max(min(wanted, max(storage - dead, 0.0)), storage - capacity)
        storage -= leaving
        total += leaving
        storages[day + 1], released[day + 1] = storage, total
    return storages, released


class _Problem:
    """The fit in unknowns of about unit size: 12 releases, 12 pools and five more."""

    def __init__(self, run: _Run, capacity: float, dead: float) -> None:
        self.run, self.capacity, self.dead = run, capacity, dead
        seen = run.observed
        self.read = np.flatnonzero(~np.isnan(seen.storage))
        self.spread = float(np.std(seen.storage[self.read]))
        if len(self.read) < 24 or self.spread <= 1e-9 * capacity:
            raise ValueError(
                "The storage has under 24 readings, or never changes, so it shows no rule. "
                "Check its column, or give a longer record."
            )
        bridged = np.interp(run.elapsed, run.elapsed[self.read], seen.storage[self.read])
        implied = seen.inflow - seen.evaporation - np.diff(bridged) / seen.seconds
        outflow = np.where(np.isnan(seen.outflow), implied, seen.outflow)
        months = seen.times[:-1].astype("M8[M]")
        self.firsts = np.unique(months, return_index=True)[1]
        self.seconds = seen.seconds
        self.releases = self._monthly(outflow)
        self.flow = max(float(np.mean(np.abs(self.releases))), 1e-6 * capacity / YEAR)
        self.release_spread = max(float(np.std(self.releases)), 0.25 * self.flow)
        self.years = len(run.inflow) * DAY / YEAR
        self._calendar = months[self.firsts].astype(np.int64) % 12
        self._heights = pd.Series((bridged[:-1] - dead) / (capacity - dead)).groupby(
            months.astype(np.int64) % 12
        )
        self.read = self.read[:: max(len(self.read) // 1500, 1)]  # storage changes slowly
        self.bounds = (
            np.array([*[0.0] * 24, 0.02, 0.0, 0.0, 0.0, math.log(0.5)]),
            np.array([*[30.0] * 12, *[1.0] * 12, 1.0, 0.95, 1.0, 1.0, math.log(730)]),
        )
        self.anchor = self.guess(*_STARTS[0])

    def _monthly(self, flow: Floats) -> Floats:
        volumes = np.add.reduceat(flow * self.seconds, self.firsts)
        return np.asarray(volumes / np.add.reduceat(self.seconds, self.firsts))

    def guess(self, pool_quantile: float, cutback: float, drawdown_days: float) -> Floats:
        release = pd.Series(self.releases / self.flow).groupby(self._calendar).median()
        monthly = [
            series.reindex(range(12)).fillna(series.mean())
            for series in (release, self._heights.quantile(pool_quantile))
        ]
        guess = np.concatenate([*monthly, [cutback, 0.1, 0.2, 0.05, math.log(drawdown_days)]])
        return np.asarray(np.clip(guess, self.bounds[0] + 0.01, self.bounds[1] - 0.01))

    def rule(self, unknowns: Floats) -> FittedRule:
        cutback, minimum, least_share, inflow_share, log_days = unknowns[24:].tolist()
        active = self.capacity - self.dead
        return FittedRule(
            seasonal_release=tuple((unknowns[:12] * self.flow).tolist()),
            flood_pool=tuple((self.dead + unknowns[12:24] * active).tolist()),
            cutback_storage=self.dead + cutback * active,
            minimum_storage=self.dead + minimum * cutback * active,
            least_share=least_share,
            inflow_share=inflow_share,
            drawdown=math.exp(log_days) * DAY,
            capacity=self.capacity,
            dead_storage=self.dead,
        )

    def errors(self, unknowns: Floats, misfit: float) -> Floats:
        storage, outflow = self.run.under(self.rule(unknowns))
        in_storage = (storage - self.run.observed.storage)[self.read] / self.spread
        in_release = (self._monthly(outflow) - self.releases) / self.release_spread
        seasons = unknowns[:24].reshape(2, 12)
        curvature = np.roll(seasons, 1, axis=1) - 2 * seasons + np.roll(seasons, -1, axis=1)
        # What the record leaves open, such as a cut that it never needed, stays near the guess.
        strayed = (unknowns - self.anchor)[24:28]
        prior = misfit / math.sqrt(self.years)
        return np.concatenate(
            [
                in_storage / math.sqrt(len(in_storage)),
                in_release * (_RELEASE_WEIGHT / math.sqrt(len(in_release))),
                curvature.ravel() * (_SMOOTHING * prior),
                strayed * (_ANCHORING * prior),
            ]
        )
