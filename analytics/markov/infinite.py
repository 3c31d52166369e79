"""The semi-infinite dam, Z' = max(Z + Y - c, 0), which never spills.

Storage settles if and only if mean inflow is below the release (the paper's condition 8).
Every measure comes from a finite dam that is too tall to matter. Over n years that height is
exact. Over all time it follows from Lundberg's bound: the chance of ever moving h steps against
the drift falls like exp(-r h), for any r at which exp(r * net inflow) does not grow on average.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from analytics.markov._elimination import Floats
from analytics.markov._grid import Grid, check_positive, nearest_steps
from analytics.markov.finite import moran_grid, release_steps
from analytics.markov.inflow import Inflow
from analytics.markov.measures import (
    DiscreteModel,
    LongRun,
    Question,
    check_starts,
    normal_half_width,
)

_E_FOLDS = 40  # exp(-40) is below the rounding of a probability


class InfiniteDam(DiscreteModel):
    """A dam of unlimited capacity that releases `release` a year while it has water.

    `drift` is mean inflow less the release. If the dam is not `stable` its storage grows without
    bound: it has no stationary law, and `long_run` gives the limits, with infinite mean storage
    and with inflow above release by the drift.
    """

    def __init__(self, inflow: Inflow, *, release: float) -> None:
        check_positive(release=release)
        self.inflow, self.release = inflow, release
        self._release_steps = release_steps(inflow, release)
        drift = inflow.mean - release
        self.drift: float = drift if abs(drift) > 1e-12 * release else 0.0
        never_wanders = self.drift == 0 and inflow.variance <= 1e-12 * inflow.resolution**2
        self.stable: bool = self.drift < 0 or never_wanders

    def growth_interval(
        self, start: float, years: int, *, confidence: float = 0.95
    ) -> tuple[float, float]:
        """Where a growing dam's storage lies after many `years`.

        (Z_n - Z_0 - n drift) / sqrt(n) tends to a normal law with the inflow's variance.
        """
        if self.drift <= 0:
            raise ValueError(
                f"Mean inflow, {self.inflow.mean:g}, is not above the release, {self.release:g}, "
                "so storage has no normal limit. Use long_run or distributions."
            )
        centre = float(self._placed(start)) + years * self.drift
        half_width = normal_half_width(self.inflow.variance, years, confidence)
        return centre - half_width, centre + half_width

    def stationary(self, *, start: float | None = None) -> "pd.Series[float]":
        """The long-run share of years at each level, up to where the rest is negligible."""
        if not self.stable:
            raise ValueError(
                f"Mean inflow, {self.inflow.mean:g}, is not below the release, {self.release:g}, "
                "so an infinite dam never settles. Raise the release, or use a FiniteDam."
            )
        return super().stationary(start=start)

    def long_run(self, *, start: float | None = None) -> LongRun:
        if not self.stable:
            return LongRun(1.0, math.inf, math.inf, self.inflow.mean, self.release, 0.0, 0.0)
        return dataclasses.replace(super().long_run(start=start), spill=0.0, spill_probability=0.0)

    def _ask(self, question: Question) -> Floats:
        marks = np.append(question.starts, question.marks)
        base = int(nearest_steps(marks[np.isfinite(marks)].max(initial=0), self.inflow.resolution))
        if question.years is None:
            room = self._headroom
        else:
            room = question.years * max(int(self.inflow.steps[-1]) - self._release_steps, 0)
            room = min(room, self._headroom) if self.stable else room
        grid = moran_grid(self.inflow, base + room + 1, self._release_steps)
        moves = grid.calm + grid.spilling
        if question.years is None and not self.stable:  # what gets this high never comes back
            escaped = grid.states(grid.full).astype(float)
            draw = sparse.kron(sparse.diags_array(grid.full.astype(float)), self.inflow.transition)
            moves = sparse.csr_array(sparse.diags_array(1 - escaped) @ moves + draw)
        unbounded = dataclasses.replace(
            grid, calm=moves, spilling=sparse.csr_array(moves.shape), full=np.zeros_like(grid.full)
        )
        return np.array(question.answer(unbounded), dtype=float)

    def _wait(self, waits: Callable[[Grid], Floats], start: ArrayLike) -> float | Floats:
        if self.stable:
            return super()._wait(waits, start)
        endless = np.full_like(self._placed(start), math.inf)
        return endless if endless.ndim else math.inf

    @cached_property
    def _headroom(self) -> int:
        """A number of steps that the storage, in effect, never moves against its drift."""
        if self.drift == 0 and not self.stable:
            raise ValueError(
                f"Mean inflow equals the release, {self.release:g}, so an infinite dam wanders "
                "without limit and this measure is not computed. Give a horizon or a capacity."
            )
        moves = (self.inflow.steps - self._release_steps) * (1 if self.stable else -1)
        longest = max(int(moves.max()), 1)
        rate = min(4.0, 200 / longest)
        while True:
            tilted = self.inflow.transition * (self.inflow.probabilities @ np.exp(rate * moves))
            if np.abs(np.linalg.eigvals(tilted)).max() <= 1 + 1e-12:
                return math.ceil(_E_FOLDS / rate) + longest * len(tilted)
            rate *= 0.8

    def _placed(self, start: ArrayLike) -> Floats:
        steps = nearest_steps(check_starts(start, math.inf), self.inflow.resolution)
        return np.asarray(steps * self.inflow.resolution, dtype=float)

    def _resampled(self, rng: np.random.Generator) -> Self:
        return type(self)(self.inflow._resampled(rng), release=self.release)
