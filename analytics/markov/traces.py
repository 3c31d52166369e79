"""A storage chain estimated from traces, with no model of inflow or of operation.

The probability of moving from one level to another is the share of the years that began at the
first and ended at the second: the maximum-likelihood estimate.
"""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from analytics.markov._elimination import Floats, Integers, check_size
from analytics.markov._grid import Grid, check_positive, nearest_steps
from analytics.markov.measures import DiscreteModel, Question, check_starts

_COLUMNS = ["storage", "inflow", "release", "spill"]


class TracedDam(DiscreteModel):
    """The chain that best fits `traces`, each a series of storages one year apart.

    A NaN breaks a trace, and no year is counted across it. A trace may be a DataFrame with the
    column ``storage`` and any of ``inflow``, ``release`` and ``spill``: the volumes of the year
    that ends at that row. Flows that are not given are NaN in `long_run`, and without ``spill``
    a year counts as spilling if it ends full.

    Storage is rounded to `dead_storage` plus a multiple of `resolution`. The lowest such level is
    empty, and the one nearest `capacity` is full. `levels` holds those that the traces visit,
    `departures` the number of years seen to begin at each, and `unvisited` the others. A level
    with no departures takes the transitions of the nearest level that has some.
    """

    def __init__(
        self,
        traces: Sequence[ArrayLike | pd.DataFrame],
        *,
        capacity: float,
        resolution: float,
        dead_storage: float = 0.0,
    ) -> None:
        check_positive(capacity=capacity, resolution=resolution)
        if not 0 <= dead_storage < capacity:
            raise ValueError(
                f"The dead storage is {dead_storage:g}. Give at least 0 and less than the "
                f"capacity, {capacity:g}."
            )
        self.capacity, self.resolution, self.dead_storage = capacity, resolution, dead_storage
        self._top = int(nearest_steps(capacity - dead_storage, resolution))
        if self._top < 1:
            raise ValueError(
                f"A live storage of {capacity - dead_storage:g} rounds to nothing at a resolution "
                f"of {resolution:g}. Use a finer resolution."
            )
        check_size(self._top + 1, self._top + 1)

        table = np.vstack([np.empty((0, 4)), *(_rows(*each) for each in enumerate(traces, 1))])
        known = ~np.isnan(table[:, 0])
        counted = np.flatnonzero(known[:-1] & known[1:])
        if counted.size == 0:
            raise ValueError("No trace holds two storages one year apart. Give a longer record.")
        self._visited, states = np.unique(self._steps(table[known, 0]), return_inverse=True)
        state = np.zeros(len(table), dtype=np.int64)
        state[known] = states
        counted = counted[np.argsort(state[counted], kind="stable")]
        self._origins, self._ends = state[counted], state[counted + 1]
        self._flows = table[counted + 1, 1:]

        every = dead_storage + np.arange(self._top + 1) * float(resolution)
        self.levels: Floats = every[self._visited]
        self.unvisited: Floats = np.delete(every, self._visited)
        self.departures: Integers = np.bincount(self._origins, minlength=len(self.levels))
        self._grid = self._counted(np.arange(len(counted)))

    @property
    def transition(self) -> Floats:
        """The probability of moving in one year from each level (rows) to each level (columns)."""
        return self._grid.chain.matrix.toarray()

    def _counted(self, years: Integers) -> Grid:
        """The chain from these `years`, each of which began where the year in its place did."""
        size, origins = len(self.levels), self._origins
        ends, flows = self._ends[years], self._flows[years]
        full = self._visited == self._top
        spilt = np.where(np.isnan(flows[:, 2]), full[ends], flows[:, 2] > 0)
        weights = 1 / self.departures[origins]
        seen = np.flatnonzero(self.departures)
        source = seen[
            np.searchsorted((self.levels[seen[1:]] + self.levels[seen[:-1]]) / 2, self.levels)
        ]
        calm, spilling = (
            csr_array((weights[kind], (origins[kind], ends[kind])), shape=(size, size))[source]
            for kind in (~spilt, spilt)
        )
        means = np.column_stack(
            [np.bincount(origins, weights * flow, size) for flow in flows.T]
        ).astype(float)
        return Grid(
            self.levels, self._visited == 0, full, np.ones(1), calm, spilling, means[source]
        )

    def _steps(self, storages: Floats) -> Integers:
        return np.clip(nearest_steps(storages - self.dead_storage, self.resolution), 0, self._top)

    def _ask(self, question: Question) -> Floats:
        return np.array(question.answer(self._grid), dtype=float)

    def _placed(self, start: ArrayLike) -> Floats:
        starts = check_starts(start, max(self.capacity, self.levels[-1]))
        steps = self._steps(starts)
        if not (visited := np.isin(steps, self._visited)).all():
            wanted = starts[~visited].flat[0]
            raise ValueError(
                f"The traces never hold a storage near {wanted:g}, so they say nothing of a start "
                f"there. The nearest that they hold is {self.levels[self._grid.nearest(wanted)]:g}."
            )
        return np.asarray(self.levels[np.searchsorted(self._visited, steps)])

    def _resampled(self, rng: np.random.Generator) -> Self:
        """Redraw each level's years from among themselves, so that no level is lost."""
        first = np.searchsorted(self._origins, self._origins)
        refit = copy.copy(self)
        refit._grid = self._counted(first + rng.integers(self.departures[self._origins]))
        return refit


def _rows(number: int, trace: ArrayLike | pd.DataFrame) -> Floats:
    """One trace as the four columns, and a row of NaN that parts it from the next."""
    if isinstance(trace, pd.DataFrame):
        if "storage" not in trace or not set(trace) <= set(_COLUMNS):
            raise ValueError(
                f"Trace {number} has the columns {list(trace)}. Give 'storage' and any of "
                f"{_COLUMNS[1:]}."
            )
        rows = trace.reindex(columns=_COLUMNS).to_numpy(dtype=float)
    else:
        storage = np.asarray(trace, dtype=float)
        if storage.ndim != 1:
            raise ValueError(
                f"Trace {number} is not a series of storages. Give a list of traces, even for one."
            )
        rows = np.column_stack([storage, np.full((len(storage), 3), np.nan)])
    if (wrong := np.isinf(rows).any(axis=1) | (rows[:, 0] < 0)).any():
        raise ValueError(
            f"Row {np.argmax(wrong) + 1} of trace {number} holds a negative storage or an infinite "
            "value. Correct it, or mark it as missing with NaN."
        )
    return np.vstack([rows, np.full(4, np.nan)])
