"""Gaussian elimination of I - Q without subtraction, for a banded Q.

Q holds the probabilities of moving between states and `leak` those of leaving them all. States
are removed one by one, and their transitions are handed to those that remain. Each pivot is the
sum of the probabilities of moving on, never 1 - Q[k, k] (the GTH rule), so a probability of
1e-200 keeps its digits and none turns negative. LAPACK and SuperLU cannot promise either.

Entry (i, j) lies at ``band[i * stride + j]``. Rows overlap outside the band, so the memory is that
of the band while every block inside it is still an ordinary matrix for BLAS.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy.sparse import csr_array

from analytics._compiled import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MAX_STATES = 200_000
MAX_BAND_ENTRIES = 64_000_000  # 512 MB
_BLOCK = 64
_ROWS = 96  # updated at a time, so that the product stays in the cache


def check_size(states: int, bandwidth: int) -> None:
    """Refuse a chain whose transitions span `bandwidth` states, if it would not fit in memory."""
    entries = states * min(states, bandwidth + 2 * _BLOCK)
    if states > MAX_STATES or entries > MAX_BAND_ENTRIES:
        raise ValueError(
            f"A chain of {states:,} states whose transitions span {min(states, bandwidth):,} is "
            f"too large: the limits are {MAX_STATES:,} states and {MAX_BAND_ENTRIES:,} for states "
            "times span. Use a coarser resolution or fewer classes."
        )


class Elimination:
    """The factors of I - Q, with Q given as `within`."""

    def __init__(self, within: csr_array, leak: Floats) -> None:
        size = len(leak)
        self._last_row, self._last_column = _envelope(
            within.indptr.astype(np.int64), within.indices.astype(np.int64)
        )
        states = np.arange(size)
        bandwidth = int((self._last_row - states).max() + (self._last_column - states).max())
        check_size(size, bandwidth)
        self._stride = stride = min(size, bandwidth + 2 * _BLOCK)
        self._band = band = np.zeros((size - 1) * stride + size)
        band[np.repeat(states * stride, np.diff(within.indptr)) + within.indices] = within.data
        self._pivots = np.zeros(size)

        leak = np.array(leak, dtype=float)
        matrix = as_strided(band, (size, size), (stride * band.itemsize, band.itemsize))
        for first in range(0, size, _BLOCK):
            end = min(first + _BLOCK, size)
            row_end, column_end = self._last_row[end - 1] + 1, self._last_column[end - 1] + 1
            _eliminate_block(band, stride, leak, self._pivots, first, end, row_end, column_end)
            onward = matrix[first:end, end:column_end]
            for row in range(end, row_end, _ROWS):
                rows = matrix[row : min(row + _ROWS, row_end)]
                rows[:, end:column_end] += rows[:, first:end] @ onward

    def solve(self, right_side: Floats) -> Floats:
        """x with (I - Q) x = `right_side`. A value beyond floating point is infinite."""
        solution = np.array(right_side, dtype=float)
        _solve(self._band, self._stride, self._pivots, self._last_row, self._last_column, solution)
        return solution

    def stationary(self) -> Floats:
        """The stationary law of an irreducible Q that does not leak."""
        weights = np.zeros(len(self._pivots))
        _balance(self._band, self._stride, self._pivots, self._last_row, weights)
        return weights / float(weights.sum())


def _envelope(row_starts: Integers, columns: Integers) -> tuple[Integers, Integers]:
    """For each pivot, the last row and the last column that its elimination can touch."""
    states = np.arange(len(row_starts) - 1)
    filled = states[np.diff(row_starts) > 0]
    last_row, last_column = states.copy(), states.copy()
    if filled.size:
        np.maximum.at(last_column, filled, np.maximum.reduceat(columns, row_starts[filled]))
        np.maximum.at(last_row, np.minimum.reduceat(columns, row_starts[filled]), filled)
    return np.maximum.accumulate(last_row), np.maximum.accumulate(last_column)


@kernel
def _add_multiple(target: Floats, source: Floats, factor: float) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]


@kernel
def _eliminate_block(
    band: Floats,
    stride: int,
    leak: Floats,
    pivots: Floats,
    first: int,
    end: int,
    row_end: int,
    column_end: int,
) -> None:
    """Remove states `first` to `end` from their own rows and columns; the caller does the rest."""
    for i in range(first, row_end):
        row = i * stride
        stop = column_end if i < end else end
        for k in range(first, min(i, end)):
            share = band[row + k]
            if share != 0.0:
                pivot_row = k * stride
                _add_multiple(
                    band[row + k + 1 : row + stop],
                    band[pivot_row + k + 1 : pivot_row + stop],
                    share,
                )
                leak[i] += share * leak[k]
        if i < end:
            pivot = leak[i]
            for j in range(row + i + 1, row + stop):
                pivot += band[j]
            pivots[i] = pivot
            if pivot > 0.0:
                leak[i] /= pivot
                for j in range(row + i + 1, row + stop):
                    band[j] /= pivot


@kernel
def _solve(
    band: Floats, stride: int, pivots: Floats, last_row: Integers, last_column: Integers, x: Floats
) -> None:
    # Zeros are skipped so that an overflow to infinity never meets one and makes a NaN.
    first = 0
    for i in range(len(x)):
        while last_row[first] < i:
            first += 1
        total = x[i]
        for k in range(first, i):
            if band[i * stride + k] != 0.0:
                total += band[i * stride + k] * x[k]
        x[i] = total / pivots[i] if total != 0.0 else 0.0
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, last_column[i] + 1):
            if band[i * stride + j] != 0.0:
                total += band[i * stride + j] * x[j]
        x[i] = total


@kernel
def _balance(
    band: Floats, stride: int, pivots: Floats, last_row: Integers, weights: Floats
) -> None:
    size = len(weights)
    weights[size - 1] = 1.0
    for k in range(size - 2, -1, -1):
        arriving = 0.0
        for i in range(k + 1, last_row[k] + 1):
            arriving += weights[i] * band[i * stride + k]
        if arriving > 1e100 * pivots[k]:  # rescale before the weights overflow
            for i in range(k + 1, size):
                weights[i] *= pivots[k] / arriving
            weights[k] = 1.0
        elif arriving > 0.0:
            weights[k] = arriving / pivots[k]
