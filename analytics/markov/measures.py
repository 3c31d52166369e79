"""The questions that every storage model answers (Gámiz et al., sections 3.3 and 6)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics.markov._elimination import Floats
from analytics.markov._grid import Grid
from analytics.markov.chain import check_steps

Ranges = Sequence[tuple[float, float]]

_MAX_REPLICATES = 100_000


@dataclass(frozen=True)
class LongRun:
    """Long-run means. Flows are volumes a year, and inflow = release + spill.

    `availability` is the share of years that end with water in store. `variance` is the
    central-limit variance: the mean storage of n years has variance `variance / n`. `inflow` is
    net of losses, which stop when the dam is dry.
    """

    availability: float
    mean_storage: float
    variance: float
    inflow: float
    release: float
    spill: float
    spill_probability: float

    def interval(self, years: int, *, confidence: float = 0.95) -> tuple[float, float]:
        """Where the mean storage of `years` years falls, if they are enough to make it normal."""
        half_width = normal_half_width(self.variance, years, confidence) / years
        if math.isinf(half_width):
            return 0.0, math.inf
        return self.mean_storage - half_width, self.mean_storage + half_width


@dataclass(frozen=True)
class Resilience:
    """Mean years in perfect states before a failed one, and in failed ones before a perfect one."""

    resistant: float
    recovery: float


@dataclass(frozen=True)
class Question:
    """A measure on a grid, with what a model needs to know to choose that grid.

    `marks` are the storages at which the measure draws a line, and `years` is its horizon (None
    for no end). `volume_power` is 1 for an answer in volumes and 2 for one in their squares.
    """

    answer: Callable[[Grid], ArrayLike]
    starts: ArrayLike = ()
    marks: ArrayLike = ()
    years: int | None = None
    volume_power: ArrayLike = 0


class StorageModel(ABC):
    """Storage at the end of each year, as a Markov process.

    A `start` is a storage, which a discrete model moves to its nearest level. A curve is an array
    for years 0, 1, ..., `years`. Long-run measures need a start only where it changes the answer.
    """

    def reliability(self, start: float, years: int) -> Floats:
        """The curve of the probability that none of years 1 to n ends empty."""
        return self._curve(
            lambda grid, at: grid.chain.survival(grid.law(at), grid.states(grid.empty), years),
            start,
            years,
        ).clip(0, 1)

    def availability(self, start: float, years: int) -> Floats:
        """The curve of the probability that year n does not end empty, whatever came before."""
        return self._curve(
            lambda grid, at: grid.distributions(at, years) @ ~grid.empty, start, years
        ).clip(0, 1)

    def expected_storage(self, start: float, years: int) -> Floats:
        """The curve of mean storage."""
        return self._curve(
            lambda grid, at: grid.distributions(at, years) @ grid.levels,
            start,
            years,
            volume_power=1,
        )

    def safety(self, level: float, start: float, years: int) -> Floats:
        """The curve of the probability that year n ends with at least `level` in store."""
        safe = _ranges([(level, math.inf)], "safety level")
        return self._curve(
            lambda grid, at: grid.distributions(at, years) @ grid.within(safe),
            start,
            years,
            marks=safe,
        ).clip(0, 1)

    def long_run_safety(self, level: float, *, start: float | None = None) -> float:
        """The long-run share of years that end with at least `level` in store."""
        safe, starts = _ranges([(level, math.inf)], "safety level"), self._optional(start)
        question = Question(
            lambda grid: grid.stationary(_first(starts)) @ grid.within(safe), starts, safe
        )
        return float(self._ask(question).clip(0, 1))

    def cdf(
        self, storages: ArrayLike, *, start: float | None = None, years: int | None = None
    ) -> Floats:
        """P(storage <= each of `storages`), after `years` from `start` or else in the long run."""
        limits, starts = np.atleast_1d(np.asarray(storages, dtype=float)), self._optional(start)
        if limits.ndim != 1 or np.isnan(limits).any():
            raise ValueError("The storages must be one list of numbers, with no NaN.")
        if years is not None:
            check_steps(years, 1)
            if start is None:
                raise ValueError(f"The storage after {years} years depends on a start. Give one.")

        def answer(grid: Grid) -> ArrayLike:
            if years is None:
                law = grid.stationary(_first(starts))
            else:
                law = grid.distributions(starts[0], years)[-1]
            return [law @ grid.within((-math.inf, limit)) for limit in limits]

        return self._ask(Question(answer, starts, limits, years)).clip(0, 1)

    def long_run(self, *, start: float | None = None) -> LongRun:
        """Availability, mean storage with its central-limit variance, and the water balance."""
        starts = self._optional(start)

        def answer(grid: Grid) -> ArrayLike:
            first, storage = grid.settling_law(_first(starts)), grid.states(grid.levels)
            law = grid.chain.stationary(first)
            return np.array(
                [
                    law @ grid.states(~grid.empty),
                    law @ storage,
                    grid.chain.asymptotic_variance(storage, first),
                    *(law @ grid.flows),
                    law @ grid.spill_chance,
                ]
            )

        found = self._ask(Question(answer, starts, volume_power=[0, 1, 2, 1, 1, 1, 0]))
        found[[0, -1]] = found[[0, -1]].clip(0, 1)
        return LongRun(*found.tolist())

    @overload
    def years_to_empty(self, start: float) -> float: ...
    @overload
    def years_to_empty(self, start: Sequence[float] | Floats) -> Floats: ...
    def years_to_empty(self, start: ArrayLike) -> float | Floats:
        """The mean wait for a year that ends empty; infinite if it may never come.

        From an empty start this is the mean time until the dam is empty again.
        """
        return self._wait(lambda grid: grid.years_to_empty, start)

    @overload
    def years_to_spill(self, start: float) -> float: ...
    @overload
    def years_to_spill(self, start: Sequence[float] | Floats) -> Floats: ...
    def years_to_spill(self, start: ArrayLike) -> float | Floats:
        """The mean wait for a year that spills; infinite if it may never come."""
        return self._wait(lambda grid: grid.years_to_spill, start)

    def resilience(
        self, start: float, *, perfect: Ranges | None = None, failed: Ranges | None = None
    ) -> Resilience:
        """Resistant and recovery resilience (Eqs. 25 and 26), not counting the starting year.

        `perfect` and `failed` list closed (low, high) ranges of storage. A storage in both is
        failed, and one in neither counts for nothing. By default the dam has failed when it is
        empty or full, and is otherwise perfect.
        """
        at = float(self._placed(start))
        good = _ranges([(0, math.inf)] if perfect is None else perfect, "perfect storage")
        bad = _ranges([] if failed is None else failed, "failed storage")

        def answer(grid: Grid) -> ArrayLike:
            down = grid.empty | grid.full if failed is None else grid.within(bad)
            up, down_states = grid.states(grid.within(good) & ~down), grid.states(down)
            return [
                grid.by_start(grid.chain.mean_visits(counted, before=stop))[grid.nearest(at)]
                for counted, stop in ((up, down_states), (down_states, up))
            ]

        return Resilience(*self._ask(Question(answer, [at], np.vstack([good, bad]))).tolist())

    def bootstrap(
        self,
        measure: Callable[[Self], ArrayLike],
        *,
        replicates: int = 1000,
        confidence: float = 0.95,
        seed: int = 0,
    ) -> tuple[Floats, Floats]:
        """The low and high percentiles of `measure` over refits to resampled records.

        `measure` takes a model and returns a number or an array. A bound is infinite when that
        many of the refits are, as when they never empty.
        """
        _check_confidence(confidence)
        fewest = math.ceil(2 / (1 - confidence) - 1e-9)
        if not fewest <= replicates <= _MAX_REPLICATES:
            raise ValueError(
                f"{replicates:,} replicates cannot be used at a confidence of {confidence:g}. "
                f"Use {fewest:,} to {_MAX_REPLICATES:,}."
            )
        rng = np.random.default_rng(seed)
        values = np.sort(
            [np.asarray(measure(self._resampled(rng)), dtype=float) for _ in range(replicates)],
            axis=0,
        )
        outside = int((replicates + 1) * (1 - confidence) / 2 + 1e-9) - 1
        return values[outside], values[-1 - outside]

    @abstractmethod
    def _ask(self, question: Question) -> Floats:
        """The answer to `question`, on a grid that is fit for it."""

    @abstractmethod
    def _placed(self, start: ArrayLike) -> Floats:
        """The model's own storage for each `start`; a start that it cannot hold is refused."""

    @abstractmethod
    def _resampled(self, rng: np.random.Generator) -> Self:
        """The same model, fitted to a resampled record."""

    def _optional(self, start: float | None) -> list[float]:
        return [] if start is None else [float(self._placed(start))]

    def _curve(
        self,
        curve: Callable[[Grid, float], Floats],
        start: float,
        years: int,
        marks: ArrayLike = (),
        volume_power: int = 0,
    ) -> Floats:
        check_steps(years, 1)
        at = float(self._placed(start))
        return self._ask(Question(lambda grid: curve(grid, at), [at], marks, years, volume_power))

    def _wait(self, waits: Callable[[Grid], Floats], start: ArrayLike) -> float | Floats:
        starts = self._placed(start)
        found = self._ask(Question(lambda grid: waits(grid)[grid.nearest(starts)], starts))
        return found if found.ndim else float(found)


