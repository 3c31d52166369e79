"""Reading values off piecewise-linear curves, in plain Python that numba can compile."""

from collections.abc import Sequence

Column = Sequence[float]


def segment(x: float, xs: Column) -> int:
    """The row at which the segment that holds `x` ends: from 1 to the last row."""
    low, high = 1, len(xs) - 1
    while high - low > 16:
        middle = (low + high) // 2
        if x > xs[middle]:
            low = middle + 1
        else:
            high = middle
    # Levels move slowly, so the processor predicts a short scan better than more halving.
    while low < high and x > xs[low]:
        low += 1
    return low


def along(x: float, xs: Column, ys: Column, row: int) -> float:
    """The value at `x` on the straight line through the segment that ends at `row`."""
    slope = (ys[row] - ys[row - 1]) / (xs[row] - xs[row - 1])
    return ys[row - 1] + (x - xs[row - 1]) * slope


def interpolate(x: float, xs: Column, ys: Column) -> float:
    """The value at `x` of the curve through rising `xs` and `ys`, held level beyond its ends."""
    x = min(max(x, xs[0]), xs[len(xs) - 1])
    return along(x, xs, ys, segment(x, xs))
