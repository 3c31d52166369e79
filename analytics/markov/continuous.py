"""The finite dam with continuous, independent inflow.

Below the top, P(Z' <= x | Z = z) = G(c + x - z) for inflow distribution G and release c. Storage
has atoms at empty and full. Years without inflow add atoms whole releases below full and below
the start.

The range of storage is cut into cells, each stood for by its midpoint, and every atom is a state
of its own. The cuts repeat at intervals of c, so a year without inflow moves one state exactly
onto another. The error then falls with the square of the cell width. Cells are halved, and the
results extrapolated, until two extrapolations agree within the tolerance.
"""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from analytics.markov._distribution import InflowDistribution
from analytics.markov._elimination import Floats
from analytics.markov._grid import Grid, carry_over
from analytics.markov.inflow import annual_totals
from analytics.markov.measures import Question, StorageModel, check_starts

_MAX_CELLS = 3000
_SAME = 1e-12  # storages closer than this share of the capacity are one storage


class ContinuousDam(StorageModel):
    """Inflow is 0 with `zero_probability`, and otherwise follows a SciPy `distribution`.

    `capacity`, `release` and `spill_first` are as for `FiniteDam`, but nothing is rounded. Each
    measure is refined until its estimated error is within `tolerance`, or else refused. The
    tolerance is absolute for probabilities. For times and volumes it is relative to the value,
    or to one year or one release if that is more.
    """

    def __init__(
        self,
        distribution: Any,
        *,
        capacity: float,
        release: float,
        zero_probability: float = 0.0,
        spill_first: bool = False,
        tolerance: float = 1e-4,
    ) -> None:
        self._top = carry_over(capacity, release, spill_first)
        self._law = InflowDistribution(distribution, zero_probability)
        if self._law.discrete:
            raise ValueError(
                "The inflow distribution is discrete. Use Inflow.from_distribution and FiniteDam."
            )
        if not 0 < tolerance < 1:
            raise ValueError(f"The tolerance is {tolerance:g}. Give a value between 0 and 1.")
        self.distribution, self.zero_probability = distribution, zero_probability
        self.capacity, self.release, self.spill_first = capacity, release, spill_first
        self.tolerance = tolerance
        self._fitted: tuple[Floats, Any] | None = None

    @classmethod
    def fit(
        cls,
        annual: ArrayLike,
        family: Any,
        *,
        capacity: float,
        release: float,
        spill_first: bool = False,
        tolerance: float = 1e-4,
    ) -> Self:
        """Fit `annual` totals: the share of zeros, and a `family` such as `scipy.stats.gamma`.

        The family is fitted to the other years by maximum likelihood, with its location at zero.
        """
        totals = annual_totals(annual, at_least=2)
        wet = totals[totals > 0]
        if totals.min() < 0 or len(np.unique(wet)) < 2:
            raise ValueError(
                f"The record's least total is {totals.min():g} and it has {len(np.unique(wet))} "
                "different ones above zero. A fit needs none below zero and two above; "
                "Inflow.fit takes any record."
            )
        dam = cls(
            family(*family.fit(wet, floc=0)),
            capacity=capacity,
            release=release,
            zero_probability=1 - len(wet) / len(totals),
            spill_first=spill_first,
            tolerance=tolerance,
        )
        dam._fitted = totals, family
        return dam

    def _ask(self, question: Question) -> Floats:
        self._check_cells(self._top / self.release, math.inf)
        atoms = np.append(self._repeats(np.append(question.starts, self._top), rising=False), 0.0)
        atoms = self._distinct(atoms)
        marks = np.ravel(question.marks)
        marks = marks[(marks > 0) & (marks < self._top)]
        cuts = self._repeats(np.concatenate([atoms, marks]), rising=True)
        pieces = np.ceil(np.diff(cuts) / min(self._law.spread / 2, self._top / 4) - 1e-9)
        floor = float(self.release) ** np.asarray(question.volume_power)

        values: list[Floats] = []
        estimates: list[Floats] = []
        error = math.inf
        while not error <= self.tolerance:
            self._check_cells(pieces.sum() + len(atoms), error)
            values.append(np.array(question.answer(self._grid(cuts, pieces, atoms)), dtype=float))
            pieces = pieces * 2
            if len(values) > 1:
                estimates.append(values[-1] + _change(values[-2], values[-1]) / 3)
            if len(estimates) > 1:
                scale = np.maximum(np.abs(estimates[-1]), floor)
                error = float(np.max(np.abs(_change(*estimates[-2:])) / scale, initial=0))
        # Extrapolation may carry a value that is all but zero across it.
        return np.asarray(np.where(estimates[-1] * values[-1] < 0, values[-1], estimates[-1]))

    def _check_cells(self, cells: float, error: float) -> None:
        if cells > _MAX_CELLS:
            reached = f"the error is about {error:.1g}" if error < math.inf else "none is known"
            raise ValueError(
                f"A tolerance of {self.tolerance:g} needs more than {_MAX_CELLS:,} cells; within "
                f"that limit {reached}. Loosen it, ask about fewer storages at once, or use "
                "Inflow.from_distribution and FiniteDam."
            )

    def _repeats(self, storages: Floats, *, rising: bool) -> Floats:
        """`storages` and all that lie whole releases below them or, if `rising`, above too."""
        shifts = self.release * np.arange(math.ceil(self._top / self.release) + 1)
        if rising:
            storages = self._distinct(np.append(storages % self.release, 0.0))
        self._check_cells(len(storages), math.inf)
        points = storages[:, None] + (shifts if rising else -shifts)
        inside = points[(points >= 0) & (points < self._top * (1 - _SAME))]
        return np.append(self._distinct(inside), self._top)

    def _distinct(self, storages: Floats) -> Floats:
        ordered = np.sort(storages)
        return ordered[np.diff(ordered, prepend=-np.inf) > _SAME * self._top]

    def _grid(self, cuts: Floats, pieces: Floats, atoms: Floats) -> Grid:
        law, release = self._law, self.release
        ends = np.append(0, pieces.cumsum())
        edges = np.interp(np.arange(ends[-1] + 1), ends, cuts)
        middles = (edges[1:] + edges[:-1]) / 2
        levels = np.sort(np.concatenate([middles, atoms]))
        state, cells = np.arange(len(levels)), np.searchsorted(levels, middles)

        needed = np.concatenate([[-np.inf], edges, [np.inf]]) + release - levels[:, None]
        masses = law.between(needed) * (1 - law.zero_probability)
        calm = np.zeros((len(levels), len(levels)))
        calm[:, 0], calm[:, cells] = masses[:, 0], masses[:, 1:-1]
        after_no_inflow = np.searchsorted((levels[1:] + levels[:-1]) / 2, levels - release)
        calm[state, after_no_inflow] += law.zero_probability
        spilling = csr_array((masses[:, -1], (state, np.full_like(state, state[-1]))), calm.shape)

        water, left_over, spill = law.excess(
            np.array([[0], [release], [release + self._top]]) - levels
        )
        flows = np.column_stack([water - levels, water - left_over, spill])
        empty, full = state == 0, state == state[-1]
        return Grid(levels, empty, full, np.ones(1), csr_array(calm), spilling, flows)

    def _placed(self, start: ArrayLike) -> Floats:
        return np.asarray(np.minimum(check_starts(start, self._top), self._top))

    def _resampled(self, rng: np.random.Generator) -> Self:
        if self._fitted is None:
            raise ValueError(
                "This distribution was given, not fitted, so there is no record to resample. "
                "Build the dam with ContinuousDam.fit."
            )
        totals, family = self._fitted
        return self.fit(
            rng.choice(totals, len(totals)),
            family,
            capacity=self.capacity,
            release=self.release,
            spill_first=self.spill_first,
            tolerance=self.tolerance,
        )


def _change(old: Floats, new: Floats) -> Floats:
    """`new - old`, taken as nothing where either is infinite."""
    finite = np.isfinite(old) & np.isfinite(new)
    return np.asarray(np.subtract(new, old, out=np.zeros_like(new), where=finite))
