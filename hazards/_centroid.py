"""The exact centroid of trapezoids that are each cut off at some height, then united by max.

Slice the shape horizontally. At height y it is the union of the intervals [left(y), right(y)] of
the trapezoids cut above y. Each end is linear in y, so the area below a height is a piecewise
quadratic and its moment a piecewise cubic. These are tabulated once for each set of trapezoids,
and a centroid is then a few look-ups.
"""

import itertools
from bisect import bisect_right
from collections.abc import Sequence

Corners = tuple[float, float, float, float]
_Edge = tuple[float, float]  # x = foot + lean · y
_Table = tuple[list[float], list[tuple[float, ...]]]

_MOST_TABLES = 1024


class Centroid:
    def __init__(self, trapezoids: Sequence[Corners]) -> None:
        self._edges = [((a, b - a), (d, c - d)) for a, b, c, d in trapezoids]
        self._tables: dict[int, _Table] = {}

    def of(self, cuts: list[tuple[float, int]]) -> float:
        """The centroid for (height, 2**position) pairs. A repeated trapezoid takes its highest."""
        cuts.sort(reverse=True)
        area = moment = 0.0
        members = 0
        # What a trapezoid adds to those cut higher is the difference of two tables at its cut.
        higher: _Table | None = None
        for y, member in cuts:
            if members & member:
                continue
            members |= member
            table = self._tables.get(members) or self._tabulate(members)
            a0, a1, a2, m0, m1, m2, m3 = table[1][bisect_right(table[0], y)]
            area += a0 + y * (a1 + y * a2)
            moment += m0 + y * (m1 + y * (m2 + y * m3))
            if higher:
                a0, a1, a2, m0, m1, m2, m3 = higher[1][bisect_right(higher[0], y)]
                area -= a0 + y * (a1 + y * a2)
                moment -= m0 + y * (m1 + y * (m2 + y * m3))
            higher = table
        return moment / area

    def _tabulate(self, members: int) -> _Table:
        """The heights at which edges cross, and the polynomials in y that hold between them."""
        sides = [pair for position, pair in enumerate(self._edges) if members >> position & 1]
        pairs = itertools.combinations(itertools.chain(*sides), 2)
        crossings = {(p[0] - q[0]) / (q[1] - p[1]) for p, q in pairs if p[1] != q[1]}
        heights = sorted(y for y in crossings if 1e-12 < y < 1 - 1e-12)
        rows: list[tuple[float, ...]] = []
        area = moment = 0.0
        for low, high in itertools.pairwise([0.0, *heights, 1.0]):
            a1 = a2 = m1 = m2 = m3 = 0.0
            for (left, left_lean), (right, right_lean) in _union(sides, (low + high) / 2):
                a1 += right - left
                a2 += (right_lean - left_lean) / 2
                m1 += (right**2 - left**2) / 2
                m2 += (right * right_lean - left * left_lean) / 2
                m3 += (right_lean**2 - left_lean**2) / 6
            a0 = area - low * (a1 + low * a2)
            m0 = moment - low * (m1 + low * (m2 + low * m3))
            rows.append((a0, a1, a2, m0, m1, m2, m3))
            area = a0 + high * (a1 + high * a2)
            moment = m0 + high * (m1 + high * (m2 + high * m3))
        if len(self._tables) >= _MOST_TABLES:
            self._tables.clear()
        table = self._tables[members] = heights, rows
        return table


def _union(sides: list[tuple[_Edge, _Edge]], y: float) -> list[tuple[_Edge, _Edge]]:
    """The left and right edges of the separate stretches that trapezoids cover at height `y`."""

    def x(edge: _Edge) -> float:
        return edge[0] + edge[1] * y

    stretches: list[tuple[_Edge, _Edge]] = []
    for left, right in sorted(sides, key=lambda pair: x(pair[0])):
        if stretches and x(left) <= x(stretches[-1][1]):
            left, reach = stretches.pop()
            right = max(right, reach, key=x)
        stretches.append((left, right))
    return stretches