class DiscreteModel(StorageModel):
    """A model whose storage takes separate levels, each with a probability of its own."""

    def stationary(self, *, start: float | None = None) -> "pd.Series[float]":
        """The long-run share of years that end at each level, indexed by storage."""
        starts = self._optional(start)
        levels, law = self._ask(
            Question(lambda grid: [grid.levels, grid.stationary(_first(starts))], starts)
        )
        return pd.Series(law, index=pd.Index(levels, name="storage"), name="probability")

    def distributions(self, start: float, years: int) -> pd.DataFrame:
        """The probability of each level (columns) at the end of each year (rows)."""
        table = self._curve(
            lambda grid, at: np.vstack([grid.levels, grid.distributions(at, years)]), start, years
        )
        columns = pd.Index(table[0], name="storage")
        return pd.DataFrame(table[1:], columns=columns).rename_axis(index="year")


def check_starts(start: ArrayLike, most: float) -> Floats:
    starts = np.asarray(start, dtype=float)
    if not (valid := np.isfinite(starts) & (starts >= 0) & (starts <= most * (1 + 1e-12))).all():
        raise ValueError(
            f"The starting storage is {starts[~valid].flat[0]:g}. Give one from 0 to {most:g}."
        )
    return starts


def normal_half_width(yearly_variance: float, years: int, confidence: float) -> float:
    """Half the width of the central interval of a normal total over `years`."""
    _check_confidence(confidence)
    if not years >= 1:
        raise ValueError(f"An interval over {years} years is undefined. Give 1 or more.")
    return NormalDist().inv_cdf((1 + confidence) / 2) * math.sqrt(yearly_variance * years)


def _check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"The confidence is {confidence:g}. Give a value between 0 and 1.")


def _first(starts: list[float]) -> float | None:
    return starts[0] if starts else None


def _ranges(ranges: Ranges, name: str) -> Floats:
    pairs = np.asarray(ranges, dtype=float) if len(ranges) else np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not (pairs[:, 0] <= pairs[:, 1]).all():
        raise ValueError(
            f"The {name} is {ranges!r}. Give a list of (low, high) volumes, such as [(10, 20)]."
        )
    return pairs
