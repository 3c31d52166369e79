"""Percentiles of many replicates at once, in memory that grows only with the logarithm.

Rows fill a buffer. Two full buffers of equal weight are sorted together, and every other value is
kept, at twice the weight. Each such halving moves a value's rank by at
most one old weight, so among n rows a rank is out by at most about n·log₂(n/k)/(2k), for buffers
of k rows. Taking the odd and the even values in turn cancels most of that.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.timeline import Floats

BUFFER = 256  # up to twice this many rows, less one, nothing is dropped
_CELLS_AT_ONCE = 250


class Percentiles:
    """The result depends on the rows and their order, but not on how they are batched."""

    def __init__(self, cells: int, rows: int) -> None:
        self.count = 0
        self._total = np.zeros(cells)
        self._filling = np.empty((min(rows, BUFFER), cells), np.float32)
        self._full: dict[int, NDArray[np.float32]] = {}  # by weight; a row for each cell
        self._halvings: Counter[int] = Counter()

    def add(self, rows: NDArray[np.float32]) -> None:
        for row in rows:
            self._total += row
            self._filling[self.count % BUFFER] = row
            self.count += 1
            if self.count % BUFFER == 0:
                self._carry(self._filling.T.copy())

    def _carry(self, buffer: NDArray[np.float32]) -> None:
        weight = 1
        while weight in self._full:
            other = self._full.pop(weight)
            self._halvings[weight] += 1
            offset = (self._halvings[weight] + weight.bit_length()) % 2
            for cells in self._slices():
                both = np.hstack([buffer[cells], other[cells]])
                both.sort(axis=1)
                buffer[cells] = both[:, offset::2]
            weight *= 2
        self._full[weight] = buffer

    def _slices(self) -> list[slice]:
        starts = range(0, len(self._total), _CELLS_AT_ONCE)
        return [slice(start, start + _CELLS_AT_ONCE) for start in starts]

    def mean(self) -> Floats:
        return self._total / self.count

    def at(self, percents: Sequence[float]) -> Floats:
        """A row for each cell. Between two ranks it interpolates, as `numpy.percentile` does."""
        held = [(1, self._filling[: self.count % BUFFER].T), *self._full.items()]
        weights = np.concatenate([np.full(values.shape[1], weight) for weight, values in held])
        found = np.empty((len(self._total), len(percents)))
        for cells in self._slices():
            values = np.hstack([buffer[cells] for _, buffer in held])
            order = values.argsort(axis=1)
            values = np.take_along_axis(values, order, axis=1).astype(np.float64)
            passed, each = weights[order].cumsum(axis=1), np.arange(len(values))
            for column, percent in enumerate(percents):
                rank, share = divmod((self.count - 1) * percent / 100, 1)
                ranks = (rank, min(rank + 1, self.count - 1))
                low, high = (values[each, (passed <= r).sum(axis=1)] for r in ranks)
                found[cells, column] = low + share * (high - low)
        return found
